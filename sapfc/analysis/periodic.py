"""Points in a periodic box: wrapping, nearest images, ghost copies and pairing."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from .graphs import graph
from .inputs import Box

Indices = NDArray[np.intp]


def wrap(points: Reals, box: Box) -> Reals:
    """The points moved into [0, lx) × [0, ly)."""
    result = np.array(points)
    # Twice, because the remainder of a tiny negative number rounds to the side itself.
    result[..., :2] = result[..., :2] % box % box
    return result


def nearest_image(offsets: Reals, box: Box) -> Reals:
    """The shortest of the offsets that differ from these by whole boxes."""
    result = np.array(offsets)
    result[..., :2] -= np.round(result[..., :2] / box) * box
    return result


def with_ghosts(points: Reals, box: Box, margin: float) -> tuple[Reals, Indices, Indices]:
    """Wrapped points, then their images within `margin` of the box.

    Returns the positions, the original of each, and by how many boxes each is shifted.
    """
    sides = np.array(box)
    originals, shifts = [np.arange(len(points))], [np.zeros((len(points), 2), np.intp)]
    border = np.flatnonzero(((points[:, :2] < margin) | (points[:, :2] > sides - margin)).any(1))
    reach = [range(-math.ceil(margin / side), math.ceil(margin / side) + 1) for side in box]
    for shift in itertools.product(*reach):
        if any(shift):
            moved = points[border, :2] + sides * shift
            originals.append(border[((moved > -margin) & (moved < sides + margin)).all(axis=1)])
            shifts.append(np.tile(shift, (len(originals[-1]), 1)))
    original, shifted = np.concatenate(originals), np.concatenate(shifts)
    positions = points[original]
    positions[:, :2] += shifted * sides
    return positions, original, shifted


def pair_up(
    first: Reals,
    second: Reals,
    *,
    reach: float,
    box: Box | None,
    allowed: Callable[[Indices, Indices], Any] | None = None,
) -> tuple[Indices, Indices]:
    """Pair points of two sets, at most `reach` apart, for the least sum of squared distances.

    A point left alone costs more than the longest pair. Points must be wrapped if `box` is given.
    """
    if not len(first) or not len(second):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching
    from scipy.spatial import KDTree

    near = KDTree(first, boxsize=box).sparse_distance_matrix(
        KDTree(second, boxsize=box), reach, output_type="ndarray"
    )
    if allowed is not None:
        near = near[allowed(near["i"], near["j"])]
    # Whole-number costs keep the assignment exact; each point of `first` has a private way out.
    levels = 1e6
    alone = np.arange(len(first))
    costs = np.r_[1 + np.round(levels * (near["v"] / reach) ** 2), np.full(len(first), 2 * levels)]
    ends = np.r_[near["i"], alone], np.r_[near["j"], len(second) + alone]
    shape = len(first), len(first) + len(second)
    rows, columns = min_weight_full_bipartite_matching(graph(*ends, shape, costs))
    paired = columns < len(second)
    return rows[paired].astype(np.intp), columns[paired].astype(np.intp)
