"""Single-threaded FFTW plans for one line, with their wisdom cached for each user."""

import contextlib
import functools
import hashlib
import os
import platform
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyfftw

from .. import _checks
from .._kernels import passes
from .machine.memory import aligned_zeros

Kind = Literal["forward", "backward", "real forward", "real backward"]

_EFFORTS = {"estimate": "FFTW_ESTIMATE", "measure": "FFTW_MEASURE", "patient": "FFTW_PATIENT"}
_planning = threading.Lock()


def planner() -> str:
    """How hard FFTW is to try."""
    return _checks.choice("SAPFC_PLANNER", os.environ.get("SAPFC_PLANNER", "measure"), _EFFORTS)


def plan(transform: Kind, n: int, dtype: np.dtype) -> Any:
    """An unnormalised, out-of-place plan. "real backward" overwrites its input."""
    effort = planner()
    with _planning:  # FFTW's wisdom is not safe to read while another thread plans
        return _plan(transform, n, dtype, effort)


@functools.cache
def _plan(transform: Kind, n: int, dtype: np.dtype, effort: str) -> Any:
    real = transform.startswith("real")
    points, modes = (aligned_zeros(2 * n * dtype.itemsize).view(dtype.char.upper()) for _ in "12")
    if real:
        points, modes = points.view(dtype)[:n], modes[: n // 2 + 1]
    forward = transform.endswith("forward")
    flags = [_EFFORTS[effort], *(["FFTW_DESTROY_INPUT"] if real and not forward else [])]

    def make(*more: str) -> Any:
        arrays = (points, modes) if forward else (modes, points)
        direction = "FFTW_FORWARD" if forward else "FFTW_BACKWARD"
        return pyfftw.FFTW(*arrays, direction=direction, flags=flags + list(more), threads=1)

    if effort == "estimate":
        with _without_wisdom():
            return make()
    _load_wisdom()
    try:
        return make("FFTW_WISDOM_ONLY")
    except RuntimeError:
        measured = make()
    _save_wisdom()
    return measured


@contextlib.contextmanager
def _without_wisdom() -> Iterator[None]:
    """FFTW prefers any plan that was ever measured, also by the user's own code, to an estimate."""
    wisdom = pyfftw.export_wisdom()
    pyfftw.forget_wisdom()
    try:
        yield
    finally:
        pyfftw.forget_wisdom()
        pyfftw.import_wisdom(wisdom)


def _wisdom_path() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sapfc"
    # Nodes of a cluster share a home folder but not always a processor.
    name = f"wisdom-{platform.machine()}-{passes.SIMD}-pyfftw-{pyfftw.__version__}"
    return Path(os.environ.get("SAPFC_CACHE_DIR") or default) / name


def _checksum(wisdom: bytes) -> bytes:
    return hashlib.sha256(wisdom).hexdigest().encode()


def _load_wisdom() -> None:
    with contextlib.suppress(OSError):
        checksum, _, wisdom = _wisdom_path().read_bytes().partition(b"\n")
        if checksum == _checksum(wisdom):
            pyfftw.import_wisdom((*wisdom.partition(b"\0")[::2], b""))


def _save_wisdom() -> None:
    """Replace the cache in one step, so that no reader sees half of it."""
    path, wisdom = _wisdom_path(), b"\0".join(pyfftw.export_wisdom()[:2])
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.write_bytes(_checksum(wisdom) + b"\n" + wisdom)
            draft.replace(path)
