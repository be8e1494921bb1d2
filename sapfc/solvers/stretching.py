"""The part of a preconditioner that knows where the sheet is curved.

To move a curved sheet along its normal is to stretch it, with the stiffness V = 3Aφ²(H² + 2|II|²).
That is thousands of times larger on a core's bulge than between the cores, so no Fourier multiplier
can stand for it. With a multiplier K that holds a middling V, and E the excess over that, the
inverse of K + E is taken as a polynomial in K⁻¹E. That costs two more transforms of a real field.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._checks import Reals
from .._engine.graph import Value, call
from .._kernels import algebra, monge
from ..models.system import System
from ..models.terms import Terms
from .preconditioner import amplitude

# The eigenvalues of 1 + K⁻¹E that the polynomial brings close to one. Its degree is even, so it
# stays positive for all others.
_SPECTRUM = (0.5, 4.0)
# K over the flat cubic. It leans towards the most curved places, to keep them within that range.
_LEANING = np.array([4, 0.7, 1, 1])
# The share of V that is left once the lattice has slid.
_UNRELIEVED = 0.6


class Stretching:
    """Call `solve` while building a program, and `fit` before running it."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._constants = np.zeros(2)

    def fit(self, patterns: Reals, tau: float, flat: Reals) -> Reals:
        """K's cubic, from the height's `flat` one. Sets E to match; all three are per step."""
        system, cubic = self._system, _LEANING * flat
        modulus = 3 * system.material.A * amplitude(system, patterns) ** 2
        self._constants[:] = tau * system.fields[-1].mobility * _UNRELIEVED * modulus, cubic[0]
        return cubic

    def solve(self, terms: Terms, resolve: Callable[[Value], Value], residual: Value) -> Value:
        """About (K + E)⁻¹ `residual`, where `resolve` applies K⁻¹."""
        assert terms.shrink is not None
        excess = call(monge.stretching, *terms.hessian, terms.shrink, self._constants)
        c0, c1, c2 = _inverse_polynomial()
        result = resolve(residual)
        for factor in (c2 / c1, c1 / c0):
            result = resolve(call(algebra.add_inner, excess, result, residual, (factor,)))
        return call(algebra.scale, result, (c0,))


@functools.cache
def _inverse_polynomial() -> list[float]:
    """The quadratic in μ whose product with 1 + μ is nearest to one."""
    ripple = Chebyshev.basis(3, domain=_SPECTRUM).convert(kind=Polynomial)
    inverse = Polynomial(-ripple.coef[1:] / ripple.coef[0])(Polynomial([1, 1]))
    return [float(c) for c in inverse.coef]
