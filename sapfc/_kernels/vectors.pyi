from typing import Any, TypeAlias

from numpy.typing import NDArray

from .._checks import Reals

_Array: TypeAlias = NDArray[Any]

CHUNK_SIZE: int

def combine(
    out: _Array, base: _Array | None, weights: Reals, rows: _Array, threads: int
) -> None: ...
def project(out: Reals, x: Reals, rows: Reals, threads: int) -> None: ...
def distance(out: Reals, x: _Array, y: _Array, threads: int) -> None: ...
