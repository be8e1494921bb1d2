"""Sheets that lie on something, in the Föppl–von Kármán theory: wrinkles, drumheads and bubbles."""

import math

import numpy as np

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..material import Material

# From Hencky's series for a membrane, with σ_rr + σ_θθ = 0 at the rim.
_BUBBLE = 0.974678
# Of pR⁴√(Y/κ³). Beyond it the bend at the rim is too narrow to be resolved.
_HIGHEST_LOAD = 1e9


def wrinkle_wavelength(material: Material, *, stiffness: float) -> float:
    """The wavelength 2π(κ/K)^¼ at which a compressed sheet on a foundation first wrinkles.

    Args:
        material: gives κ.
        stiffness: the foundation's K, in energies per length⁴.

    Returns:
        The wavelength, in the model's lengths.
    """
    return 2 * math.pi * (_kappa(material) / _checks.positive("stiffness", stiffness)) ** 0.25


def wrinkle_height(material: Material, *, strain: float, stiffness: float) -> float:
    """The height of stripes of that wavelength: (Hq)² = −4(ε + 2√(κK)/(λ + 2μ)).

    Args:
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.
        stiffness: the foundation's K, in energies per length⁴.

    Returns:
        The height H, half the distance from trough to crest, in the model's lengths; 0 if the
        sheet stays flat.
    """
    length = wrinkle_wavelength(material, stiffness=stiffness) / (2 * math.pi)
    modulus = material.lame_lambda + 2 * material.shear_modulus
    onset = -2 * math.sqrt(material.kappa * stiffness) / modulus
    return 2 * length * math.sqrt(max(onset - _checks.number("strain", strain), 0.0))


def drumhead_height(material: Material, *, radius: float, pressure: float) -> float:
    """How far a pressure lifts the centre of a round sheet that is clamped without tension.

    Args:
        material: gives Y, ν and κ.
        radius: R, in the model's lengths.
        pressure: p, from below, in energies per volume.

    Returns:
        The height, in the model's lengths: from the plate's pR⁴/64κ to a membrane's, which grows
        as R(pR/Y)^⅓.
    """
    from scipy.integrate import solve_bvp

    kappa, nu = _kappa(material), material.poisson_ratio
    R, p = _checks.positive("radius", radius), _checks.number("pressure", pressure)
    thickness = math.sqrt(kappa / material.young_modulus)
    load = abs(p) * R * R * R * R / (kappa * thickness)
    if not math.isfinite(load):
        raise InputError("The drumhead's load is too large for a number; check its units.")
    if load > _HIGHEST_LOAD:
        # The bend lowers a membrane by a constant, so the height is linear in the load's cube root.
        high, low = (
            drumhead_height(material, radius=R, pressure=p * (share * _HIGHEST_LOAD / load))
            for share in (0.8**3, 0.4**3)
        )
        return high + (high - low) * ((load / _HIGHEST_LOAD) ** (1 / 3) - 0.8) / 0.4

    def solved(load: float, r: Reals, guess: Reals) -> tuple[Reals, Reals]:
        """The unknowns are h′/r and σ_rr, each with its slope, and h; all scaled to about one."""
        size = load / (64 + load ** (2 / 3))

        def slopes(r: Reals, y: Reals) -> Reals:
            bend = size**2 * y[2] * y[0] + (64 + load ** (2 / 3)) / 2
            return np.array([y[1], bend, y[3], -(y[0] ** 2) / 2, r * y[0]])

        def ends(centre: Reals, rim: Reals) -> Reals:
            return np.array([centre[1], centre[3], rim[0], rim[3] + (1 - nu) * rim[2], rim[4]])

        over_r = np.diag([0.0, -3, 0, -3, 0])
        found = solve_bvp(slopes, ends, r, guess, S=over_r, tol=1e-5, max_nodes=100_000)
        if not found.success:
            raise InputError(f"The drumhead's equations were not solved: {found.message}")
        return found.x, found.y

    r, y = np.linspace(0, 1, 50), np.zeros((5, 50))
    for each in load / 10.0 ** np.arange(int(math.log10(max(load, 1))), -1, -1):
        r, y = solved(each, r, y)
    return math.copysign(y[4, 0] * thickness * load / (64 + load ** (2 / 3)), p)


def bubble_aspect(material: Material, *, adhesion: float) -> float:
    """The height over the radius of a wide bubble, on a substrate without friction.

    Args:
        material: gives Y.
        adhesion: Γ, in energies per area.

    Returns:
        The ratio 0.975 (Γ/Y)^¼, whatever the bubble's volume.
    """
    modulus = _checks.instance("material", material, Material).young_modulus
    return _BUBBLE * (_checks.positive("adhesion", adhesion) / modulus) ** 0.25


def _kappa(material: Material) -> float:
    return _checks.positive("kappa", _checks.instance("material", material, Material).kappa)
