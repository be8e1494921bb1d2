"""The perfect crystal of the atomic-scale model, with all its harmonics."""

import functools
from typing import NamedTuple

import numpy as np

from .._checks import Reals
from ..lattice import LATTICE_SPACING
from ..material import Material, coefficients, crystal_root, shifted

_LARGEST_SQUARE = 52  # of the wave numbers kept; their amplitudes fall below 1e-8 well before
_POINTS = 36  # a side; enough to integrate ψ⁴ exactly


class UnitCell(NamedTuple):
    spacing: float
    energy_density: float


@functools.lru_cache(maxsize=64)
def relaxed_cell(material: Material, mean: float) -> UnitCell:
    """Minimise the energy density over the harmonics and the spacing, at a given mean density.

    Where no crystal exists the result is the liquid's energy and the nominal spacing.
    """
    A, B, C, D = coefficients(material)
    squares, shells = _shells()
    norms = np.mean(shells**2, axis=1)
    _, c = shifted(material, mean)
    amplitudes = np.zeros(len(shells))
    amplitudes[0] = crystal_root(material, mean) or -2 * c / (15 * D)
    scale = 1.0  # the square of the lattice's wave number
    for _ in range(200):
        psi = mean + amplitudes @ shells
        elastic = A * norms * (1 - scale * squares) ** 2
        gradient = elastic * amplitudes + shells @ (psi * (B + psi * (C + D * psi))) / psi.size
        hessian = (shells * (B + psi * (2 * C + 3 * D * psi))) @ shells.T / psi.size
        curvatures, directions = np.linalg.eigh(hessian + np.diag(elastic))
        # Newton's step, turned downhill where the curvature is negative and never too long.
        step = -directions @ (directions.T @ gradient / (np.abs(curvatures) + 1e-12))
        longest = 0.3 * np.abs(amplitudes).max()
        amplitudes += np.clip(step, -longest, longest)
        weights = norms * amplitudes**2
        if weights.sum() < 1e-24:
            amplitudes[:], scale = 0, 1.0
            break
        scale = weights @ squares / (weights @ squares**2)
        if np.abs(step).max() < 1e-14:
            break
    psi = mean + amplitudes @ shells
    energy = A / 2 * (mean**2 + norms * amplitudes**2 @ (1 - scale * squares) ** 2)
    energy += np.mean(psi**2 * (B / 2 + psi * (C / 3 + D / 4 * psi)))
    return UnitCell(LATTICE_SPACING / float(np.sqrt(scale)), float(energy))


@functools.cache
def _shells() -> tuple[Reals, Reals]:
    """|k|² of each star of symmetric reciprocal vectors, and its sum of waves over the cell."""
    u, v = 2 * np.pi / _POINTS * np.indices((_POINTS, _POINTS)).reshape(2, -1)
    stars: dict[tuple[int, int], Reals] = {}
    for i in range(-9, 10):
        for j in range(-9, 10):
            square = i * i + i * j + j * j
            if 0 < square <= _LARGEST_SQUARE:
                star = (square, max(abs(i), abs(j), abs(i + j)))
                stars[star] = stars.get(star, 0) + np.cos(i * u + j * v)
    order = sorted(stars)
    return np.array([square for square, _ in order], float), np.array([stars[s] for s in order])
