"""Where the atoms are. A honeycomb has one in each triangle of its rings' centres."""

import math

import numpy as np

from .._checks import Reals
from ..lattice import LATTICE_SPACING
from ..models import Model, features
from ..state import State
from . import inputs, maxima, periodic
from .coordination import Patch, patch
from .delaunay import facing_corners
from .elastic_sites import displaced_sites
from .inputs import Region
from .spline import Spline

BOND = LATTICE_SPACING / math.sqrt(3)
# In bonds: the lengths that a core's bonds may have, and the least diagonal of a ring.
_BOND_RANGE = 0.93, 1.1
_DIAGONAL = 1.53
_EASING_STEPS = 60
_LARGEST_RING = 8


def atoms(model: Model, state: State, *, region: Region | None = None) -> Reals:
    """The atoms, as points on the surface.

    Those of a triangular lattice are the maxima of the density. In the core of a honeycomb maxima
    merge, so its atoms are built from the centres of its rings: one to each triangle of centres,
    which makes each three-fold. Beside a melt, a hole or a vacancy they are the maxima. A melt has
    none.

    Args:
        model: an `SAPFC`, an `SPFC` or an `ElasticSheet`, in one process.
        state: a state of that model.
        region: the rectangle (x0, x1, y0, y1) to search, in the model's lengths, which may reach
            over the edge of the box. By default the box.

    Returns:
        Rows (x, y, h) in the model's lengths, shape (N, 3).

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(5, 3, spacing=1), sapfc.Material.honeycomb())
        >>> sapfc.analysis.atoms(model, model.crystal()).shape
        (60, 3)
    """
    from scipy.spatial import KDTree

    state = inputs.whole(model, state, elastic=True)
    region = inputs.as_region(model.grid, region)
    if inputs.crystal_amplitude(model, state) > 0:
        return maxima.lattice_in(model, state, region)
    if features(model).has_displacement:
        basis = np.array([(0, BOND), (0, -BOND)])
        return maxima.cropped(displaced_sites(model, state, region, basis), region)
    rings = patch(model, state, region)
    summits = maxima.peaks(model, state, maxima.widened(region, 2 * LATTICE_SPACING), sign=1)
    closed = (rings.enclosed & (rings.coordination <= _LARGEST_RING))[rings.triangles].all(axis=1)
    built = ring_corners(model, state, rings, summits)[closed]
    if state.density is not None and len(built) and len(summits):
        density = Spline(model.grid, state.density).at(built[:, 0], built[:, 1])
        built = built[~_beside_vacancy(built, summits, rings, density < state.density.mean())]
    loose = summits[KDTree(built).query(summits)[0] > 0.7 * BOND]
    return maxima.cropped(np.concatenate([built, loose]), region)


def _beside_vacancy(
    built: Reals, summits: Reals, rings: Patch, is_hollow: np.ndarray
) -> np.ndarray:
    """The built atoms near a maximum that has no atom, or near an atom in a hollow of the density.

    Three-fold atoms come in pairs, so they cannot describe the rim of a single vacancy.
    """
    from scipy.spatial import KDTree

    to_atom, to_summit = KDTree(built).query(summits)[0], KDTree(summits).query(built)[0]
    near = summits[(to_atom > 0.1 * BOND) & (to_atom <= 0.7 * BOND)]
    _, paired = periodic.pair_up(built[to_summit > 0.1 * BOND], near, reach=0.7 * BOND, box=None)
    faults = np.delete(near, paired, axis=0), built[is_hollow & (to_summit > 0.5 * BOND)]
    vacancies = [x for x in np.concatenate(faults) if not _is_in_core(x, rings)]
    return KDTree(np.reshape(vacancies, (-1, 3))).query(built)[0] < 3 * BOND


def _is_in_core(point: Reals, rings: Patch) -> bool:
    """Whether the nearby rings have a net charge or Burgers vector. A vacancy has neither."""
    arms = (rings.points - point)[:, :2]
    near = np.hypot(*arms.T) < 2 * LATTICE_SPACING
    charges = rings.charge[near]
    return bool(charges.sum() != 0 or np.hypot(*(charges @ arms[near])) > LATTICE_SPACING / 2)


def ring_corners(model: Model, state: State, rings: Patch, summits: Reals | None = None) -> Reals:
    """The atom in each triangle of ring centres. `summits` are the density's maxima, if known."""
    from scipy.spatial import KDTree

    points = rings.points[rings.triangles].mean(axis=1)
    if state.density is not None and len(points):
        # The sPFC resolves its atoms, so a maximum of its own is the better place for each.
        if summits is None:
            (x0, y0, _), (x1, y1, _) = points.min(axis=0) - BOND, points.max(axis=0) + BOND
            summits = maxima.peaks(model, state, (x0, x1, y0, y1), sign=1)
        distance, nearest = KDTree(summits).query(points)
        near = distance < 0.3 * BOND
        points[near] = summits[nearest[near]]
    surface = Spline(model.grid, state.height)
    points[:, 2] = surface.at(points[:, 0], points[:, 1])
    _ease_cores(points, rings, surface)
    return points


def _ease_cores(points: Reals, rings: Patch, surface: Spline) -> None:
    """Slide the atoms of each core along the surface until no bond or angle is far from its own.

    A core of the amplitudes can lie anywhere in the cell, but a 5|7 pair only on the lattice.
    """
    one, other = (corner // 3 for corner in facing_corners(rings.triangles))
    tail, head = np.r_[one, other], np.r_[other, one]
    order = np.argsort(tail, kind="stable")
    tail, head = tail[order], head[order]
    # Two neighbours of one atom span a diagonal of a ring.
    diagonals = [np.c_[head[:-k], head[k:]][tail[:-k] == tail[k:]] for k in (1, 2)]
    pairs = np.concatenate([np.c_[one, other], *diagonals])
    is_bond = np.arange(len(pairs)) < len(one)

    near_core = rings.charge != 0
    near_core[rings.triangles[near_core[rings.triangles].any(axis=1)]] = True
    free = near_core[rings.triangles].any(axis=1)
    acting = free[pairs].any(axis=1)
    first, second = pairs[acting].T
    shortest = BOND * np.where(is_bond[acting], _BOND_RANGE[0], _DIAGONAL)
    longest = BOND * np.where(is_bond[acting], _BOND_RANGE[1], np.inf)
    for _ in range(_EASING_STEPS if free.any() else 0):
        vector = points[second] - points[first]
        length = np.linalg.norm(vector, axis=1)
        excess = 1 - np.clip(length, shortest, longest) / length
        for axis in (0, 1):
            pull = 0.25 * excess * vector[:, axis]
            step = np.bincount(first, pull, len(points)) - np.bincount(second, pull, len(points))
            points[free, axis] += step[free]
        points[free, 2] = surface.at(points[free, 0], points[free, 1])
