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
from .._kernels import sweep
from .machine.memory import aligned_zeros

Transform = Literal["forward", "backward", "real forward", "real backward"]

_EFFORTS = {"estimate": "FFTW_ESTIMATE", "measure": "FFTW_MEASURE", "patient": "FFTW_PATIENT"}
_planning = threading.Lock()


def plan(transform: Transform, n: int) -> Any:
    """An unnormalised, out-of-place plan. "real backward" overwrites its input."""
    effort = _checks.choice("SAPFC_PLANNER", os.environ.get("SAPFC_PLANNER", "measure"), _EFFORTS)
    with _planning:  # FFTW's wisdom is not safe to read while another thread plans
        return _plan(transform, n, effort)


@functools.cache
def _plan(transform: Transform, n: int, effort: str) -> Any:
    real = transform.startswith("real")
    points = aligned_zeros(8 * n if real else 16 * n).view(np.float64 if real else np.complex128)
    modes = aligned_zeros(16 * (n // 2 + 1 if real else n)).view(np.complex128)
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
    name = f"wisdom-{platform.machine()}-{sweep.SIMD}-pyfftw-{pyfftw.__version__}"
    return Path(os.environ.get("SAPFC_CACHE_DIR") or default) / name


def _checksum(wisdom: bytes) -> bytes:
    return hashlib.sha256(wisdom).hexdigest().encode()


def _load_wisdom() -> None:
    with contextlib.suppress(OSError):
        checksum, _, wisdom = _wisdom_path().read_bytes().partition(b"\n")
        if checksum == _checksum(wisdom):
            pyfftw.import_wisdom((wisdom, b"", b""))


def _save_wisdom() -> None:
    """Replace the cache in one step, so that no reader sees half of it."""
    path, wisdom = _wisdom_path(), pyfftw.export_wisdom()[0]
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.write_bytes(_checksum(wisdom) + b"\n" + wisdom)
            draft.replace(path)
