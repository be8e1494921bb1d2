"""Smooth periodic fields through values that are known at the atoms."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ...analysis import periodic
from ...analysis.lattice_waves import wave_numbers
from ...analysis.spline import Spline
from ...grid import Grid
from ...lattice import LATTICE_SPACING

_CORRECTIONS = 5


def field_through(grid: Grid, points: Reals, values: NDArray[Any], *, blur: float) -> NDArray[Any]:
    """The blurred linear interpolant, corrected by that of its misses.

    The `points` lie in the box. The last axis of `values` runs over them, and the result has y and
    x in its place.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    rows = np.atleast_2d(values)
    fields = np.multiply.outer(np.median(rows, axis=1), np.ones(grid.shape))
    if (rows != rows[:, :1]).any():
        box = grid.lx, grid.ly
        # A wide margin keeps a hole on the edge from being open to one side.
        margin = max(3 * LATTICE_SPACING, 0.15 * max(box))
        cloud, original, _ = periodic.with_ghosts(points, box, margin)
        mesh = Delaunay(cloud[:, :2])
        gaussian = np.exp(-0.5 * (blur * np.hypot(*wave_numbers(grid))) ** 2)
        for _ in range(_CORRECTIONS):
            misses = rows - [Spline(grid, x).at(points[:, 0], points[:, 1]) for x in fields]
            linear = LinearNDInterpolator(mesh, misses.T[original], fill_value=0.0)(*grid.mesh())
            change = np.fft.ifft2(np.fft.fft2(np.moveaxis(linear, -1, 0)) * gaussian)
            fields += change if np.iscomplexobj(fields) else change.real
    return fields.reshape(*values.shape[:-1], *grid.shape)
