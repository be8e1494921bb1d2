"""Refuse work that cannot fit in memory, and allocate arrays that transform fast."""

import gc
import mmap
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from . import cgroup

CACHE_LINE = 64
_WORTH_CHECKING = 2**24
_HUGE_PAGE = 2**21
_MOST_GARBAGE = 2**27
_maybe_garbage = 0.0  # bytes asked for since the last collection


def available_memory() -> int:
    """Bytes that this process can still allocate without swapping or being killed."""
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    used = 0
    try:
        available = _kilobytes("/proc/meminfo", "MemAvailable:")
        used = _kilobytes("/proc/self/status", "VmRSS:")
    except (OSError, ValueError):
        pass  # not Linux: the physical memory is the best bound that we have
    limit = cgroup.memory_limit()
    return available if limit is None else max(0, min(available, limit - used))


def require_memory(n_bytes: float, what: str) -> None:
    """Raise if `what`, which takes `n_bytes`, does not fit in the available memory."""
    if n_bytes < _WORTH_CHECKING:
        return
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} needs {n_bytes / 1e9:,.2f} GB of memory and {available / 1e9:,.2f} GB are "
            "available; use a smaller or coarser grid, or spread it over machines with MPI."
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
    if n_bytes >= _HUGE_PAGE and hasattr(mmap, "MADV_HUGEPAGE"):
        # A transposed store touches one page per line, which overflows the TLB with small pages.
        pages = mmap.mmap(-1, n_bytes + _HUGE_PAGE, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        raw, alignment = np.frombuffer(pages, np.uint8), _HUGE_PAGE
        try:  # noqa: SIM105
            pages.madvise(mmap.MADV_HUGEPAGE)
        except OSError:
            pass  # the kernel has none
    else:
        raw, alignment = np.zeros(n_bytes + CACHE_LINE, np.uint8), CACHE_LINE
    start = -raw.ctypes.data % alignment
    return raw[start : start + n_bytes]


def _kilobytes(path: str, key: str) -> int:
    words = Path(path).read_text(errors="replace").split()
    return 1024 * int(words[words.index(key) + 1])
