"""The arrays that a configuration names."""

from pathlib import Path

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..grid import Grid
from ..io.arrays import mapped_array


def array_rows(path: Path, slab: Grid) -> Reals:
    """The rows of a .npy file that belong to `slab`; the others are never read."""
    heights = mapped_array(path, 'or use kind = "height_map" for other formats')
    shape = slab.ny, slab.nx
    if heights.shape != shape:
        turned = heights.shape == shape[::-1]
        remedy = "transpose it" if turned else 'match grid.points, or use kind = "height_map"'
        raise InputError(f"{path} has shape {heights.shape}, not [y, x] = {shape}; {remedy}.")
    return _checks.array(str(path), heights[slab.rows.start : slab.rows.stop])
