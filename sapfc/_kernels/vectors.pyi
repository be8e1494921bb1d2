from typing import Any, TypeAlias

from numpy.typing import NDArray

from .._checks import Reals

_Array: TypeAlias = NDArray[Any]

CHUNK_SIZE: int

def combine(
    out: _Array, base: _Array | None, factor: float, weights: Reals, rows: _Array, threads: int
) -> None: ...
def project(out: Reals, x: Reals, rows: Reals, threads: int) -> None: ...
def learn(
    out: Reals,
    step: Reals,
    change: Reals,
    steps: Reals,
    length: float,
    direction: Reals,
    new: Reals,
    old: Reals,
    threads: int,
) -> None: ...
def distance(out: Reals, x: _Array, y: _Array, threads: int) -> None: ...
