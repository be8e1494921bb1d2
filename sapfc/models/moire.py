"""The wave vectors of two layers, and the boxes that their moiré fits."""

import cmath
import math

import numpy as np

from .._checks import Reals
from ..defects.plasticity import nearest_whole_turns
from ..errors import InputError
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned

_SLACK = 1e-6  # of a turn


def layer_waves(angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    """k_n of the lower and of the upper layer, the second under the `strain`."""
    lower, upper = (turned(WAVE_VECTORS, orientation + side * angle / 2) for side in (-1, 1))
    return np.array([lower, (upper - upper @ strain) / (1 + mismatch)])


def moire_cell(angle: float, mismatch: float) -> tuple[float, float, float]:
    """The least common turn of both layers that lines the moiré up with x and y, and its box."""
    beat = cmath.exp(0.5j * angle) / (1 + mismatch) - cmath.exp(-0.5j * angle)
    if abs(beat) < 1e-9:
        raise InputError("Equal layers have no moiré without a twist; give an angle, or a grid.")
    steps, period = round(cmath.phase(beat) / (math.pi / 6)), LATTICE_SPACING / abs(beat)
    sides = (math.sqrt(3) * period, period) if steps % 2 else (period, math.sqrt(3) * period)
    return round(steps * math.pi / 6 - cmath.phase(beat), 15) + 0.0, *sides


def beats(grid: Grid, angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    """Δk_n, which must fit the box."""
    box = np.array([grid.lx, grid.ly])

    def misfit(angle: float) -> tuple[float, Reals]:
        turns = (
            np.diff(layer_waves(angle, orientation, mismatch, strain), axis=0)[0] * box / math.tau
        )
        whole = np.transpose([nearest_whole_turns(along) for along in turns.T])
        return float(np.abs(turns - whole).max()), math.tau * whole / box

    error, fitting = misfit(angle)
    if error > _SLACK:
        lower, upper = layer_waves(angle, orientation, mismatch, 0 * strain)
        nearest = np.linalg.pinv(upper) @ (upper - lower - fitting)
        remedy = f"heterostrain={nearest.round(13).tolist()}"
        # A pure twist has Δk₂ = (−2 sin(θ/2), 0), which turns an even number of times along x.
        count = max(1, round(math.sin(abs(angle) / 2) * grid.lx / math.tau))
        twist = math.copysign(2 * math.asin(min(count * math.tau / grid.lx, 1)), angle)
        if misfit(twist)[0] <= _SLACK:
            remedy = f"angle={twist:.13g} ({math.degrees(twist):.5g}°)"
        raise InputError(
            f"The moiré of these layers does not fit a box of {grid.lx:.6g} × {grid.ly:.6g}. The "
            f"nearest that does has {remedy}; or let Bilayer.twisted make the box."
        )
    if (np.abs(fitting) * (grid.dx, grid.dy)).max() > math.pi / 3:
        largest = math.pi / 3 / np.abs(fitting).max()
        raise InputError(f"The grid cannot hold the moiré; use a spacing of at most {largest:.3g}.")
    return fitting
