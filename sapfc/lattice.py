"""Lattices, in units where the wave number q is 1."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Reals
from .errors import InputError


class Lattice:
    """A lattice, given by the waves of its density.

    Args:
        wave_vectors: k_n, one to a row, and only one of each ± pair. The first two must span the
            reciprocal lattice. The shortest should have the length 1.

    Attributes:
        burgers_vectors: the shortest lattice vectors, one to a row.
        spacing: their length a.

    Examples:
        >>> square = sapfc.extend.Lattice([(1, 0), (0, 1), (1, 1), (1, -1)])
        >>> round(square.spacing, 3), len(square.burgers_vectors)
        (6.283, 4)
    """

    def __init__(self, wave_vectors: ArrayLike) -> None:
        self.wave_vectors = k = _checks.array("wave_vectors", wave_vectors).copy()
        if k.ndim != 2 or k.shape[1] != 2 or np.linalg.matrix_rank(k[:2]) < 2:
            raise InputError("wave_vectors needs rows (k_x, k_y), the first two not parallel.")
        primitive = 2 * np.pi * np.linalg.inv(k[:2]).T
        orders = k @ primitive.T / (2 * np.pi)
        waves = {tuple(sign * order) for order in orders.round() for sign in (1, -1)}
        if np.abs(orders - orders.round()).max() > 1e-9 or len(waves) < 2 * len(k):
            raise InputError(
                "Each wave vector must be a sum of whole multiples of the first two, and only one "
                "of k and −k may be given."
            )
        vectors = np.array([n for n in itertools.product(range(-4, 5), repeat=2) if any(n)])
        lengths = np.linalg.norm(vectors @ primitive, axis=1)
        self.spacing = float(lengths.min())
        self.burgers_vectors: Reals = vectors[lengths < 1.000001 * self.spacing] @ primitive
        k.flags.writeable = self.burgers_vectors.flags.writeable = False

    def average(self, amplitudes: Sequence[Any], power: int) -> Any:
        """Average a power of the density's waves over one cell.

        Args:
            amplitudes: η_n, as numbers, arrays, or the fields of an energy.
            power: p, a whole number.

        Returns:
            The mean of [Σ 2 Re(η_n exp(i k_n·r))]^p: the products whose wave vectors sum to zero.
        """
        k, total = np.vstack([self.wave_vectors, -self.wave_vectors]), 0
        waves = [*amplitudes, *(eta.conjugate() for eta in amplitudes)]
        for choice in itertools.combinations_with_replacement(range(len(k)), power):
            if np.abs(k[list(choice)].sum(axis=0)).max() < 1e-9:
                repeats = math.prod(map(math.factorial, Counter(choice).values()))
                product = math.prod(waves[n] for n in choice)
                total += math.factorial(power) // repeats * product.real
        return total


TRIANGULAR = Lattice([(-math.sqrt(3) / 2, -0.5), (0, 1), (math.sqrt(3) / 2, -0.5)])
"""The lattice of every built-in model; a honeycomb is its negative."""

WAVE_VECTORS = TRIANGULAR.wave_vectors

LATTICE_SPACING = 4 * math.pi / math.sqrt(3)
"""Its distance a between lattice points, and the width of its rectangular cell."""

CELL_HEIGHT = 4 * math.pi
"""Height of the rectangular cell, which holds two lattice points."""


def strained(wave_vectors: Reals, strain: Reals) -> Reals:
    """The wave vectors k_n − Eᵀk_n under the displacement u = E·r."""
    return wave_vectors - wave_vectors @ strain


def turned(vectors: Reals, angle: float) -> Reals:
    """Vectors, one to a row, turned counter-clockwise by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    return vectors @ np.array([[cos, sin], [-sin, cos]])
