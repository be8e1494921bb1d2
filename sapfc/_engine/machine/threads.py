"""How many threads the kernels may use."""

import functools
import math
import os
import time

from ..._kernels import sweep
from . import cgroup

# Below this many points for each, threads spend more time meeting than they save.
_POINTS_PER_THREAD = 1500

_pool_started = False
_pool_lost = False


def available_threads() -> int:
    """Threads allowed now by OpenMP (so by threadpoolctl), CPU affinity and cgroup quotas."""
    return 1 if _pool_lost else min(sweep.max_threads(), _affinity(), _quota())


def threads_for(points: int, requested: int | None, sharers: int = 1) -> int:
    """Threads for a sweep over `points`, when `sharers` processes run on the same cores."""
    global _pool_started
    if _pool_lost or not sweep.OPENMP:
        return 1
    wanted = requested or min(
        sweep.max_threads(), _allowance(int(10 * time.monotonic())) // sharers
    )
    threads = max(1, min(wanted, points // _POINTS_PER_THREAD))
    _pool_started |= threads > 1
    return threads


def cores() -> frozenset[int]:
    """The cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def describe() -> dict[str, str]:
    """What the kernels were built with and will use on this machine."""
    import pyfftw

    return {
        "OpenMP": f"yes (specification {sweep.OPENMP})" if sweep.OPENMP else "no",
        "threads": str(available_threads()),
        "SIMD": sweep.SIMD,
        "FFTW": f"{pyfftw.fftw_version or 'unknown'} (pyFFTW {pyfftw.__version__})",
    }


@functools.lru_cache(maxsize=1)
def _allowance(tick: int) -> int:
    """The cores at our disposal. Asking is as slow as a small kernel, so it is done once a tick."""
    return min(_affinity(), _quota())


def _affinity() -> int:
    # When OpenMP binds threads, the calling one sees only its own place.
    binds = os.environ.get("OMP_PROC_BIND", "false").lower() != "false"
    return sweep.max_threads() if binds or "OMP_PLACES" in os.environ else len(cores())


@functools.cache
def _quota() -> int:
    quota = cgroup.cpu_quota()
    return 2**31 if quota is None else math.ceil(quota)


def _after_fork() -> None:
    # The child of a process with an OpenMP pool would wait for threads that it does not have.
    global _pool_lost
    _pool_lost = _pool_started


os.register_at_fork(after_in_child=_after_fork)
