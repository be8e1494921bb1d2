"""The exact buckled state of the sAPFC: an elastica of uniform stretch.

With the elliptic parameter m, the complete integrals K(m) and E(m), and the box length L, the
arc length is S = L/(2E/K − 1), α = 4K/S, and the wave vectors are stretched by s = (1 − ε)L/S.
The normal force vanishes where σ^yy(s) = κα²(2m − 1), and the height is then 2√m/α.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..grid import Grid
from ..material import Material
from ._uniaxial import tension

# Steps of s small enough not to jump over the peak of the compressive stress.
_STRETCH_STEP = 1e-3
# At this m the steepest part of the elastica is vertical.
_OVERHANG = 0.5


def critical_strain(material: Material, *, length: float) -> float:
    """The strain along y beyond which a flat sheet buckles.

    Args:
        material: gives the moduli and κ.
        length: the side L of the box along y, in the model's lengths.

    Returns:
        The strain E_yy, as a negative fraction.
    """
    _checks.instance("material", material, Material)
    load = material.kappa * (2 * math.pi / _checks.positive("length", length)) ** 2
    stretch = _first_balance(material, lambda _: -load, limit=math.inf)
    assert stretch is not None
    return 1 - stretch


def buckling_height(material: Material, *, strain: float, length: float) -> float:
    """The exact height of one buckled wave.

    Args:
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.
        length: the side L of the box along y, in the model's lengths.

    Returns:
        The height H, half the distance from trough to crest, in the model's lengths; 0 if the
        sheet stays flat.

    Examples:
        >>> material = sapfc.Material.triangular()
        >>> height = sapfc.theory.buckling_height(material, strain=-0.025, length=200)
        >>> print(f"{height:.1f}")
        10.0
    """
    m, alpha = _elastica(material, strain, length)
    return 2 * math.sqrt(m) / alpha


def buckling_profile(grid: Grid, material: Material, *, strain: float) -> Reals:
    """The exact buckled height field, with its crest at y = ly/4 like `surfaces.mode`.

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        material: gives the moduli and κ.
        strain: ε = E_yy, as a fraction; negative in compression.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.
    """
    _checks.instance("grid", grid, Grid)
    m, alpha = _elastica(material, strain, grid.ly)
    # The chord rises with the scaled arc length u, so bisection inverts it.
    target = alpha * ((grid.y - grid.ly / 4) % grid.ly)
    low, width = np.zeros_like(target), 4 * special.ellipk(m)
    for _ in range(54):
        width /= 2
        middle = low + width
        short = _chord(middle, m) < target
        low = np.where(short, middle, low)
    height = 2 * math.sqrt(m) / alpha * special.ellipj(low, m)[1]
    return np.repeat(height[:, None], grid.nx, axis=1)


def _elastica(material: Material, strain: float, length: float) -> tuple[float, float]:
    """The parameter m and the rate α of the steady state."""
    _checks.instance("material", material, Material)
    length = _checks.positive("length", length)
    flat_stretch = 1 - _checks.number("strain", strain)
    flat = 0.0, 2 * math.pi / length
    if flat_stretch <= 1:
        return flat
    if flat_stretch * _chord_per_arc(_OVERHANG) >= 1:
        raise InputError(
            f"strain is {strain:g}, at which the sheet overhangs and has no height field; give "
            f"more than {1 - 1 / _chord_per_arc(_OVERHANG):.3f}."
        )

    def shape(stretch: float) -> tuple[float, float]:
        ratio = stretch / flat_stretch
        if ratio >= 1:
            return flat
        m = _root(lambda m: _chord_per_arc(m) - ratio, 0, _OVERHANG)
        return m, float(4 * special.ellipk(m) * ratio / length)

    def bending_load(stretch: float) -> float:
        m, alpha = shape(stretch)
        return material.kappa * alpha**2 * (2 * m - 1)

    stretch = _first_balance(material, bending_load, limit=flat_stretch)
    return flat if stretch is None else shape(stretch)


def _chord(u: Reals, m: float) -> Reals:
    """2E(am u) − u by Jacobi's zeta series; SciPy's E(φ|m) errs at some simple fractions of K."""
    quarter = special.ellipk(m)
    nome = np.exp(-np.pi * special.ellipkm1(m) / quarter)
    n = np.arange(1, 13)
    zeta = np.sin(np.outer(u, n) * np.pi / quarter) @ (nome**n / (1 - nome ** (2 * n)))
    return _chord_per_arc(m) * u + 4 * np.pi / quarter * zeta


def _chord_per_arc(m: float) -> float:
    return float(2 * special.ellipe(m) / special.ellipk(m) - 1)


def _first_balance(
    material: Material, load: Callable[[float], float], *, limit: float
) -> float | None:
    """The least stretch in [1, limit] at which the crystal's stress equals `load`, if any."""

    def excess(stretch: float) -> float:
        stress = tension(material, stretch)
        if stress is None:
            raise InputError(
                f"The crystal melts at a strain of about {1 - stretch:.3f}, before it buckles; "
                f"use a longer sheet, less strain, or a kappa below {material.kappa:g}."
            )
        return stress - load(stretch)

    low = 1.0
    while low < limit:
        high = min(low + _STRETCH_STEP, limit)
        if excess(high) < 0:
            return _root(excess, low, high)
        low = high
    return None


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(optimize.brentq(function, low, high, xtol=1e-17, rtol=1e-15))
