"""How many threads the kernels may use."""

import contextlib
import functools
import math
import os
import threading
import time

from ..._kernels import openmp, passes
from . import cgroup

# Below this many points for each, threads spend more time meeting than they save.
_POINTS_PER_THREAD = 1500

_pool_started = False
_pool_lost = openmp.INHERITED
_pool_released = False


def available_cores() -> int:
    """Cores allowed by CPU affinity and cgroup quotas: how many processes are worth running."""
    return min(len(cores()), _quota())


def available_threads() -> int:
    """Threads allowed now by OpenMP (so by threadpoolctl), CPU affinity and cgroup quotas."""
    return 1 if _pool_lost else min(passes.max_threads(), available_cores())


def threads_for(points: int, requested: int | None, sharers: int = 1) -> int:
    """Threads for a pass over `points`, when `sharers` processes run on the same cores."""
    global _pool_started
    if _pool_lost or not passes.OPENMP:
        return 1
    wanted = requested or min(
        passes.max_threads(), _allowance(int(10 * time.monotonic())) // sharers
    )
    threads = max(1, min(wanted, points // _POINTS_PER_THREAD))
    _pool_started |= threads > 1
    return threads


def cores() -> frozenset[int]:
    """The cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def serial_blas() -> contextlib.AbstractContextManager[object]:
    """Hold BLAS to one thread. That is one setting for the process, so only its main thread may."""
    if threading.current_thread() is not threading.main_thread():
        return contextlib.nullcontext()
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").limit(limits=1)


def describe() -> dict[str, str]:
    """What the kernels were built with and will use on this machine."""
    import pyfftw

    return {
        "OpenMP": f"yes (specification {passes.OPENMP})" if passes.OPENMP else "no",
        "threads": str(available_threads()),
        "SIMD": passes.SIMD + ", and AVX-512 for stencils" * passes.HAS_AVX512,
        "FFTW": f"{pyfftw.fftw_version or 'unknown'} (pyFFTW {pyfftw.__version__})",
    }


@functools.lru_cache(maxsize=1)
def _allowance(tick: int) -> int:
    """The cores at our disposal. Asking is as slow as a small kernel, so it is done once a tick."""
    return available_cores()


@functools.cache
def _quota() -> int:
    quota = cgroup.cpu_quota()
    return 2**31 if quota is None else math.ceil(quota)


def _before_fork() -> None:
    # A child would wait for the threads of its parent's pool, whichever library started them.
    global _pool_released
    _pool_released = not _pool_lost and openmp.release_threads()


def _after_fork() -> None:
    # Children of a process that has used all its cores are likely to be many.
    global _pool_lost
    _pool_lost = _pool_started or not _pool_released


os.register_at_fork(before=_before_fork, after_in_child=_after_fork)
