"""Boxes divided into rotated grains, for `model.crystal(orientation=...)` of either model.

Angles are in radians, counter-clockwise, and count modulo 60°. A grain that reaches round the box
to meet itself gets the nearest angle at which its lattice joins up; `Grains.angles` has the result.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..grid import Grid
from .orientation import Grains, fitted_grain, nearest_image

__all__ = ["Grains", "bicrystal", "inclusion", "polycrystal", "voronoi"]

_Located = tuple[NDArray[np.intp], Reals]


def inclusion(
    grid: Grid, *, radius: float, angle: float, center: ArrayLike | None = None
) -> Grains:
    """A disc turned by `angle` in an unturned crystal; by default in the middle of the box."""
    _checks.instance("grid", grid, Grid)
    middle = (grid.lx / 2, grid.ly / 2)
    position = _checks.array("center", middle if center is None else center, (2,)).copy()
    radius = _checks.positive("radius", radius)
    if radius >= min(middle):
        raise InputError(
            f"radius is {radius:g}, so the disc meets its periodic image; give less than "
            f"{min(middle):g}."
        )

    matrix = fitted_grain(grid, position, 0.0, (True, True))
    disc = fitted_grain(grid, position, _checks.number("angle", angle), (False, False))
    return Grains(grid, [matrix, disc], partial(_disc, grid, position, radius))


def bicrystal(grid: Grid, *, angle: float, normal: str = "x") -> Grains:
    """Two symmetric tilt boundaries, at a quarter and at three quarters of the box along `normal`.

    `angle` is the misorientation: the middle grain is turned by +angle/2, the other by −angle/2.
    """
    _checks.instance("grid", grid, Grid)
    axis = "xy".index(_checks.choice("normal", normal, ("x", "y")))
    half = _checks.number("angle", angle) / 2
    period = (grid.lx, grid.ly)[axis]

    closed = (axis == 1, axis == 0)
    outer = fitted_grain(grid, np.zeros(2), -half, closed)
    inner = fitted_grain(grid, np.eye(2)[axis] * period / 2, half, closed)
    return Grains(grid, [outer, inner], partial(_strips, axis, period))


def polycrystal(
    grid: Grid, count: int, *, seed: int, max_angle: float = math.radians(15)
) -> Grains:
    """`count` Voronoi grains round random centres, with angles uniform within ±`max_angle`.

    The default is as far as amplitudes go; π/6 gives the sPFC every orientation.
    """
    _checks.instance("grid", grid, Grid)
    count = _checks.integer("count", count, minimum=2)
    if count > grid.nx * grid.ny:
        raise InputError(f"count is {count}, more than the grid has points; ask for fewer grains.")
    max_angle = _checks.non_negative("max_angle", max_angle)
    draws = np.random.default_rng(_checks.integer("seed", seed, minimum=0)).random((count, 3))
    centers = draws[:, :2] * (grid.lx, grid.ly)
    return voronoi(grid, centers=centers, angles=max_angle * (2 * draws[:, 2] - 1))


def voronoi(grid: Grid, *, centers: ArrayLike, angles: ArrayLike) -> Grains:
    """A grain round each of `centers`, shape (N, 2), made of the points nearest to it."""
    from scipy.spatial import KDTree

    _checks.instance("grid", grid, Grid)
    box = np.array([grid.lx, grid.ly])
    sites = _checks.array("centers", centers)
    if sites.ndim != 2 or sites.shape[1] != 2 or len(sites) < 2:
        raise InputError(f"centers has shape {sites.shape}; give two or more (x, y) pairs.")
    turned = _checks.array("angles", angles, (len(sites),))
    # Twice, as a tiny negative number wraps to the period itself.
    sites = sites % box % box
    if len(np.unique(sites, axis=0)) < len(sites):
        raise InputError("Two of the centers coincide; give each grain its own.")
    tree = KDTree(sites, boxsize=box)

    grains = []
    for site, angle in zip(sites, turned, strict=True):
        closed = _meets_itself(site, sites, box, 0), _meets_itself(site, sites, box, 1)
        grains.append(fitted_grain(grid, site, angle, closed))
    return Grains(grid, grains, partial(_cells, tree))


def _disc(grid: Grid, center: Reals, radius: float, x: Reals, y: Reals) -> _Located:
    distance = np.hypot(
        nearest_image(x - center[0], grid.lx), nearest_image(y - center[1], grid.ly)
    )
    return (distance < radius).astype(np.intp), np.abs(distance - radius)


def _strips(axis: int, period: float, x: Reals, y: Reals) -> _Located:
    beyond = np.abs(nearest_image((x, y)[axis], period)) - period / 4
    return (beyond > 0).astype(np.intp), np.abs(beyond)


def _cells(tree: Any, x: Reals, y: Reals) -> _Located:
    distances, nearest = tree.query(np.stack([x, y], axis=-1), k=2)
    return nearest[..., 0], (distances[..., 1] - distances[..., 0]) / 2


def _meets_itself(site: Reals, sites: Reals, box: Reals, axis: int) -> bool:
    """Whether the site's cell reaches the line halfway to its own image along `axis`."""
    reach, period = box[axis] / 2, box[1 - axis]
    along = nearest_image(sites[:, axis] - site[axis] - reach, box[axis])
    across = nearest_image(sites[:, 1 - axis] - site[1 - axis], period)
    others = np.any(sites != site, axis=1)
    across = (across[others] + period * np.array([[-1], [0], [1]])).ravel()
    # The point t of that line is nearer to the site than to another where 2·across·t < margin.
    margin = np.tile(along[others], 3) ** 2 + across**2 - reach**2
    if np.any(margin[across == 0] <= 0):
        return False
    upper = np.min(margin[across > 0] / (2 * across[across > 0]), initial=period / 2)
    lower = np.max(margin[across < 0] / (2 * across[across < 0]), initial=-period / 2)
    return bool(lower < upper)
