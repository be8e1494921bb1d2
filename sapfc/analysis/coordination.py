"""Defects as the atoms show them: 5|7 pairs and disclinations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from ..lattice import LATTICE_SPACING
from ..models import Model
from ..state import State
from . import inputs, maxima, periodic
from .delaunay import surface_triangles
from .inputs import Box, Region
from .periodic import Indices

_MARGIN = 7 * LATTICE_SPACING
# A triangle with a longer side spans a melt, or the gap at the rim of the patch.
_LONGEST_SIDE = 2.2 * LATTICE_SPACING
# A five and a seven are one dislocation if they are neighbours or next neighbours.
_PAIR_REACH = 2.2 * LATTICE_SPACING


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LatticeDefects:
    """The lattice points that do not have six neighbours; in a honeycomb, the rings' centres.

    Args:
        pairs: the positions of the five, then the seven, of each 5|7 pair, shape (P, 2, 3).
            Positions are (x, y, h), in the model's lengths.
        disclinations: the positions of those left without a partner, shape (D, 3).
        charges: their charges in units of 60°: +1 for a five, −1 for a seven, shape (D,).
    """

    pairs: Reals
    disclinations: Reals
    charges: Indices

    def __repr__(self) -> str:
        return f"<LatticeDefects: {len(self.pairs)} 5|7 pairs, {len(self.charges)} disclinations>"


@dataclass(frozen=True, kw_only=True, eq=False)
class Patch:
    """The lattice in a region and a margin round it.

    The margin is computed, not copied, since a strained lattice need not repeat with the box.
    """

    points: Reals
    triangles: Indices
    coordination: Indices
    enclosed: NDArray[np.bool_]
    charge: Indices


def patch(model: Model, state: State, region: Region) -> Patch:
    """Triangulate the lattice points of a checked state."""
    points = maxima.lattice_in(model, state, maxima.widened(region, _MARGIN))
    triangles = surface_triangles(points + _nudge(points, inputs.as_box(model.grid)))
    corners = points[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max(axis=1)
    triangles = triangles[longest < _LONGEST_SIDE]
    coordination = np.bincount(triangles.ravel(), minlength=len(points))
    # A point is enclosed if it has as many edges as triangles.
    ends = np.sort([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=0)
    edges = np.divmod(np.unique(ends[0] * len(points) + ends[1]), max(len(points), 1))
    enclosed = np.bincount(np.concatenate(edges), minlength=len(points)) == coordination
    enclosed &= coordination > 0
    # Triangles bridge the bays in a melt's rim, which upsets the count for two rows inland.
    inland = enclosed.copy()
    for _ in range(2):
        inland[triangles[~inland[triangles].all(axis=1)]] = False
    return Patch(
        points=points,
        triangles=triangles,
        coordination=coordination,
        enclosed=enclosed,
        charge=np.where(inland, 6 - coordination, 0),
    )


def _nudge(points: Reals, box: Box) -> Reals:
    """A slight, uneven shift with the period of the box.

    Four points on one circle, as on a mirror line, must be split alike in every image of the box.
    """
    waves = np.ceil(np.array([(0.37, 0.61), (0.53, -0.29)]) * box / LATTICE_SPACING) / box
    shift = 0.02 * np.sin(2 * np.pi * points[:, :2] @ waves.T + (1, 2))
    return np.pad(shift, ((0, 0), (0, 1)))


def lattice_defects(model: Model, state: State, *, region: Region | None = None) -> LatticeDefects:
    """The 5|7 pairs and the free disclinations, from the triangulation of the lattice points.

    This needs no reference lattice, so it holds in grains of any orientation. A point with four
    or eight neighbours counts as two fives or two sevens. Points beside a melt are left out.

    Args:
        model: an `SAPFC` or an `SPFC`, in one process.
        state: a state of that model.
        region: the rectangle (x0, x1, y0, y1) to search, in the model's lengths, which may reach
            over the edge of the box. By default the box.

    Returns:
        The pairs and the disclinations, with positions (x, y, h) in the model's lengths.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> cores = sapfc.defects.dipole(model.grid, separation=(0, 44))
        >>> sapfc.analysis.lattice_defects(model, model.crystal(dislocations=cores))
        <LatticeDefects: 2 5|7 pairs, 0 disclinations>
    """
    state = inputs.whole(model, state)
    region = inputs.as_region(model.grid, region)
    lattice = patch(model, state, region)
    charge = lattice.charge.copy()
    index = np.arange(len(charge))
    fives, sevens = (np.repeat(index, np.maximum(sign * charge, 0)) for sign in (1, -1))
    points = lattice.points
    i, j = periodic.pair_up(points[fives], points[sevens], reach=_PAIR_REACH, box=None)
    pairs = np.column_stack([fives[i], sevens[j]])
    np.subtract.at(charge, pairs[:, 0], 1)
    np.add.at(charge, pairs[:, 1], 1)
    within = maxima.inside(points, region)
    free = within & (charge != 0)
    return LatticeDefects(
        pairs=points[pairs[within[pairs[:, 0]]]], disclinations=points[free], charges=charge[free]
    )
