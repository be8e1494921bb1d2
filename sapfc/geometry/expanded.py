"""The Monge patch with its Laplacian written out, as in the paper."""

from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .height_field import second_derivatives
from .monge import MongeSurface


class ExpandedMongeSurface(MongeSurface):
    """Δf = g^ij D_i D_j f + b^k D_k f, with b = −H p/√g.

    No derivative is nested, which suits stencils. But this form is not self-adjoint on the grid, so
    it keeps no mass, and its potentials are not quite the gradient of an energy.
    """

    needs_curvature = True

    def _helmholtz(self, f: Expression, basis: FourierBasis | None, q2: float) -> Expression:
        b = self.slope * (-self.mean_curvature * self.inv_sqrt_g)
        second = second_derivatives(basis or self.basis, f)
        return self.inverse_metric.dot(second) + b.dot(self.gradient(f, basis)) + q2 * f
