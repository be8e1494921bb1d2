"""The phase and the core profile that dislocations give the three amplitudes of a periodic box."""

from collections import defaultdict

import numpy as np

from .._checks import Complexes, Reals
from ..dislocation import Dislocation
from ..grid import Grid
from ..lattice import LATTICE_SPACING
from .plasticity import mean_turns, neutral_windings

_CORE_RADIUS = 0.75 * LATTICE_SPACING
# With the long side of the box as θ₁'s quasi-period, further terms are below 1e-16.
_THETA_TERMS = np.arange(-4, 4) + 0.5
# Few enough factors of θ₁ that their product stays in range.
_FACTORS_PER_NORMALISATION = 16
_POINTS_PER_BLOCK = 2**15


def dislocation_factors(slab: Grid, dislocations: list[Dislocation]) -> Complexes:
    """e^(−i k_n·u) for the given cores, falling smoothly to zero where it winds."""
    turns = neutral_windings(dislocations)
    factors = np.ones((3, *slab.shape), complex)
    if not dislocations or not factors.size:
        return factors
    x, y = slab.x / slab.lx, slab.y / slab.ly
    cores = np.array([(core.x / slab.lx % 1, core.y / slab.ly % 1) for core in dislocations])

    alike = defaultdict(list)
    for core, core_turns in zip(cores, turns, strict=True):
        alike[tuple(core_turns.astype(int).tolist())].append(core)
    for shared_turns, members in alike.items():
        vortices = _vortices(x, y, np.array(members), slab.ly / slab.lx)
        for factor, turn in zip(factors, shared_turns, strict=True):
            if turn:
                factor *= (vortices if turn > 0 else vortices.conj()) ** abs(turn)

    # The θ₁ phases have no mean gradient along the quasi-period, and a known one across it.
    along_x, along_y = mean_turns(slab, dislocations)
    if slab.ly >= slab.lx:
        along_x = along_x - cores[:, 1] @ turns
    else:
        along_y = along_y + cores[:, 0] @ turns
    factors *= np.exp(2j * np.pi * along_x[:, None, None] * x)
    factors *= np.exp(2j * np.pi * along_y[:, None, None] * y[:, None])

    for core, core_turns in zip(cores, turns, strict=True):
        _hollow_core(factors, slab, core, core_turns)
    return factors


def _vortices(x: Reals, y: Reals, cores: Reals, aspect: float) -> Complexes:
    """Π θ₁/|θ₁| over the cores. Positions are fractions of the box; `aspect` is ly/lx."""
    product = np.ones((len(y), len(x)), complex)
    block = max(1, _POINTS_PER_BLOCK // len(x))
    for first in range(0, len(cores), _FACTORS_PER_NORMALISATION):
        terms = [
            _theta_terms(x - core_x, y - core_y, aspect)
            for core_x, core_y in cores[first : first + _FACTORS_PER_NORMALISATION]
        ]
        for start in range(0, len(y), block):
            rows = product[start : start + block]
            for of_y, of_x in terms:
                rows *= of_y[start : start + block] @ of_x
            modulus = np.abs(rows)
            np.divide(rows, modulus, out=rows, where=modulus > 0)
    return product


def _theta_terms(x: Reals, y: Reals, aspect: float) -> tuple[Complexes, Complexes]:
    """Two matrices whose product is θ₁ at every [y, x], up to a positive factor."""
    if aspect < 1:
        # A quarter turn, as the series cancels badly when the quasi-period is the short side.
        of_x, of_y = _theta_terms(y, -x, 1 / aspect)
        return of_y.T, of_x.T
    exponent = -np.pi * aspect * (y[:, None] + _THETA_TERMS) ** 2
    of_y = np.exp(np.maximum(exponent - exponent.max(axis=1, keepdims=True), -100))
    of_x = np.exp(2j * np.pi * np.outer(_THETA_TERMS, x - 0.5))
    return of_y.astype(complex), of_x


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
