"""Lattices, in units where the wave number q is 1."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ._checks import Reals


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice by its shortest reciprocal vectors k_n, one to a row and one of each ± pair."""

    wave_vectors: Reals

    def __post_init__(self) -> None:
        self.wave_vectors.flags.writeable = False

    def partners(self, n: int) -> list[tuple[int, int]]:
        """Each pair (l, m) with k_n + k_l + k_m = 0."""
        k = self.wave_vectors
        pairs = itertools.combinations(range(len(k)), 2)
        return [pair for pair in pairs if np.abs(k[[n, *pair]].sum(axis=0)).max() < 1e-9]

    def strained(self, strain: Reals) -> Reals:
        """The wave vectors k_n − Eᵀk_n under the displacement u = E·r."""
        return self.wave_vectors - self.wave_vectors @ strain


TRIANGULAR = Lattice(np.array([[-math.sqrt(3) / 2, -0.5], [0.0, 1.0], [math.sqrt(3) / 2, -0.5]]))
"""The lattice of every built-in model; a honeycomb is its negative."""

WAVE_VECTORS = TRIANGULAR.wave_vectors

LATTICE_SPACING = 4 * math.pi / math.sqrt(3)
"""Its distance a between lattice points, and the width of its rectangular cell."""

CELL_HEIGHT = 4 * math.pi
"""Height of the rectangular cell, which holds two lattice points."""


def turned(vectors: Reals, angle: float) -> Reals:
    """Vectors, one to a row, turned counter-clockwise by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    return vectors @ np.array([[cos, sin], [-sin, cos]])
