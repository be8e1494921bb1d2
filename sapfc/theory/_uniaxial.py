"""The uniform crystal whose wave vectors are stretched along y by a factor s."""

import numpy as np

from .._checks import Reals
from ..lattice import WAVE_VECTORS
from ..material import Material, dilation_stiffness

KY_SQUARED = WAVE_VECTORS[:, 1] ** 2
_NEWTON_STEPS = 50


def local_hessian(material: Material, phi: Reals) -> Reals:
    """The derivatives of the local part of μ_n with respect to the three real amplitudes."""
    third = phi[[[0, 2, 1], [2, 1, 0], [1, 0, 2]],]
    hessian = 12 * material.D * np.outer(phi, phi) + 2 * material.C * third
    np.fill_diagonal(hessian, material.B + 3 * material.D * (2 * phi @ phi + phi**2))
    return hessian


def amplitudes(material: Material, stretch: float) -> Reals | None:
    """The φ_n at which μ_n = 0, or None if so strained a crystal melts."""
    misfit, beta = KY_SQUARED * (1 - stretch**2), dilation_stiffness(material)
    phi = np.full(3, material.phi)
    for _ in range(_NEWTON_STEPS):
        stiffness = misfit * (material.A * misfit + 2 * beta * misfit @ phi**2)
        linear = stiffness + material.B + 3 * material.D * (2 * phi @ phi - phi**2)
        potential = linear * phi + 2 * material.C * np.roll(phi, 1) * np.roll(phi, 2)
        hessian = local_hessian(material, phi) + np.diag(stiffness)
        hessian += 4 * beta * np.outer(misfit * phi, misfit * phi)
        if np.linalg.eigvalsh(hessian)[0] <= 0:
            return None
        step = np.linalg.solve(hessian, potential)
        phi = phi - step
        if np.abs(step).max() < 1e-13 * abs(material.phi):
            return phi if np.min(phi / material.phi) > 1e-6 else None
    return None


def tension(material: Material, stretch: float) -> float | None:
    """σ^yy = Σ φ_n² (A m_n + βS)(m_n + 4 k_y² s²), with m_n = k_y² (1 − s²); None if it melts."""
    phi = amplitudes(material, stretch)
    if phi is None:
        return None
    misfit = KY_SQUARED * (1 - stretch**2)
    pull = material.A * misfit + dilation_stiffness(material) * misfit @ phi**2
    return float(phi**2 @ (pull * (misfit + 4 * KY_SQUARED * stretch**2)))
