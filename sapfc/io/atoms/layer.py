"""Whether atoms are one periodic layer, and what is wrong where they are not."""

import math
from dataclasses import replace

import numpy as np

from ..._checks import Reals
from ...analysis import periodic
from ...analysis.graphs import graph, groups
from ...analysis.inputs import Box
from ...analysis.network import BOND_REACH, nearest_neighbours
from ...errors import InputError, warn
from .cell import Sheet

# These are in bonds: atoms that are one too many, and a rise that no bond can make.
_OVERLAP = 0.55
_CLIFF = 1.6
# An atom on a single bond has its second neighbour at least this many times as far away.
_DANGLING = 1.6
_LARGEST_VACANCY = 6


def single_layer(sheet: Sheet, *, honeycomb: bool) -> tuple[Sheet, float]:
    """The lattice's atoms in one piece, and the median length of their bonds."""
    fold = 3 if honeycomb else 6
    # Until the sheet is in one piece, only an atom's nearest neighbour can be trusted.
    sheet = _without_terminators(_unwrapped(sheet, _typical_bond(sheet, 1), fold))
    bond = _typical_bond(sheet, 3)
    _refuse_stack(sheet, bond, fold)
    _refuse_tight_box(sheet, bond, fold)
    distances, others, _ = neighbours(sheet.points, sheet.box, 6)
    close = np.flatnonzero(distances[:, 0] < _OVERLAP * bond)
    if len(close):
        raise InputError(
            f"{len(close)} of the {len(distances)} atoms overlap another in the periodic box "
            f"{sheet.box[0]:g} × {sheet.box[1]:g}, where neighbours are {bond:.3g} apart: "
            f"{sheet.name(np.column_stack([close, others[close, 0]]).ravel())}. List each atom "
            "once, also on the edges of the box, and check the box."
        )
    _refuse_strays(sheet, bond)

    looks_honeycomb = np.median(distances[:, 4]) > 1.45 * bond
    if looks_honeycomb != honeycomb:
        kind = "honeycomb" if looks_honeycomb else "triangular"
        raise InputError(
            f"The atoms form a {kind} lattice but the material does not; use Material.{kind}()."
        )
    bond = float(np.median(distances[:, :fold]))
    _report_free_edges(sheet, distances[:, 2 if honeycomb else 4] > BOND_REACH * bond, bond, fold)
    return sheet, bond


def neighbours(points: Reals, box: Box, count: int) -> tuple[Reals, periodic.Indices, Reals]:
    """Distance to, index of and vector to each atom's nearest, which may be images of itself."""
    return nearest_neighbours(points, box, count, distinct=False)


def _from_above(sheet: Sheet, bond: float, count: int) -> tuple[Reals, periodic.Indices, Reals]:
    """Distance in the plane to, index of and rise to each atom's nearest as seen from above."""
    z = sheet.points[:, 2]
    # Heights are squeezed to almost nothing, so that stacked atoms stay distinct.
    squeeze = 1e-3 * bond / max(float(np.ptp(z)), bond)
    distances, others, _ = neighbours(sheet.points * (1, 1, squeeze), sheet.box, count)
    return distances, others, z[others] - z[:, None]


def _typical_bond(sheet: Sheet, count: int) -> float:
    """The median distance to an atom's `count` nearest neighbours, other than copies of itself."""
    distances = neighbours(sheet.points, sheet.box, 6)[0]
    distances[distances < 0.1 * distances[:, -1:]] = np.inf
    bond = float(np.median(np.sort(distances)[:, :count]))
    if not 0 < bond < math.inf:
        raise InputError(
            f"The {len(distances)} atoms form no lattice in the box {sheet.box[0]:g} × "
            f"{sheet.box[1]:g}; list each atom once, and give the box in the unit of the positions."
        )
    return bond


def _cover(sheet: Sheet, bond: float, fold: int) -> float:
    """The area of a perfect lattice of these atoms, over that of the box."""
    per_atom = bond**2 * math.sqrt(3) * (0.75 if fold == 3 else 0.5)
    return len(sheet.points) * per_atom / (sheet.box[0] * sheet.box[1])


def _without_terminators(sheet: Sheet) -> Sheet:
    """Leave out atoms that hang on one bond. Names do not tell: LAMMPS's type 1 reads as H."""
    distances, others, _ = neighbours(sheet.points, sheet.box, 2)
    first, second = distances.T
    bond = np.median(second)
    dangling = (second > _DANGLING * first) & (first > 0.3 * second) & (first < 0.97 * bond)
    species = sheet.symbols[sheet.source]
    kinds, kind = np.unique(species, return_inverse=True)
    if len(kinds) > 1:
        loose = (np.bincount(kind, dangling) > 0.5 * np.bincount(kind))[kind]
    else:
        loose = dangling & ~dangling[others[:, 0]] & (0.62 * bond < first) & (first < 0.87 * bond)
    if loose.all() or not loose.any():
        return sheet
    warn(
        f"{loose.sum()} atoms hang on a single bond, as terminating hydrogen does, and are left "
        f"out: {sheet.name(loose)}."
    )
    return sheet.only(~loose)


def _refuse_stack(sheet: Sheet, bond: float, fold: int) -> None:
    distances, _, rise = _from_above(sheet, bond, 3)
    stacked = (distances[:, 0] < 0.25 * bond) & (np.abs(rise[:, 0]) > _OVERLAP * bond)
    apart, cover = np.abs(rise) > _CLIFF * bond, _cover(sheet, bond, fold)
    # Layers that are shifted or twisted have few atoms right above others, but too many in all.
    if apart.any(axis=1).mean() > 0.3 and (stacked.mean() > 0.1 or cover > 1.7):
        raise InputError(
            f"The atoms form two layers{' or more' * (cover > 2.5)}, "
            f"{np.abs(rise)[apart].min():.3g} apart where they are closest; give a single layer, "
            "or make a Stack with sapfc.io.stack_from_atoms or a [stack] table."
        )
    if stacked.any():
        raise InputError(
            f"Seen from above, {stacked.sum()} atoms lie on top of others: {sheet.name(stacked)}. "
            "Give a single layer without folds, overhangs or adsorbed atoms."
        )


def _unwrapped(sheet: Sheet, bond: float, fold: int) -> Sheet:
    """Join a sheet that was wrapped round a cell whose height is not known."""
    from scipy.sparse.csgraph import breadth_first_order

    distances, others, rise = _from_above(sheet, bond, fold + 1)
    crowded = (distances[:, -1] < 1.1 * bond) | (distances[:, 0] < 0.65 * bond)
    bonded, others, rise = distances[:, :-1] < BOND_REACH * bond, others[:, :-1], rise[:, :-1]
    cliff = bonded & (np.abs(rise) > _CLIFF * bond)
    # An atom that would find no room in the sheet is not a part of it.
    if not cliff.any() or crowded[cliff.any(axis=1)].mean() > 0.5:
        return sheet
    period, z = np.median(np.abs(rise[cliff])), sheet.points[:, 2]
    tail = np.nonzero(bonded)[0]
    order, parent = breadth_first_order(graph(tail, others[bonded], (len(z),) * 2), 0, False)
    turns = np.zeros(len(z))
    for atom in order[1:]:
        turns[atom] = turns[parent[atom]] - round((z[atom] - z[parent[atom]]) / period)
    steps = turns[others] - turns[:, None]
    if (np.abs(rise + period * steps)[bonded] > _CLIFF * bond).any():
        return sheet
    # The period that leaves the sheet least curved, which unlike the cliffs' is free of slope.
    whole = bonded.all(axis=1)
    bend, kink = rise[whole].sum(axis=1), steps[whole].sum(axis=1)
    period = -(bend @ kink) / (kink @ kink) if kink.any() else period
    # Roughness makes that too short, but the cell held all the atoms.
    period = max(period, np.ptp(z)) if np.ptp(z) < period + bond else period
    lift = period * (turns - np.rint(np.median(turns)))
    return replace(sheet, points=sheet.points + np.outer(lift, (0, 0, 1)))


def _refuse_strays(sheet: Sheet, bond: float) -> None:
    distances, _, rise = _from_above(sheet, bond, 3)
    stray = (distances[:, 0] < BOND_REACH * bond) & (np.abs(rise) > 1.1 * bond).all(axis=1)
    if stray.any():
        raise InputError(
            f"{stray.sum()} atoms lie above or below the sheet: {sheet.name(stray)}. Remove them."
        )


def _refuse_tight_box(sheet: Sheet, bond: float, fold: int) -> None:
    # The atoms that such a box crowds must not count towards the length of a bond.
    lx, ly = np.ptp(sheet.points[:, :2], axis=0) + 3 * bond
    bond = min(_typical_bond(replace(sheet, box=(lx, ly)), 2), 1.3 * bond)
    fitting = [_fitting_side(sheet, axis, bond, fold) for axis in (0, 1)]
    if fitting != list(sheet.box):
        raise InputError(
            f"The box {sheet.box[0]:g} × {sheet.box[1]:g} is drawn tight round the atoms, and "
            "leaves no room for the bonds across its edges; give the box that fits, "
            f"box = [{fitting[0]:.5g}, {fitting[1]:.5g}]."
        )


def _fitting_side(sheet: Sheet, axis: int, bond: float, fold: int) -> float:
    """A longer side, if that gives the atoms on the two edges their bonds; else the box's own."""
    from scipy.optimize import minimize_scalar

    along, side = sheet.points[:, axis], sheet.box[axis]
    extent = float(np.ptp(along))
    if not -0.25 * bond < side - extent < bond:
        return side
    depth = np.minimum(along - along.min(), along.max() - along)
    rim, outermost = sheet.points[depth < 3 * bond], depth[depth < 3 * bond] < 0.45 * bond
    # The other side may be wrong too, so the sheet is left open there.
    open_side = float(np.ptp(sheet.points[:, 1 - axis])) + 3 * bond

    def misfit(length: float) -> float:
        box = (open_side, length) if axis else (length, open_side)
        strain = neighbours(rim, box, fold + 1)[0][outermost] / bond - 1
        strain[:, -1] = np.minimum(strain[:, -1] - 0.45, 0)
        return float(np.quantile(np.minimum(strain**2, 0.1).sum(axis=1), 0.6))

    given = misfit(side)
    if given < 0.03:
        return side
    lengths, step = np.linspace(side + 0.2 * bond, extent + 1.3 * bond, 23, retstep=True)
    start = min(lengths, key=misfit)
    best = minimize_scalar(misfit, bounds=(start - step, start + step), options={"xatol": 1e-7})
    return float(best.x) if best.fun < min(0.25 * given, 0.05) else side


def _report_free_edges(sheet: Sheet, lacking: np.ndarray, bond: float, fold: int) -> None:
    """`lacking` marks the atoms with too few neighbours; a handful together are a vacancy."""
    from scipy.spatial import KDTree

    cover = _cover(sheet, bond, fold)
    if cover < 0.25:
        raise InputError(
            f"The atoms cover only {cover:.1%} of the box {sheet.box[0]:g} × {sheet.box[1]:g}; "
            "give the box in the unit of the positions, and without free edges in the plane."
        )
    if not lacking.any():
        return
    places = periodic.wrap(sheet.points[lacking], sheet.box)[:, :2]
    pairs = KDTree(places, boxsize=sheet.box).query_pairs(2.3 * bond, output_type="ndarray")
    group = groups(pairs[:, 0], pairs[:, 1], len(places))
    edge = np.flatnonzero(lacking)[(np.bincount(group)[group] > _LARGEST_VACANCY) | (cover < 0.85)]
    if len(edge):
        warn(
            f"The sheet has free edges, where {len(edge)} atoms lack neighbours: "
            f"{sheet.name(edge)}. The model has no vacuum, so the crystal will grow into the gap; "
            f"give a sheet that joins up across its box, {sheet.box[0]:g} × {sheet.box[1]:g}."
        )
