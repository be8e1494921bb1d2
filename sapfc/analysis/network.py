"""The bonds and rings of a honeycomb network."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from . import inputs, periodic
from .graphs import groups
from .inputs import Box
from .periodic import Indices

# Between a stretched bond and the diagonal of a pentagon, 1.62.
_LONGEST_BOND = 1.4
BOND_REACH = 1.3
"""Atoms within this many bonds count as neighbours: 1.85 Å in graphene."""


def bonds(points: ArrayLike, box: ArrayLike, *, cutoff: float | None = None) -> Indices:
    """The bonded pairs of a honeycomb network.

    Two atoms are bonded if each is among the other's three nearest in space, and within `cutoff`.

    Args:
        points: rows (x, y) or (x, y, z), in any unit, inside the box or not.
        box: the periodic sides (lx, ly), in the same unit.
        cutoff: the longest bond, in the same unit; by default 1.4 times the typical one.

    Returns:
        The indices of each bond's two atoms, shape (M, 2).
    """
    tail, head, _, back = _half_bonds(inputs.as_points(points), inputs.as_box(box), cutoff)
    return np.column_stack([tail, head])[np.arange(len(back)) < back]


def rings(
    points: ArrayLike, box: ArrayLike, *, cutoff: float | None = None
) -> list[tuple[int, ...]]:
    """The rings of a honeycomb network: the faces that its `bonds` enclose, seen from above.

    Args:
        points: rows (x, y) or (x, y, z), in any unit, inside the box or not.
        box: the periodic sides (lx, ly), in the same unit.
        cutoff: the longest bond, in the same unit; by default 1.4 times the typical one.

    Returns:
        Each ring as its atoms' indices in counter-clockwise order, the smallest ring first.

    Examples:
        >>> turns = np.arange(6) * np.pi / 3
        >>> sapfc.analysis.rings(np.column_stack([np.cos(turns), np.sin(turns)]), (20, 20))
        [(0, 1, 2, 3, 4, 5)]
    """
    sides = inputs.as_box(box)
    tail, head, vector, back = _half_bonds(inputs.as_points(points), sides, cutoff)
    if not len(tail):
        return []
    # An atom's bonds are stored counter-clockwise, so the one before the way back turns left.
    count = np.bincount(tail)
    first = np.cumsum(count) - count
    following = first[head] + (back - first[head] - 1) % count[head]

    itself = np.arange(len(following))
    face = groups(itself, following, len(itself))

    # A ring turns once to the left. The outline of a flake turns right, a ribbon's edge not at all.
    heading = np.arctan2(vector[:, 1], vector[:, 0])
    turn = (heading[following] - heading + np.pi) % (2 * np.pi) - np.pi
    turn[following == back] = -np.pi
    is_ring = np.bincount(face, turn) > np.pi
    size, start = np.bincount(face)[is_ring], np.unique(face, return_index=True)[1][is_ring]

    result: list[tuple[int, ...]] = []
    for length in np.unique(size):
        walk = [start[size == length]]
        for _ in range(length - 1):
            walk.append(following[walk[-1]])
        result += zip(*tail[np.array(walk)].tolist(), strict=True)
    return result


def where(points: Reals) -> str:
    """The first few of these places, for a message."""
    places = ", ".join(f"({x:.4g}, {y:.4g})" for x, y in points[:3, :2].round(3) + 0.0)
    return f"at {places}{' and elsewhere' if len(points) > 3 else ''}"


def nearest_neighbours(
    points: Reals, box: Box, count: int, *, distinct: bool = True
) -> tuple[Reals, Indices, Reals]:
    """Distance to, index of and vector to each point's `count` nearest, images included.

    With `distinct`, points that coincide are refused.
    """
    from scipy.spatial import KDTree

    points = periodic.wrap(points, box)
    margin = min(3 * math.sqrt(box[0] * box[1] / len(points)), 8 * min(box))
    distance, index = np.empty((len(points), count + 1)), np.empty((len(points), count + 1), int)
    while True:
        cloud, original, _ = periodic.with_ghosts(points, box, margin)
        tree = KDTree(cloud, balanced_tree=False, compact_nodes=False)
        # Asking in the tree's own order keeps the search in cache however the points are listed.
        order = tree.indices[tree.indices < len(points)]
        distance[order], index[order] = tree.query(points[order], count + 1)
        # The atoms of a thick stack are farther apart than their number suggests.
        if margin >= min(1.2 * np.median(distance[:, -1]), 8 * min(box)):
            break
        margin *= 2
    if distinct and distance[:, 1].min() <= 1e-9 * margin:
        one = int(distance[:, 1].argmin())
        other = max(original[index[one, :2]].tolist(), key=lambda k: k != one)
        raise InputError(
            f"Points {one} and {other} coincide in the periodic box; list each atom once."
        )
    # A missing neighbour is infinitely far away, so its index is never used.
    index = np.minimum(index[:, 1:], len(cloud) - 1)
    return distance[:, 1:], original[index], cloud[index] - points[:, None]


def _half_bonds(
    points: Reals, box: Box, cutoff: float | None
) -> tuple[Indices, Indices, Reals, Indices]:
    """Each bond in both directions: its tail, head and vector, and the index of its reverse."""
    if cutoff is not None:
        cutoff = _checks.positive("cutoff", cutoff)
    if not len(points):
        none = np.empty(0, np.intp)
        return none, none, np.empty((0, 3)), none
    distance, head, vector = nearest_neighbours(points, box, 3)
    order = np.arctan2(vector[..., 1], vector[..., 0]).argsort(axis=1)
    cutoff = cutoff or _LONGEST_BOND * float(np.median(distance[:, 1]))
    atom = np.arange(len(points))[:, None]
    short, head, vector = (distance < cutoff)[atom, order], head[atom, order], vector[atom, order]

    back = np.full(head.shape, -1)
    for slot in range(3):
        # In a small box two atoms can be bonded through several images, so compare vectors too.
        opposite = np.abs(vector[head, slot, :2] + vector[..., :2]).max(axis=-1) < min(box) / 2
        found = short & short[head, slot] & (head[head, slot] == atom) & opposite
        back[found] = 3 * head[found] + slot
    kept = np.flatnonzero(back >= 0)
    renumbered = np.cumsum(back >= 0) - 1
    return (
        kept // 3,
        head.ravel()[kept],
        vector.reshape(-1, 3)[kept],
        renumbered[back.ravel()[kept]],
    )
