"""Refuse work that cannot fit in memory, and allocate arrays that transform fast."""

import contextlib
import gc
import itertools
import mmap
import os
import resource
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from . import cgroup

CACHE_LINE = 64
_WORTH_CHECKING = 2**24
_HUGE_PAGE = 2**21
_STAGGERS = itertools.cycle(range(0, 2**16, 87 * CACHE_LINE))
_MOST_GARBAGE = 2**27
_maybe_garbage = 0.0  # bytes asked for since the last collection
_sharers = 1


class OutOfMemory(InputError):
    """Work does not fit in the memory that this process may use."""


@contextlib.contextmanager
def shared_among(workers: int) -> Iterator[None]:
    """Keep to an equal share. Workers that start together would each find all the memory free."""
    global _sharers
    before, _sharers = _sharers, max(1, workers)
    try:
        yield
    finally:
        _sharers = before


def available_memory(ranks: int = 1) -> int:
    """Bytes that each of `ranks` on this machine can take without swapping or being killed."""
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    # Without /proc, the physical memory is the best bound that we have.
    free = _proc_bytes("meminfo", "MemAvailable:", total)
    resident = _proc_bytes("self/status", "VmRSS:", 0)
    bounds = []
    for limit, used in ((total, total - free), *cgroup.memory_limits()):
        bounds += [(limit - used) // ranks, (limit // _sharers - resident) // ranks]
    for kind, key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            bounds.append(limit - _proc_bytes("self/status", key, 0))
    return max(0, min(bounds))


def require_memory(n_bytes: float, what: str, ranks: int = 1) -> None:
    """Raise if `what` does not fit, which takes `n_bytes` in all on the `ranks` of this machine."""
    if n_bytes >= _WORTH_CHECKING and n_bytes > (available := ranks * available_memory(ranks)):
        raise _shortage(what, n_bytes, available)


def _shortage(what: str, needed: float, available: float) -> OutOfMemory:
    limited = any(
        resource.getrlimit(kind)[0] != resource.RLIM_INFINITY
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    )
    remedy = "raise `ulimit -v` and `ulimit -d`, " * limited + "use fewer workers, " * (
        _sharers > 1
    )
    return OutOfMemory(
        f"{what} needs {needed / 1e9:,.2f} GB of memory and {available / 1e9:,.2f} GB are "
        f"available; {remedy}use a smaller or coarser grid, or spread it over machines with MPI."
    )


def release_garbage(n_bytes: float) -> None:
    """Before taking `n_bytes`, free the arrays of finished solvers and discarded models.

    Their graphs have cycles, and Python's collector counts objects, not bytes.
    """
    global _maybe_garbage
    if _maybe_garbage > _MOST_GARBAGE:
        gc.collect()
        _maybe_garbage = 0.0
    _maybe_garbage += n_bytes


def aligned_zeros(n_bytes: int) -> NDArray[np.uint8]:
    """Zeroed memory that starts on a cache line, on huge pages if it is large."""
    try:
        if n_bytes >= _HUGE_PAGE and hasattr(mmap, "MADV_HUGEPAGE"):
            # A transposed store touches one page per line, which overflows the TLB with small ones.
            pages = mmap.mmap(
                -1, n_bytes + _HUGE_PAGE + 2**16, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
            )
            raw, alignment = np.frombuffer(pages, np.uint8), _HUGE_PAGE
            with contextlib.suppress(OSError):  # the kernel may have none
                pages.madvise(mmap.MADV_HUGEPAGE)
        else:
            raw, alignment = np.zeros(n_bytes + CACHE_LINE, np.uint8), CACHE_LINE
    except (OSError, MemoryError):
        raise _shortage("One more array", n_bytes, min(n_bytes, available_memory())) from None
    start = -raw.ctypes.data % alignment
    if alignment == _HUGE_PAGE:
        # Arrays that one loop reads together must not compete for the same places in the caches.
        start += next(_STAGGERS)
    return raw[start : start + n_bytes]


def _proc_bytes(name: str, key: str, default: int) -> int:
    try:
        words = Path("/proc", name).read_text(errors="replace").split()
        return 1024 * int(words[words.index(key) + 1])
    except (OSError, ValueError):
        return default
