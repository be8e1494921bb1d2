"""The wave vectors of two layers, and the boxes that their moiré fits."""

import cmath
import itertools
import math

import numpy as np

from .._checks import Reals
from ..defects.plasticity import nearest_whole_turns
from ..errors import InputError
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned

_SLACK = 1e-6  # of a turn
_MOST_PERIODS = 30  # of the moiré, in a box that is found for a strain
_CLOSE = 0.05  # a change of that strain, over its size, that is not worth a larger box


def layer_waves(angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    """k_n of the lower and of the upper layer, the second under the `strain`."""
    lower, upper = (turned(WAVE_VECTORS, orientation + side * angle / 2) for side in (-1, 1))
    return np.array([lower, (upper - upper @ strain) / (1 + mismatch)])


def moire_cell(angle: float, mismatch: float) -> tuple[float, float, float]:
    """The least common turn of both layers that lines the moiré up with x and y, and its box."""
    beat = cmath.exp(0.5j * angle) / (1 + mismatch) - cmath.exp(-0.5j * angle)
    if abs(beat) < 1e-9:
        raise InputError(
            "Bilayer.twisted needs a twist or a mismatch, as equal layers have no moiré of their "
            "own; give an angle, or a grid."
        )
    steps, period = round(cmath.phase(beat) / (math.pi / 6)), LATTICE_SPACING / abs(beat)
    sides = (math.sqrt(3) * period, period) if steps % 2 else (period, math.sqrt(3) * period)
    return round(steps * math.pi / 6 - cmath.phase(beat), 15) + 0.0, *sides


def strained_cell(
    angle: float, orientation: float, mismatch: float, strain: Reals
) -> tuple[Reals, Reals]:
    """The sides of a box that a strained moiré nearly fits, and the strain that fits it exactly.

    It is the smallest box whose strain is close enough, or else that with the closest strain.
    """
    lattices = angle, orientation, mismatch
    waves = np.diff(layer_waves(*lattices, strain), axis=0)[0]
    largest = _MOST_PERIODS * math.prod(moire_cell(angle, mismatch)[1:]) / 2
    # Along each axis the shortest of the three waves turns a whole number of times.
    counts, turns = np.arange(1, 2 * _MOST_PERIODS + 1), np.abs(waves).max(axis=0) / math.tau
    candidates: list[tuple[float, float, tuple[float, float], Reals]] = []
    for box in itertools.product(counts / turns[0], counts / turns[1]):
        if not candidates or math.prod(box) <= largest:
            fitting = _strain_that_fits(_fitted(np.array(box), waves), *lattices)
            change = max(np.abs(fitting - strain).max(), _CLOSE * np.abs(strain).max())
            candidates.append((round(change, 12), math.prod(box), box, fitting))
    *_, box, fitting = min(candidates, key=lambda candidate: candidate[:2])
    return np.array(box), fitting


def fits(box: Reals, angle: float, orientation: float, mismatch: float, strain: Reals) -> bool:
    """Whether the moiré is periodic in a box with these sides."""
    waves = np.diff(layer_waves(angle, orientation, mismatch, strain), axis=0)[0]
    return bool(np.abs((waves - _fitted(box, waves)) * box).max() <= _SLACK * math.tau)


def _fitted(box: Reals, waves: Reals) -> Reals:
    """The nearest wave vectors that are periodic in the box, and still add up to zero."""
    turns = waves * box / math.tau
    return math.tau * np.transpose([nearest_whole_turns(along) for along in turns.T]) / box


def _strain_that_fits(waves: Reals, angle: float, orientation: float, mismatch: float) -> Reals:
    """The strain of the upper layer at which the moiré has these wave vectors."""
    lower, upper = layer_waves(angle, orientation, mismatch, np.zeros((2, 2)))
    return np.linalg.pinv(upper) @ (upper - lower - waves)


def beats(grid: Grid, angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    """Δk_n, which must fit the box."""
    box = np.array([grid.lx, grid.ly])
    fitting = _fitted(box, np.diff(layer_waves(angle, orientation, mismatch, strain), axis=0)[0])
    if not fits(box, angle, orientation, mismatch, strain):
        nearest = _strain_that_fits(fitting, angle, orientation, mismatch)
        remedy = f"heterostrain={(nearest.round(13) + 0).tolist()}"
        # A pure twist has Δk₂ = (−2 sin(θ/2), 0), which turns an even number of times along x.
        count = max(1, round(math.sin(abs(angle) / 2) * grid.lx / math.tau))
        twist = math.copysign(2 * math.asin(min(count * math.tau / grid.lx, 1)), angle)
        if fits(box, twist, orientation, mismatch, strain):
            remedy = f"angle={twist:.13g} ({math.degrees(twist):.5g}°)"
        raise InputError(
            f"The moiré of these layers does not fit a box of {grid.lx:.6g} × {grid.ly:.6g}. The "
            f"nearest that does has {remedy}; or let Bilayer.twisted make the box."
        )
    if (np.abs(fitting) * (grid.dx, grid.dy)).max() > math.pi / 3:
        largest = math.pi / 3 / np.abs(fitting).max()
        raise InputError(f"The grid cannot hold the moiré; use a spacing of at most {largest:.3g}.")
    return fitting
