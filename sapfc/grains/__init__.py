"""Boxes divided into rotated grains, for `model.crystal(orientation=...)` of either model.

Angles are in radians, counter-clockwise, and count modulo 60°. A grain that reaches round the box
to meet itself gets the nearest angle at which its lattice joins up; `Grains.angles` has the result.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _plausible
from .._checks import Reals
from ..errors import InputError
from ..grid import Grid
from .coincidence import Bicrystal, coincidence_bicrystal
from .mirror import Mirror, mirror_grains, strips
from .orientation import (
    BOUNDARY_WIDTH,
    Grain,
    Grains,
    Layout,
    Located,
    Mosaic,
    fitted_grain,
    nearest_image,
    reduced,
    warn_about_rounding,
)

__all__ = [
    "Bicrystal",
    "Grains",
    "bicrystal",
    "coincidence_bicrystal",
    "inclusion",
    "nucleus",
    "polycrystal",
    "voronoi",
]

_strips = strips  # its name in pickles of the first release


def inclusion(
    grid: Grid, *, radius: float, angle: float, center: ArrayLike | None = None
) -> Grains:
    """A turned disc in an unturned crystal.

    Args:
        grid: the box.
        radius: that of the disc, in the model's lengths.
        angle: the disc's rotation θ, in radians.
        center: its (x, y), in the model's lengths; by default the middle of the box.

    Returns:
        The grains, for ``model.crystal(orientation=...)``.

    Examples:
        >>> sapfc.grains.inclusion(sapfc.Grid.from_cells(26, 15), radius=40, angle=np.radians(8))
        <Grains: 2, turned by 0° to 8°>
    """
    position, radius = _placed_disc(grid, center, radius, 0)
    matrix = fitted_grain(grid, position, 0.0, (True, True))
    disc = fitted_grain(grid, position, _plausible.lattice_angle("angle", angle), (False, False))
    return Mosaic(grid, [matrix, disc], partial(_disc, grid, position, radius))


def nucleus(
    grid: Grid, *, radius: float, angle: float = 0.0, center: ArrayLike | None = None
) -> Grains:
    """A seed of crystal in the melt.

    Args:
        grid: the box.
        radius: where the crystal has faded to half, in the model's lengths.
        angle: the seed's rotation θ, in radians.
        center: its (x, y), in the model's lengths; by default the middle of the box.

    Returns:
        The one grain, for ``model.crystal(orientation=...)``.
    """
    fringe = math.sqrt(math.log(2)) * BOUNDARY_WIDTH
    position, radius = _placed_disc(grid, center, radius, fringe)
    seed = fitted_grain(grid, position, _plausible.lattice_angle("angle", angle), (False, False))
    return Mosaic(grid, [seed], partial(_in_the_melt, grid, position, radius + fringe))


def bicrystal(grid: Grid, *, angle: float, normal: str = "x") -> Grains:
    """Two symmetric tilt boundaries, at a quarter and at three quarters of a given box.

    The angle is rounded so that a boundary holds a whole number of dislocations, and most boxes
    leave a strain. `coincidence_bicrystal` makes a box that leaves none.

    Args:
        grid: the box.
        angle: the misorientation θ, in radians. The middle grain is turned by +θ/2, and the other
            by −θ/2.
        normal: ``"x"`` or ``"y"``, the axis across the boundaries.

    Returns:
        The grains, for ``model.crystal(orientation=...)``.
    """
    _checks.instance("grid", grid, Grid)
    axis = "xy".index(_checks.choice("normal", normal, ("x", "y")))
    angle = _plausible.lattice_angle("angle", angle)
    grains = mirror_grains(grid, angle, axis)
    remedy = "use a larger box along the boundaries, or sapfc.grains.coincidence_bicrystal"
    warn_about_rounding("The misorientation", 2 * reduced(angle / 2), 2 * grains[1].angle, remedy)
    return Mirror(grid, grains, axis)


def polycrystal(
    grid: Grid, count: int, *, seed: int, max_angle: float = math.radians(15)
) -> Grains:
    """Voronoi grains round random centres, at random angles.

    Args:
        grid: the box.
        count: the number of grains.
        seed: that of the random centres and angles.
        max_angle: the angles are uniform within ± this, in radians. The default is as far as
            amplitudes go; π/6 gives the sPFC every orientation.

    Returns:
        The grains, for ``model.crystal(orientation=...)``.
    """
    _checks.instance("grid", grid, Grid)
    count = _checks.integer("count", count, minimum=2)
    if count > grid.nx * grid.ny:
        raise InputError(f"count is {count}, more than the grid has points; ask for fewer grains.")
    max_angle = _plausible.lattice_angle("max_angle", _checks.non_negative("max_angle", max_angle))
    draws = np.random.default_rng(_checks.integer("seed", seed, minimum=0)).random((count, 3))
    centers = draws[:, :2] * (grid.lx, grid.ly)
    return Mosaic(grid, *_voronoi(grid, centers, max_angle * (2 * draws[:, 2] - 1)))


def voronoi(grid: Grid, *, centers: ArrayLike, angles: ArrayLike) -> Grains:
    """A grain round each centre, made of the points nearest to it.

    Args:
        grid: the box.
        centers: the (x, y) of each grain, shape (N, 2), in the model's lengths.
        angles: the rotation θ of each, shape (N,), in radians.

    Returns:
        The grains, for ``model.crystal(orientation=...)``.
    """
    _checks.instance("grid", grid, Grid)
    sites = _checks.array("centers", centers)
    if sites.ndim != 2 or sites.shape[1] != 2 or len(sites) < 2:
        raise InputError(f"centers has shape {sites.shape}; give two or more (x, y) pairs.")
    wanted = _plausible.lattice_angles("angles", _checks.array("angles", angles, (len(sites),)))
    grains, layout = _voronoi(grid, sites, wanted)
    for index, (grain, angle) in enumerate(zip(grains, reduced(wanted), strict=True)):
        remedy = "use a larger box, or more grains so that none spans it"
        warn_about_rounding(f"The angle of grain {index}", angle, grain.angle, remedy)
    return Mosaic(grid, grains, layout)


def _voronoi(grid: Grid, sites: Reals, angles: Reals) -> tuple[list[Grain], Layout]:
    from scipy.spatial import KDTree

    box = np.array([grid.lx, grid.ly])
    # Twice, as a tiny negative number wraps to the period itself.
    sites = sites % box % box
    if len(np.unique(sites, axis=0)) < len(sites):
        raise InputError("Two of the centers coincide; give each grain its own.")
    tree = KDTree(sites, boxsize=box)

    grains = []
    for site, angle in zip(sites, angles, strict=True):
        closed = _meets_itself(site, sites, box, 0), _meets_itself(site, sites, box, 1)
        grains.append(fitted_grain(grid, site, angle, closed))
    return grains, partial(_cells, tree)


def _placed_disc(grid: Grid, center: Any, radius: float, fringe: float) -> tuple[Reals, float]:
    middle = (_checks.instance("grid", grid, Grid).lx / 2, grid.ly / 2)
    position = _checks.array("center", middle if center is None else center, (2,)).copy()
    radius = _checks.positive("radius", radius)
    if radius + fringe >= min(middle):
        raise InputError(
            f"radius is {radius:g}, so the disc meets its periodic image; give less than "
            f"{min(middle) - fringe:g}."
        )
    return position, radius


def _in_the_melt(grid: Grid, center: Reals, radius: float, x: Reals, y: Reals) -> Located:
    inside, depth = _disc(grid, center, radius, x, y)
    return np.zeros_like(inside), inside * depth


def _disc(grid: Grid, center: Reals, radius: float, x: Reals, y: Reals) -> Located:
    distance = np.hypot(
        nearest_image(x - center[0], grid.lx), nearest_image(y - center[1], grid.ly)
    )
    return (distance < radius).astype(np.intp), np.abs(distance - radius)


def _cells(tree: Any, x: Reals, y: Reals) -> Located:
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
