"""Layers of three atomic planes, such as MoS₂, as honeycombs. Only their shape is looked at."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis import periodic
from ...errors import InputError, warn
from .cell import Sheet
from .layer import neighbours

# In bonds. A chalcogen has three metals at 1, and its next neighbours at 1.27 or more.
_BETWEEN_SHELLS, _LONGEST_BOND = 1.17, 1.35


class Sites(NamedTuple):
    """A sheet with one site for each pair of chalcogens.

    Attributes:
        is_metal: for each site; None if the atoms are no dichalcogenide, and have been kept.
        bond: the median distance from a metal to its chalcogens.
    """

    sheet: Sheet
    is_metal: np.ndarray | None = None
    bond: float | None = None


def as_honeycomb(sheet: Sheet) -> Sites:
    """Replace each pair of chalcogens by its midpoint, which lies in the plane of the metal."""
    from scipy.spatial import KDTree

    distances, others, vectors = neighbours(sheet.points, sheet.box, 6)
    bond = float(np.median(distances[:, :3]))
    # A mean over the fourth to sixth neighbours is little disturbed by thermal motion.
    is_metal = distances[:, 3:].mean(axis=1) < _BETWEEN_SHELLS * bond
    is_unlike = is_metal[others] != is_metal[:, None]
    if not (0.25 < is_metal.mean() < 0.42 and is_unlike[:, :3].mean() > 0.9):
        return Sites(sheet)
    bonded = is_unlike & (distances < _LONGEST_BOND * bond)
    count = bonded.sum(axis=1)

    # The two atoms of a pair are bonded to the same metals, so they point at the same place.
    chalcogens = np.flatnonzero(~is_metal)
    inward = (vectors * bonded[..., None]).sum(axis=1) / np.maximum(count, 1)[:, None]
    centres = periodic.wrap(sheet.points + inward, sheet.box)[chalcogens]
    centres[:, 2] -= centres[:, 2].min()
    tree = KDTree(centres, boxsize=(*sheet.box, 2 * (centres[:, 2].max() + bond)))
    first, second = chalcogens[tree.query_pairs(0.3 * bond, output_type="ndarray")].T
    is_paired = np.isin(chalcogens, [first, second])
    if is_paired.mean() < 0.7:
        raise InputError(
            "The atoms are a dichalcogenide whose two planes of chalcogens do not lie over each "
            "other, as in the 1T phase. That is no honeycomb; give a layer of the 2H phase."
        )
    if not is_paired.all():
        warn(
            "These chalcogens have no partner across the layer: "
            f"{sheet.name(chalcogens[~is_paired])}. The model has one site for a pair, so it "
            "does not hold these vacancies."
        )
    points, kept = sheet.points + inward * ~is_metal[:, None], np.ones(len(inward), bool)
    across = periodic.nearest_image(points[second] - points[first], sheet.box)
    points[first] += (across - inward[first] - inward[second]) / 2
    kept[second] = False
    # The site of a Janus layer is named after both its atoms.
    symbols, names = (
        sheet.symbols.astype("U6"),
        np.sort(sheet.symbols[sheet.source[np.array([first, second])]], 0),
    )
    symbols[sheet.source[first]] = np.where(names[0] == names[1], names[0], np.char.add(*names))
    return Sites(replace(sheet, points=points, symbols=symbols).only(kept), is_metal[kept], bond)
