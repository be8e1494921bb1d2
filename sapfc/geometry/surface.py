"""What all surfaces have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .._engine.storage import X, Y
from .tensors import IDENTITY, Symmetric, Tangent


class Surface(ABC):
    """The geometry of a height h(x, y), which is flat unless a subclass says otherwise.

    Operators take the `basis` of an amplitude, which makes their derivative D = ∂ + ik. Without
    one they act on real fields.
    """

    slope = Tangent(0, 0)
    hessian = Symmetric(0, 0, 0)
    inverse_metric = IDENTITY
    sqrt_g: Expression = 1
    inv_sqrt_g: Expression = 1
    mean_curvature: Expression = 0
    gaussian_curvature: Expression = 0

    def __init__(self, basis: FourierBasis) -> None:
        self.basis = basis

    def gradient(self, f: Expression, basis: FourierBasis | None = None) -> Tangent:
        """D_i f."""
        return Tangent(*((basis or self.basis).derivative(f, axis) for axis in (X, Y)))

    @abstractmethod
    def laplacian(self, f: Expression, basis: FourierBasis | None = None) -> Expression:
        """Δf, the Laplace–Beltrami operator."""

    @abstractmethod
    def lattice_operator(
        self, basis: FourierBasis | None = None, q2: float = 1
    ) -> Callable[[Expression], Expression]:
        """1 + Δ/q², for a lattice of wave number q. For an amplitude, that is G_n."""

    def curvature_force(self, moment: Expression) -> Expression:
        """The derivative along the normal of an energy whose slope with respect to H is `moment`.

        It leaves out the change of the area.
        """
        H, K = self.mean_curvature, self.gaussian_curvature
        return self.laplacian(moment) + moment * (H**2 - 2 * K)

    def elastic_force(self, stress: Symmetric, gradients: Symmetric) -> Expression:
        """The derivative along the normal of an elastic energy with this `stress`: −σ^ij II_ij.

        `gradients` is −½ its derivative with respect to g^ij, at a fixed area.
        """
        return -stress.dot(self.hessian) * self.inv_sqrt_g

    def area_change(self) -> Expression:
        """The derivative of the area along the normal, per unit area."""
        return -self.mean_curvature

    def advection(self, gradient: Tangent) -> Expression:
        """p·Df / g: a field's change per unit of height, as material moves along the normal."""
        return (self.slope * self.inv_sqrt_g**2).dot(gradient)
