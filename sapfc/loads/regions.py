"""Maps that are 1 in a region and 0 outside it, for the strength of a load."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..grid import Grid


def disc(
    grid: Grid, *, radius: float, center: ArrayLike | None = None, edge: float | None = None
) -> Reals:
    """A round region; ``1 - disc(...)`` is a hole.

    Args:
        grid: the box.
        radius: where the map is ½, in the model's lengths.
        center: its (x, y), in the model's lengths; by default the middle of the box.
        edge: the width over which it falls from 1 to 0; by default two grid spacings.

    Returns:
        The map, of shape ``grid.shape``.
    """
    distance = np.hypot(*_from_center(grid, center))
    return _inside(grid, _checks.positive("radius", radius) - distance, edge)


def strip(
    grid: Grid,
    *,
    width: float,
    normal: str = "y",
    center: ArrayLike | None = None,
    edge: float | None = None,
) -> Reals:
    """A straight band right across the box.

    Args:
        grid: the box.
        width: between the lines where the map is ½, in the model's lengths.
        normal: ``"x"`` or ``"y"``, the axis across the band.
        center: a point (x, y) on its middle line; by default the middle of the box.
        edge: the width over which it falls from 1 to 0; by default two grid spacings.

    Returns:
        The map, of shape ``grid.shape``.
    """
    across = _from_center(grid, center)["xy".index(_checks.choice("normal", normal, "xy"))]
    return _inside(grid, _checks.positive("width", width) / 2 - np.abs(across), edge)


def offsets(grid: Grid, x: float, y: float) -> tuple[Reals, Reals]:
    """Where each point lies from the nearest image of (x, y)."""
    along_x, along_y = (
        (points - centre + side / 2) % side - side / 2
        for points, centre, side in zip(grid.mesh(), (x, y), (grid.lx, grid.ly), strict=True)
    )
    return along_x, along_y


def _from_center(grid: Grid, center: ArrayLike | None) -> tuple[Reals, Reals]:
    middle = _checks.instance("grid", grid, Grid).lx / 2, grid.ly / 2
    return offsets(grid, *_checks.array("center", middle if center is None else center, (2,)))


def _inside(grid: Grid, depth: Reals, edge: float | None) -> Reals:
    # It ends at exactly zero, so that a stiff load leaves nothing of itself in a hole.
    edge = 2 * max(grid.dx, grid.dy) if edge is None else _checks.positive("edge", edge)
    return (1 + np.sin(np.pi * np.clip(depth / edge, -0.5, 0.5))) / 2
