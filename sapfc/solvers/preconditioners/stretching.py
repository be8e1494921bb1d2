"""The part of a preconditioner that knows where the sheet is curved.

To move a curved sheet along its normal is to stretch it, with the stiffness V = μ (H² + 2|II|²),
where μ is the shear modulus. That is thousands of times larger on a core's bulge than between the
cores, so no Fourier multiplier can stand for it. With a multiplier K that holds a middling V, and E
the excess over that, the inverse of K + E is taken as a polynomial in K⁻¹E. That costs two more
transforms of a real field.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter
from ...geometry import Surface
from ...geometry.tensors import IDENTITY

# The eigenvalues of 1 + K⁻¹E that the polynomial brings close to one. Its degree is even, so it
# stays positive for all others.
_SPECTRUM = (0.5, 4.0)
# K over the flat polynomial. It leans to the most curved places, to keep them within that range.
_LEANING = np.array([4, 0.7, 1])
# The share of V that is left once the lattice has slid.
_UNRELIEVED = 0.6


class Stretching:
    """Call `solve` while building a program, and `fit` before running it."""

    def __init__(self) -> None:
        self._modulus, self._middling = Parameter(), Parameter()

    def fit(self, shear: float, flat: Reals, support: float) -> Reals:
        """K's polynomial, from the height's `flat` one. Sets E to match; all are per step.

        `support` is what K gets from loads on top of that.
        """
        leaning = _LEANING * flat
        self._modulus.value, self._middling.value = _UNRELIEVED * shear, leaning[0] + support
        return leaning

    def solve(
        self,
        surface: Surface,
        resolve: Callable[[Expression], Expression],
        residual: Expression,
        support: Expression,
    ) -> Expression:
        """About (K + E)⁻¹ `residual`, where `resolve` applies K⁻¹. `support` is the loads' V."""
        # The slope's effect on the curvatures is averaged over the directions.
        h = surface.hessian
        squares = (IDENTITY.dot(h) ** 2 + 2 * h.dot(h)) * (surface.inv_sqrt_g**2) ** 2
        excess = self._modulus * squares + support - self._middling
        c0, c1, c2 = _inverse_polynomial()
        result = resolve(residual)
        for factor in (c2 / c1, c1 / c0):
            result = resolve(residual + factor * (excess * result))
        return c0 * result


@functools.cache
def _inverse_polynomial() -> list[float]:
    """The quadratic in μ whose product with 1 + μ is nearest to one."""
    ripple = Chebyshev.basis(3, domain=_SPECTRUM).convert(kind=Polynomial)
    inverse = Polynomial(-ripple.coef[1:] / ripple.coef[0])(Polynomial([1, 1]))
    return [float(c) for c in inverse.coef]
