"""Find a rectangular box that the moirés of a stack fit, after a small change of its lattices.

One side of the box is a lattice vector of the longest moiré, and the whole stack turns to bring it
along x. The other side is a length over which one of that moiré's waves repeats. What then remains
of each moiré's phase is taken up by a distortion of the layers above it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Reals
from ..lattice import LATTICE_SPACING, WAVE_VECTORS

_MOST_CELLS = 30  # of the longest moiré
_NO_BEAT = 1e-9
# A change is not worth a larger box below these shares of the twist or mismatch, and of the strain.
_CLOSE_TWIST, _CLOSE_STRAIN = 0.005, 0.03
_THRIFT = 0.25  # a box that is 16 times as large must halve the change
_TURNS = WAVE_VECTORS[:2] / math.tau  # those of two waves, over a slip


class Cell(NamedTuple):
    """A box, the turn of the stack that goes with it, and each layer's W before that turn."""

    sides: Reals
    orientation: float
    distortions: Reals


def has_moire(distortions: Reals) -> bool:
    """Whether any two neighbouring layers differ."""
    return bool(np.abs(np.diff(distortions, axis=0)).max() > _NO_BEAT)


def shortest_period(distortions: Reals) -> float:
    """That of the moirés of these layers."""
    return LATTICE_SPACING / np.linalg.norm(np.diff(distortions, axis=0), 2, (1, 2)).max()


def fitting_cell(distortions: Reals, strain: float, *, may_turn: bool = True) -> Cell:
    """The best small box for layers that have a moiré. `strain` is the size of their strains."""
    beats = np.diff(distortions, axis=0)
    sizes = np.linalg.norm(beats, 2, (1, 2))
    longest = np.argmin(np.where(sizes > _NO_BEAT, sizes, np.inf))
    beat, size = beats[longest], sizes[longest]
    first = _lattice_vectors(beat) if may_turn else _repeats(beat, np.array([[1.0, 0.0]]))[0]
    second = _repeats(beat, first[:, ::-1] * (-1, 1) / np.hypot(*first.T)[:, None])
    # These are indexed by the candidate, the side, and then x or y.
    edges = np.stack(np.broadcast_arrays(first[:, None], second), axis=2).reshape(-1, 2, 2)
    sides = np.linalg.norm(edges, axis=2)
    # A moiré of stripes has no cell of its own, so one of eight periods stands in.
    density = max(abs(np.linalg.det(beat)), size**2 / 8) / (math.sqrt(3) / 2 * LATTICE_SPACING**2)
    cells = density * sides.prod(axis=1)
    kept = cells <= max(_MOST_CELLS + 0.5, cells.min())
    edges, sides, cells = edges[kept], sides[kept], cells[kept]

    turns = _TURNS @ beats @ edges.swapaxes(1, 2)[:, None]
    slips = np.linalg.inv(_TURNS) @ (np.rint(turns) - turns)
    changes = np.cumsum(slips @ (edges / sides[..., None] ** 2)[:, None], axis=1)
    change = np.abs(changes).max(axis=(1, 2, 3))
    close = min(_CLOSE_TWIST * size, _CLOSE_STRAIN * strain or math.inf)
    cost = np.where(change < _NO_BEAT, _NO_BEAT, np.maximum(change, close)) * cells**_THRIFT
    orientations = -np.arctan2(edges[:, 0, 1], edges[:, 0, 0])
    best = np.lexsort((np.abs(orientations), np.log(cost).round(6)))[0]
    of_layers = np.concatenate([np.zeros((1, 2, 2)), changes[best]])
    if np.abs(of_layers[:-1]).max() > _NO_BEAT:
        of_layers -= of_layers.mean(axis=0)  # Layers that share a change are strained the least.
    return Cell(sides[best], float(orientations[best]) + 0.0, distortions + of_layers)


def _lattice_vectors(beat: Reals) -> Reals:
    """The short ones of a moiré that point to the right."""
    reach = math.ceil(math.sqrt(2 * _MOST_CELLS))
    turns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    vectors = (np.linalg.pinv(_TURNS @ beat, rcond=1 / (2 * _MOST_CELLS)) @ turns).T
    is_long = np.hypot(*vectors.T) > 0.1 * LATTICE_SPACING / np.linalg.norm(beat, 2)
    return vectors[is_long & (vectors[:, 0] >= 0)]


def _repeats(beat: Reals, directions: Reals) -> Reals:
    """Vectors along each direction over which the fastest wave there turns a whole number of times.

    The first is one period long, for a direction in which the moiré does not vary.
    """
    period = LATTICE_SPACING / np.linalg.norm(beat, 2)
    rates = np.abs(directions @ (WAVE_VECTORS @ beat).T).max(axis=1) / math.tau
    lengths = np.arange(2.0 * _MOST_CELLS + 1) / np.maximum(rates, _NO_BEAT / period)[:, None]
    lengths[:, 0] = period
    return lengths[..., None] * directions[:, None]
