"""Surfaces that are computed from the derivatives of their height."""

from collections.abc import Callable
from typing import Self

from .._engine.expression import Expression, source
from .._engine.fourier import FourierBasis
from .._engine.program import Program
from .._engine.storage import X, Y
from .surface import Surface
from .tensors import Symmetric, Tangent


class HeightField(Surface):
    """A surface with the slope p = ∇h. A subclass derives the metric and the curvatures."""

    def __init__(self, basis: FourierBasis, slope: Tangent, hessian: Symmetric) -> None:
        super().__init__(basis)
        self.slope, self.hessian = slope, hessian

    @classmethod
    def of(cls, basis: FourierBasis, h: Expression) -> Self:
        hx, hy = basis.derivative(h, X), basis.derivative(h, Y)
        hxx, hyy = basis.second_derivative(h, X), basis.second_derivative(h, Y)
        return cls(basis, Tangent(hx, hy), Symmetric(hxx, basis.derivative(hx, Y), hyy))

    def frozen(self) -> Self:
        """The same surface for good: its slope is computed now, and its curvature left out."""
        workspace = self.basis.workspace
        homes = [[workspace.storage(False, axis) for axis in (X, Y)] for _ in self.slope]
        parts = zip(self.slope, homes, strict=True)
        Program(workspace, [(part, home) for part, twins in parts for home in twins])()
        return type(self)(self.basis, Tangent(*(source(*x) for x in homes)), Surface.hessian)

    def laplacian(self, f: Expression, basis: FourierBasis | None = None) -> Expression:
        return self._helmholtz(f, basis, 0)

    def lattice_operator(
        self, basis: FourierBasis | None = None
    ) -> Callable[[Expression], Expression]:
        return lambda f: self._helmholtz(f, basis, 1)

    def _helmholtz(self, f: Expression, basis: FourierBasis | None, q2: float) -> Expression:
        """(q² + Δ) f in divergence form, which is self-adjoint on the grid."""
        basis = basis or self.basis
        jx, jy = (self.sqrt_g * self.inverse_metric) @ self.gradient(f, basis)
        along_y = basis.divergence(jy, Y, f) + self.sqrt_g * (q2 * f)
        return (basis.divergence(jx, X, f) + along_y) * self.inv_sqrt_g
