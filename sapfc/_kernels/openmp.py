"""Load OpenMP so that it suits a shared machine. It reads its settings once, as it loads."""

import contextlib
import ctypes
import importlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._launcher import launched_size

_BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC
_PAUSE_SOFT = 1

_kernels: Any = None

INHERITED = False
"""Whether this process was forked from one that had our OpenMP already, and perhaps its threads."""


def load(module: str) -> None:
    """Import the compiled module that links to OpenMP, and with it pyFFTW, which has its own."""
    global _kernels, INHERITED
    earlier = _runtimes()
    changes: dict[str, str | None] = {}
    # By default GCC's OpenMP spins for many milliseconds while it waits. If another process takes a
    # core, every pass then costs that much. With far less, threads sleep between passes, and a
    # virtual machine is slow to wake them.
    if not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys():
        changes["GOMP_SPINCOUNT"] = "40000"
    binds = hasattr(os, "sched_setaffinity") and any(name in os.environ for name in _BINDING)
    if binds:
        for runtime in earlier:
            _unbind(runtime)
        if _shares_its_cores():
            changes |= dict.fromkeys(_BINDING)
    with _environment(changes):
        # A runtime binds the thread that loads it to one core. Every later runtime, thread and
        # child process would take that core for all there is.
        for name in ("pyfftw", module):
            allowed = os.sched_getaffinity(0) if binds else None
            loaded = importlib.import_module(name)
            if allowed:
                os.sched_setaffinity(0, allowed)
    _kernels = ctypes.CDLL(loaded.__file__)
    if _was_forked():
        INHERITED = any(_is_ours(runtime) for runtime in earlier)


def release_threads() -> bool:
    """End the calling thread's pool, which starts again on demand. Returns whether it could."""
    pause = getattr(_kernels, "omp_pause_resource_all", None)
    return pause is not None and pause(_PAUSE_SOFT) == 0


def _runtimes() -> list[Any]:
    """The copies of GCC's OpenMP that this process has loaded."""
    try:
        lines = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        paths = {line.split(maxsplit=5)[-1] for line in lines if "/libgomp" in line}
        return [ctypes.CDLL(path, os.RTLD_NOLOAD) for path in paths]
    except OSError:
        return []


def _is_ours(runtime: Any) -> bool:
    functions: Any = (getattr(each, "omp_get_max_threads", None) for each in (runtime, _kernels))
    return len({ctypes.cast(function, ctypes.c_void_p).value for function in functions}) == 1


def _unbind(runtime: Any) -> None:
    """If a runtime has bound this thread to its first place, give it all the places back."""
    places = []
    for place in range(getattr(runtime, "omp_get_num_places", int)()):
        cores = (ctypes.c_int * runtime.omp_get_place_num_procs(place))()
        runtime.omp_get_place_proc_ids(place, cores)
        places.append(set(cores))
    if places and places[0] == os.sched_getaffinity(0):
        os.sched_setaffinity(0, set().union(*places))


def _shares_its_cores() -> bool:
    """Whether this is one of several workers or ranks that were all left on the same cores."""
    if launched_size() == 1 and "--multiprocessing-fork" not in sys.orig_argv:
        return False
    try:
        return os.sched_getaffinity(os.getppid()) <= os.sched_getaffinity(0)
    except OSError:
        return True


def _was_forked() -> bool:
    try:
        flags = Path("/proc/self/stat").read_text(errors="replace").rpartition(")")[2].split()[6]
    except (OSError, IndexError):
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


@contextlib.contextmanager
def _environment(changes: dict[str, str | None]) -> Iterator[None]:
    def apply(values: dict[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)
