"""Where the points of the perfect lattice have gone in an elastic sheet."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Reals
from .._engine.machine import require_memory
from ..errors import InputError
from ..lattice import CELL_HEIGHT, LATTICE_SPACING
from ..models import Model, coverage_of
from ..state import State
from .inputs import Region
from .spline import Spline

_CELL = np.array([LATTICE_SPACING, CELL_HEIGHT])
_BYTES_PER_SITE, _MOST_SITES = 200, 2e7
_MOST_ITERATIONS, _ACCURACY = 200, 1e-9


def displaced_sites(model: Model, state: State, region: Region, basis: ArrayLike) -> Reals:
    """Rows (x, y, h) of the sites in and near a region. `basis` has their places in one cell."""
    from scipy.ndimage import map_coordinates

    grid, (x0, x1, y0, y1) = model.grid, region
    W, splines = (
        np.eye(2) - model.strain_at(state.time),
        [Spline(grid, u) for u in state.displacement],
    )

    def u(r: Reals) -> Reals:
        return np.column_stack([spline.at(*r.T) for spline in splines])

    # The material in the region came from within the bounds of its outline.
    along, ends = np.linspace(0, 1, 256), np.repeat([0, 1], 256)
    shares = np.r_[np.c_[np.tile(along, 2), ends], np.c_[ends, np.tile(along, 2)]]
    outline = (x0, y0) + shares * (x1 - x0, y1 - y0)
    origins = (outline @ W.T - u(outline)) / _CELL
    low, high = np.floor(origins.min(axis=0)) - 2, np.ceil(origins.max(axis=0)) + 2
    offsets = np.concatenate([basis, basis + _CELL / 2])
    if (count := len(offsets) * np.prod(high - low)) > _MOST_SITES:
        raise InputError(
            f"This would list {count:.2g} atoms; cut a window from the sheet with "
            "region=(x0, x1, y0, y1)."
        )
    require_memory(int(count) * _BYTES_PER_SITE, "Listing the atoms")
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T * _CELL
    X = (cells[:, None] + offsets).reshape(-1, 2)

    inverse = np.linalg.inv(W)
    r = np.broadcast_to(outline.mean(axis=0), X.shape)
    for _ in range(_MOST_ITERATIONS):
        r, before = (X + u(r)) @ inverse.T, r
        if np.abs(r - before).max() < _ACCURACY * max(grid.dx, grid.dy):
            break
    else:
        raise InputError("The displacement is too steep to place the atoms; relax the sheet first.")
    if np.ndim(coverage := coverage_of(model)):
        r = r[
            map_coordinates(coverage, (r / (grid.dx, grid.dy)).T[::-1], order=1, mode="grid-wrap")
            > 0.5
        ]
    return np.column_stack([r, Spline(grid, state.height).at(*r.T)])
