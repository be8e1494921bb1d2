"""The phase and the core profile that dislocations give the amplitudes of a periodic box."""

import numpy as np

from .._checks import Complexes, Reals
from ..dislocation import Dislocation
from ..grid import Grid
from ..lattice import LATTICE_SPACING, TRIANGULAR, Lattice
from .plasticity import mean_turns, neutral_windings
from .vortices import vortex_factors

_CORE_RADIUS = 0.75 * LATTICE_SPACING


def dislocation_factors(
    slab: Grid, dislocations: list[Dislocation], lattice: Lattice = TRIANGULAR
) -> Complexes:
    """e^(−i k_n·u) for the given cores, falling smoothly to zero where it winds."""
    turns = neutral_windings(dislocations, lattice)
    if not dislocations or not slab.rows:
        return np.ones((turns.shape[1], *slab.shape), complex)
    x, y = slab.x / slab.lx, slab.y / slab.ly
    cores = np.array([(core.x / slab.lx % 1, core.y / slab.ly % 1) for core in dislocations])

    factors = vortex_factors(slab, cores, turns)

    # The θ₁ phases have no mean gradient along the quasi-period, and a known one across it.
    along_x, along_y = mean_turns(slab, dislocations, lattice)
    if slab.ly >= slab.lx:
        along_x = along_x - cores[:, 1] @ turns
    else:
        along_y = along_y + cores[:, 0] @ turns
    factors *= np.exp(2j * np.pi * along_x[:, None, None] * x)
    factors *= np.exp(2j * np.pi * along_y[:, None, None] * y[:, None])

    for core, core_turns in zip(cores, turns, strict=True):
        _hollow_core(factors, slab, core, core_turns)
    return factors


def _hollow_core(factors: Complexes, slab: Grid, core: Reals, turns: Reals) -> None:
    """Multiply by (1 − e^(−r²/R²))^(|turns|/2), which makes each amplitude smooth at the core."""

    def gaussian(position: Reals, fraction: float, period: float) -> tuple[np.ndarray, Reals]:
        chord = period / np.pi * np.sin(np.pi * (position / period - fraction))
        exponent = (chord / _CORE_RADIUS) ** 2
        near = np.flatnonzero(exponent < 37)
        return near, np.exp(-exponent[near])

    columns, along_x = gaussian(slab.x, core[0], slab.lx)
    rows, along_y = gaussian(slab.y, core[1], slab.ly)
    profile = np.sqrt(1 - np.outer(along_y, along_x))
    factors[:, rows[:, None], columns] *= profile ** np.abs(turns)[:, None, None]
