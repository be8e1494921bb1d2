"""The Monge-patch kernels of src_c/monge.pyx, in the widest vectors that this processor has."""

import importlib
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from . import passes

Rows = NDArray[np.uint8]

INSTRUCTION_SETS = (
    ["avx512"] * passes.HAS_AVX512 + ["avx2"] * (passes.SIMD == "AVX2") + ["portable"]
)
"""Those that can run here, with the fastest first."""


class Kernels(Protocol):
    """What each of the compiled modules has."""

    SCRATCH_BYTES: int
    HALO_ROWS: int
    WAVES: int
    PLACES: dict[str, int]

    def sweep(
        self,
        numbers: NDArray[np.float64],
        nx: int,
        inputs: list[Rows],
        halos: list[Rows],
        wanted: dict[int, Rows],
        scratch: Rows,
        threads: int,
    ) -> None: ...


def kernels(real: np.dtype) -> Kernels:
    """The module for one precision."""
    name = f"monge_{INSTRUCTION_SETS[0]}_{'float' if real == np.float32 else 'double'}"
    return importlib.import_module(f"{__package__}.{name}")
