"""The triangular lattice that every model describes, in units where its wave number q is 1."""

import math

import numpy as np

from ._checks import Reals

LATTICE_SPACING = 4 * math.pi / math.sqrt(3)
"""Distance a between lattice points, and the width of the rectangular cell."""

CELL_HEIGHT = 4 * math.pi
"""Height of the rectangular cell, which holds two lattice points."""

WAVE_VECTORS = np.array([[-math.sqrt(3) / 2, -0.5], [0.0, 1.0], [math.sqrt(3) / 2, -0.5]])
"""The reciprocal vectors k_n, one to a row."""
WAVE_VECTORS.flags.writeable = False


def turned(vectors: Reals, angle: float) -> Reals:
    """Vectors, one to a row, turned counter-clockwise by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    return vectors @ np.array([[cos, sin], [-sin, cos]])
