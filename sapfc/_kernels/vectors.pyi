from typing import Any, TypeAlias

from numpy.typing import NDArray

from .._checks import Reals

_Array: TypeAlias = NDArray[Any]

CHUNK: int

def combine(
    out: _Array, base: _Array | None, weights: Reals, rows: _Array, threads: int
) -> None: ...
def project(out: Reals, x: Reals, rows: Reals, threads: int) -> None: ...
def record(
    out: Reals,
    steps: _Array,
    images: _Array,
    slot: int,
    x: _Array,
    step: _Array,
    origin: _Array,
    scale: float,
    threads: int,
) -> None: ...
def distance(out: Reals, x: _Array, y: _Array, threads: int) -> None: ...
