import numpy as np
from numpy.typing import NDArray

from .._checks import Reals

def solve(
    starts: NDArray[np.int32], rows: NDArray[np.int32], lower: Reals, diagonal: Reals, x: Reals
) -> None: ...
