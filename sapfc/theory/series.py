"""The buckled height H as series in the strain ε and in ε₀ = −κQ²/(λ + 2μ), with Q = 2π/length.

They are those of Benoit-Maréchal, Nitschke, Voigt and Salvalaglio. Each function returns H, and 0
where its series for (HQ)² is negative.
"""

import math

import numpy as np

from .. import _checks
from ..errors import InputError
from ..material import Material
from ._uniaxial import KY_SQUARED, local_hessian

_ORDERS = ((2, 3), (3, 3), (3, 5), (4, 5))


def foppl_von_karman_height(material: Material, *, strain: float, length: float) -> float:
    """The height that the Föppl–von Kármán equations give: (HQ)² = −4(ε − ε₀).

    Args:
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.
        length: the side L of the box along y, in the model's lengths.

    Returns:
        The height H, half the distance from trough to crest, in the model's lengths; 0 if the
        sheet stays flat.
    """
    return buckling_series(material, strain=strain, length=length, order=(2, 3))


def buckling_series(
    material: Material, *, strain: float, length: float, order: tuple[int, int] = (4, 5)
) -> float:
    """The sAPFC height, leaving out terms O(ε₀^i, (HQ)^j).

    Args:
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.
        length: the side L of the box along y, in the model's lengths.
        order: (i, j): (2, 3), which is Föppl–von Kármán, (3, 3), (3, 5) or (4, 5).

    Returns:
        The height H, half the distance from trough to crest, in the model's lengths; 0 if the
        sheet stays flat.
    """
    e, e0, wave_number = _variables(material, strain, length)
    order = tuple(order) if isinstance(order, list) else order
    if not isinstance(order, tuple) or order not in _ORDERS:
        raise InputError(f"order is {order!r}; choose from {', '.join(map(str, _ORDERS))}.")
    square = -4 * (e - e0)
    if order >= (3, 3):
        _require_a_third(material)
        square += 10 * e0 * e
    if order >= (3, 5):
        square += 7 / 6 * (e - e0) ** 2
    if order >= (4, 5):
        square += -49 / 72 * e**3 + 19 / 2 * e**2 * e0 + 245 / 24 * e0**2 * e
        square -= 73 / 36 * e0**3 * (1 + 32 / 73 * _softening(material))
    return _height(square, e, e0, wave_number)


def small_slope_series(material: Material, *, strain: float, length: float) -> float:
    """The height for ``geometry="small-slope"``, to third order in the strains.

    Args:
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.
        length: the side L of the box along y, in the model's lengths.

    Returns:
        The height H, half the distance from trough to crest, in the model's lengths; 0 if the
        sheet stays flat.
    """
    e, e0, wave_number = _variables(material, strain, length)
    _require_a_third(material)
    square = -4 * (e - e0) - 19 / 2 * (e**2 + e0**2) + 29 * e0 * e
    square += -361 / 8 * e**3 + 1177 / 6 * e**2 * e0 - 4235 / 24 * e0**2 * e
    # The paper prints 32/152. Only 32/1527 gives the threshold that both geometries must share.
    square += 509 / 12 * e0**3 * (1 - 32 / 1527 * _softening(material))
    return _height(square, e, e0, wave_number)


def _require_a_third(material: Material) -> None:
    if material.poisson_ratio != 1 / 3:
        raise InputError(
            f"The higher orders are derived for a poisson_ratio of 1/3, not "
            f"{material.poisson_ratio:g}; use buckling_height, which is exact for any."
        )


def _variables(material: Material, strain: float, length: float) -> tuple[float, float, float]:
    """ε, ε₀ and Q."""
    _checks.instance("material", material, Material)
    wave_number = 2 * math.pi / _checks.positive("length", length)
    modulus = material.lame_lambda + 2 * material.shear_modulus
    threshold = -material.kappa * wave_number * wave_number / modulus
    strain = _checks.number("strain", strain)
    if strain <= -1:
        raise InputError(
            f"strain is {strain:g}; give a fraction above −1, such as −0.025 for 2.5%."
        )
    # Beyond these bounds the sheet is flat anyway, and the powers might overflow.
    return min(strain, 1.0), max(threshold, -2.0), wave_number


def _height(square: float, strain: float, threshold: float, wave_number: float) -> float:
    # Far on the flat side of the threshold the higher powers turn the series positive again.
    if strain >= threshold / 2:
        return 0.0
    return math.sqrt(max(square, 0.0)) / wave_number


def _softening(material: Material) -> float:
    """(φ₁ + 8φ₂)/φ, where φ_n ε² is the change of the amplitudes under a strain ε."""
    hessian = local_hessian(material, np.full(3, material.phi))
    change = np.linalg.solve(hessian, -4 * material.A * KY_SQUARED**2)
    return float(change[0] + 8 * change[1])
