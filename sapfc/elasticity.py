"""Elastic laws: the energy w per unstrained area, as a function of Green's strain."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _checks
from ._checks import Reals
from .errors import InputError
from .material import Material
from .unit_system import Units, scale

Term = tuple[int, int, int, float]
"""(i, j, k, c) stands for c I^i J₂^j J₃^k."""

# In N/m. Wei, Fragneaud, Marianetti and Kysar, Phys. Rev. B 80, 205407 (2009), in invariants.
_GRAPHENE: list[Term] = [
    (2, 0, 0, 104.625), (3, 0, 0, -164.6667), (4, 0, 0, 134.0065), (5, 0, 0, -48.1844),
    (0, 1, 0, 74.425), (1, 1, 0, -294.525), (2, 1, 0, 290.7734), (3, 1, 0, -174.638),
    (0, 2, 0, 70.5346), (1, 2, 0, -47.3047),
    (0, 0, 1, -10.3083), (1, 0, 1, 63.6937), (2, 0, 1, 78.2349),
    (0, 1, 1, -69.6395),
]  # fmt: skip
_STEP = 1e-4  # of finite differences in a strain or a stretch
# A polynomial may turn up again far past its peak, so these shares of a strain are tested too.
_ON_THE_WAY = (1.0, 0.8, 0.6, 0.4, 0.2)


class Elasticity:
    """The energy w of a sheet per unstrained area, as a function of Green's strain ε.

    The strain is in the lattice's frame, where x is the zigzag direction. Its invariants are
    I = ε_xx + ε_yy, J₂ = s² + t² and J₃ = s³ − 3st², with s = ε_xx − ε_yy and t = 2ε_xy.

    Args:
        law: rows (i, j, k, c) of the polynomial w = Σ c I^i J₂^j J₃^k, or else a function
            w(xx, xy, yy) in arithmetic and NumPy's functions. w is in the model's energies per
            area. A run file can store a polynomial, but not a function.

    Examples:
        >>> soft = sapfc.Elasticity([(2, 0, 0, 0.9), (0, 1, 0, 0.6), (3, 0, 0, -2)])
        >>> print(f"{soft.energy_density(0.01, 0, 0):.3e}")
        1.480e-04
    """

    def __init__(self, law: Iterable[Sequence[float]] | Callable[[Any, Any, Any], Any]) -> None:
        self._law = law if callable(law) else _checked_terms(law)
        try:
            at_rest, moduli = self.energy_density(*np.zeros(3)), stiffness_at_rest(self)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"law must be a function of (xx, xy, yy) that works on arrays, without an `if`, "
                f"but: {error}"
            ) from None
        if not (
            np.ndim(moduli) and np.isfinite(moduli).all() and np.linalg.eigvalsh(moduli)[0] > 0
        ):
            raise InputError(
                "This law does not resist every small strain; it needs positive terms in I² and J₂."
            )
        if abs(at_rest) > 1e-12 * moduli.max():
            raise InputError(f"This law has w = {at_rest:g} without a strain; subtract that.")

    @classmethod
    def graphene(cls, units: Units) -> "Elasticity":
        """The fifth-order law of Wei and others (2009), which holds up to graphene's strength.

        Args:
            units: those of the sheet, such as ``sapfc.units.preset("graphene")``.

        Returns:
            The law, with Y = 348 N/m and ν = 0.169 at small strains.
        """
        size = scale(_checks.instance("units", units, Units), "N/m")
        return cls([(i, j, k, c / size) for i, j, k, c in _GRAPHENE])

    def energy_density(self, xx: Any, xy: Any, yy: Any) -> Any:
        """Evaluate the law.

        Args:
            xx: ε_xx, a number or an array.
            xy: ε_xy.
            yy: ε_yy.

        Returns:
            w, in the model's energies per unstrained area.
        """
        if callable(self._law):
            return self._law(xx, xy, yy)
        s, t = xx - yy, 2 * xy
        s2, t2 = s * s, t * t
        return _polynomial(self._law, (xx + yy, s2 + t2, s * (s2 - 3 * t2)))

    def __repr__(self) -> str:
        law = self._law
        return f"Elasticity({law!r})" if callable(law) else f"<Elasticity of {len(law)} terms>"


@functools.lru_cache(maxsize=16)
def hooke(material: Material) -> Elasticity:
    """The quadratic law with the material's two moduli."""
    Y, nu = material.young_modulus, material.poisson_ratio
    return Elasticity([(2, 0, 0, Y / (4 * (1 - nu))), (0, 1, 0, Y / (4 * (1 + nu)))])


def describe_elasticity(elasticity: Elasticity | None) -> Any:
    """A law as plain data."""
    law = elasticity and elasticity._law  # noqa: SLF001
    return "callable" if callable(law) else law and [list(term) for term in law]


def stiffness_at_rest(elasticity: Elasticity) -> Reals:
    """The second derivatives of w with respect to (ε_xx, 2ε_xy, ε_yy), at no strain."""
    steps = _STEP * np.diag([1, 0.5, 1])
    a, b = steps[:, :, None], steps[:, None, :]
    w = elasticity.energy_density
    return (w(*a + b) - w(*a - b) - w(*b - a) + w(*-a - b)) / (4 * _STEP**2)


def lame_moduli(elasticity: Elasticity) -> tuple[float, float]:
    """λ and μ at no strain; for a law that is not isotropic, their means over all directions."""
    (xx, _, across), (_, shear, _), (_, _, yy) = stiffness_at_rest(elasticity)
    return float(xx + yy + 6 * across - 4 * shear) / 8, float(xx + yy - 2 * across + 4 * shear) / 8


def is_past_peak(elasticity: Elasticity, strain: Reals) -> NDArray[np.bool_]:
    """For each column (xx, xy, yy), whether the forces per unstrained width have begun to fall."""
    with np.errstate(all="ignore"):
        return np.any([_is_softening(elasticity, share * strain) for share in _ON_THE_WAY], axis=0)


def _is_softening(elasticity: Elasticity, strain: Reals) -> NDArray[np.bool_]:
    """Whether w is not convex in the two principal stretches."""
    xx, xy, yy = strain
    mean, radius, angle = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy), np.arctan2(2 * xy, xx - yy)
    cos, sin = np.cos(angle), np.sin(angle)
    first, second = np.sqrt(1 + 2 * (mean + radius)), np.sqrt(1 + 2 * (mean - radius))

    def w(i: int, j: int) -> Reals:
        e1, e2 = ((first + i * _STEP) ** 2 - 1) / 2, ((second + j * _STEP) ** 2 - 1) / 2
        mean, radius = (e1 + e2) / 2, (e1 - e2) / 2
        return elasticity.energy_density(mean + radius * cos, radius * sin, mean - radius * cos)

    here = 2 * w(0, 0)
    w11, w22 = w(1, 0) + w(-1, 0) - here, w(0, 1) + w(0, -1) - here
    w12 = (w(1, 1) + w(-1, -1) - here - w11 - w22) / 2
    return ~((w11 > 0) & (w11 * w22 > w12**2))


def _checked_terms(law: Any) -> list[Term]:
    rows = _checks.array("law", list(law) if isinstance(law, Iterable) else law)
    if rows.ndim != 2 or rows.shape[1] != 4 or not np.isin(rows[:, :3], range(13)).all():
        raise InputError(
            "law needs rows (i, j, k, c) for c I^i J₂^j J₃^k, with whole powers from 0 to 12."
        )
    return [(int(i), int(j), int(k), c) for i, j, k, c in rows.tolist()]


def _polynomial(terms: Sequence[Sequence[Any]], variables: Sequence[Any]) -> Any:
    """By Horner's rule in the first variable, and then in the others."""
    if not variables:
        return math.fsum(c for (c,) in terms)
    total: Any = 0
    for power in range(max((term[0] for term in terms), default=-1), -1, -1):
        factor = _polynomial([term[1:] for term in terms if term[0] == power], variables[1:])
        total = total * variables[0] + factor
    return total
