"""The forms for supported sheets, against their limits and against other derivations."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import sapfc
from sapfc import theory

MATERIAL = sapfc.Material.honeycomb(kappa=0.21)
Y, R = MATERIAL.young_modulus, 170.0


def test_wrinkles_minimise_the_energy_of_a_stripe():
    modulus = MATERIAL.lame_lambda + 2 * MATERIAL.shear_modulus

    def energy(unknowns):
        H, q = unknowns[0], 2 * np.pi / unknowns[1]
        return 1e6 * (modulus / 2 * (H**2 * q**2 / 4 - 0.01) ** 2 + H**2 * (0.21 * q**4 + 2e-6) / 4)

    best = minimize(energy, [2, 100], method="Nelder-Mead", options={"xatol": 1e-6}).x
    found = (
        theory.wrinkle_height(MATERIAL, strain=-0.01, stiffness=2e-6),
        theory.wrinkle_wavelength(MATERIAL, stiffness=2e-6),
    )
    assert found == pytest.approx(best, rel=1e-5)
    assert theory.wrinkle_height(MATERIAL, strain=-0.004, stiffness=2e-6) == 0


def test_a_drumhead_is_a_plate_at_first_and_henckys_membrane_in_the_end():
    def height(pressure, material=MATERIAL):
        return theory.drumhead_height(material, radius=R, pressure=pressure)

    assert height(-1e-11) == pytest.approx(-1e-11 * R**4 / (64 * 0.21), rel=1e-5)
    assert height(0) == 0
    # Hencky's coefficient for ν = 0.3 is 0.653.
    other = MATERIAL.replace(poisson_ratio=0.3)
    membrane = 0.653 * R * (0.2 * R / other.young_modulus) ** (1 / 3)
    assert height(0.2, other) == pytest.approx(membrane, rel=3e-3)
    assert height(-2e8, other) == pytest.approx(-1000 * membrane, rel=1e-3)
    last = 1e9 * np.sqrt(0.21**3 / MATERIAL.young_modulus) / R**4  # the last that is solved
    assert height(1.001 * last) / height(0.999 * last) == pytest.approx(1.002 ** (1 / 3), abs=2e-5)


def test_the_bubbles_constant_follows_from_henckys_series():
    # With p = Y = 1 and t = r², the radial stress N has (tN)″ N² = −1/32, and h′ = −r/2N.
    t = np.polynomial.Polynomial([0, 1])
    N = t**0
    for _ in range(30):
        N -= ((t * N).deriv(2) * N**2 + 1 / 32).cutdeg(29).integ(2) // t
    rim = brentq((t * N).deriv(), 1, 25)
    points, weights = np.polynomial.legendre.leggauss(40)
    points, weights = rim * (points + 1) / 2, rim * weights / 2
    height, volume = weights @ (1 / (4 * N(points))), weights @ (np.pi * points / (4 * N(points)))
    adhesion = 5 * volume / (4 * np.pi * rim)
    found = theory.bubble_aspect(MATERIAL, adhesion=adhesion * Y)
    assert found == pytest.approx(height / np.sqrt(rim), rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.wrinkle_wavelength(MATERIAL.replace(kappa=0), stiffness=2), "kappa"),
        (lambda: theory.wrinkle_height(MATERIAL, strain=-0.1, stiffness=-2), "stiffness"),
        (lambda: theory.drumhead_height(MATERIAL, radius=R, pressure=1e305), "too large"),
        (lambda: theory.bubble_aspect(MATERIAL, adhesion=0), "adhesion"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(sapfc.InputError, match=message):
        call()
