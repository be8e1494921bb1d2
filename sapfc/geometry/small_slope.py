"""The leading order in the slope."""

from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .._engine.storage import X, Y
from .height_field import HeightField
from .tensors import IDENTITY, Symmetric, Tangent, overlap


class SmallSlopeSurface(HeightField):
    """g^ij = δ − pp, √g = 1 and H = ∇²h. Material moves vertically, so nothing is advected."""

    def __init__(self, basis: FourierBasis, p: Tangent, hessian: Symmetric) -> None:
        super().__init__(basis, p, hessian)
        self.inverse_metric = IDENTITY - overlap(p, p)
        self.mean_curvature = IDENTITY.dot(hessian)

    def curvature_force(self, moment: Expression) -> Expression:
        return sum(self.basis.second_derivative(moment, axis) for axis in (X, Y))

    def elastic_force(self, stress: Symmetric, gradients: Symmetric) -> Expression:
        jx, jy = gradients @ self.slope
        return -4 * (self.basis.derivative(jx, X) + self.basis.derivative(jy, Y))

    def area_change(self) -> Expression:
        return 0

    def advection(self, gradient: Tangent) -> Expression:
        return 0
