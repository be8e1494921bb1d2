"""What the directions of a honeycomb's bonds say. At an angle of zero, one bond lies along y."""

import numpy as np

from ..._checks import Reals


def bond_order(bonds: Reals) -> complex:
    """It is exp(6iθ) for a perfect lattice at the angle θ, and smaller for a polycrystal."""
    return complex(-np.exp(6j * np.arctan2(bonds[..., 1], bonds[..., 0])).mean())


def sublattices(bonds: Reals, angle: float) -> Reals:
    """For each atom with its bonds, +1 if the phases of the waves are 120° there, and else −1."""
    directions = np.sign(np.exp(-1j * angle) * (bonds[..., 0] + 1j * bonds[..., 1]))
    return np.where((directions**3).imag.sum(axis=1) > 0, 1, -1)
