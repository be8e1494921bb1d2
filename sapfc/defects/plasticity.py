"""The uniform distortion that a set of dislocations leaves in a periodic box.

The cores fix the mean of ∇u only up to whole lattice rows added along x or y, because a core
that is moved once round the box comes back to its place and leaves one such row behind.
"""

import numpy as np

from .._checks import Reals
from ..dislocation import Dislocation, windings
from ..errors import InputError
from ..grid import Grid
from ..lattice import TRIANGULAR, Lattice

# Decides ties the same way whatever the round-off.
_TIE = 1e-9


def neutral_windings(dislocations: list[Dislocation], lattice: Lattice = TRIANGULAR) -> Reals:
    """The windings of each core, shape (cores, waves), checked to sum to zero."""
    turns = np.array([windings(core, lattice) for core in dislocations], float)
    turns = turns.reshape(-1, len(lattice.wave_vectors))
    if turns.sum(axis=0).any():
        bx, by = np.round(lattice_vector(turns.sum(axis=0), lattice), 9) + 0.0
        raise InputError(
            f"The Burgers vectors sum to ({bx:.6g}, {by:.6g}), but in a periodic box they must sum "
            f"to zero; add a dislocation with burgers=({0 - bx:.6g}, {0 - by:.6g})."
        )
    return turns


def lattice_vector(turns: Reals, lattice: Lattice = TRIANGULAR) -> Reals:
    """The displacement u that turns the phases by `turns` (last axis) times 2π."""
    return -2 * np.pi * turns @ np.linalg.pinv(lattice.wave_vectors).T


def nearest_whole_turns(turns: Reals, lattice: Lattice = TRIANGULAR) -> Reals:
    """The turns of a lattice vector that are nearest to `turns`; the smallest ones in a tie."""
    orders = np.rint(lattice.wave_vectors @ np.linalg.inv(lattice.wave_vectors[:2]))
    options = (np.floor(turns[:2]) + list(np.ndindex(2, 2))) @ orders.T
    cost = np.sum((options - turns) ** 2, axis=1) + _TIE * np.sum(options**2, axis=1)
    return options[np.argmin(cost)]


def mean_turns(grid: Grid, dislocations: list[Dislocation], lattice: Lattice = TRIANGULAR) -> Reals:
    """How often each phase turns across the box along x and y, on average: shape (2, waves).

    Cores that fit in half the box each way are taken to have formed there from a perfect crystal,
    as on a bump. Others get the least distortion, which for a pair is the same thing. Either way
    the result does not depend on where the edge of the box lies.
    """
    turns = neutral_windings(dislocations, lattice)
    if not dislocations:
        return np.zeros((2, turns.shape[1]))
    x = _cut_at_widest_gap(np.array([core.x for core in dislocations]) / grid.lx)
    y = _cut_at_widest_gap(np.array([core.y for core in dislocations]) / grid.ly)
    mean = np.array([y @ turns, -x @ turns])
    if max(np.ptp(x), np.ptp(y)) < 0.5 - _TIE:
        return mean
    return mean - [nearest_whole_turns(along, lattice) for along in mean]


def _cut_at_widest_gap(fractions: Reals) -> Reals:
    """The periodic images of points on the unit circle that lie closest together."""
    wrapped = fractions % 1
    ordered = np.sort(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 1)
    start = ordered[np.argmax(gaps > gaps.max() - _TIE)]
    return wrapped + (wrapped < start)
