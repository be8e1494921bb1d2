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

    needs_curvature = False
    height: Expression = 0
    """The h that it was made `of`."""

    def __init__(self, basis: FourierBasis, slope: Tangent, hessian: Symmetric) -> None:
        super().__init__(basis)
        self.slope, self.hessian = slope, hessian

    @classmethod
    def of(cls, basis: FourierBasis, h: Expression) -> Self:
        slope = Tangent(basis.derivative(h, X), basis.derivative(h, Y))
        surface = cls(basis, slope, second_derivatives(basis, h))
        surface.height = h
        return surface

    def frozen(self) -> Self:
        """The same surface for good. Its curvature is left out unless the operators need it."""
        workspace, parts = self.basis.workspace, [*self.slope, *self.hessian]
        parts = parts if self.needs_curvature else parts[:2]
        storages = [[workspace.storage(False, axis) for axis in self.basis.axes] for _ in parts]
        Program(
            workspace,
            [(x, storage) for x, twins in zip(parts, storages, strict=True) for storage in twins],
        )()
        hx, hy, *hessian = (source(*twins) for twins in storages)
        surface = type(self)(self.basis, Tangent(hx, hy), Symmetric(*hessian or Surface.hessian))
        surface.height = self.height if self.needs_curvature else 0
        return surface

    def laplacian(self, f: Expression, basis: FourierBasis | None = None) -> Expression:
        return self._helmholtz(f, basis, 0)

    def lattice_operator(
        self, basis: FourierBasis | None = None, q2: float = 1
    ) -> Callable[[Expression], Expression]:
        return lambda f: self._helmholtz(f, basis, q2) / q2

    def _helmholtz(self, f: Expression, basis: FourierBasis | None, q2: float) -> Expression:
        """(q² + Δ) f in divergence form, which is self-adjoint on the grid."""
        basis = basis or self.basis
        jx, jy = (self.sqrt_g * self.inverse_metric) @ self.gradient(f, basis)
        along_y = basis.divergence(jy, Y, f) + self.sqrt_g * (q2 * f)
        return (basis.divergence(jx, X, f) + along_y) * self.inv_sqrt_g


def second_derivatives(basis: FourierBasis, f: Expression) -> Symmetric:
    """D_i D_j f."""
    xx, yy = (basis.second_derivative(f, axis) for axis in (X, Y))
    return Symmetric(xx, basis.mixed_derivative(f), yy)
