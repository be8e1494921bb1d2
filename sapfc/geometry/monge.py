"""The full geometry of a height field."""

from .._engine.expression import sqrt
from .._engine.fourier import FourierBasis
from .height_field import HeightField
from .tensors import IDENTITY, Symmetric, Tangent, overlap


class MongeSurface(HeightField):
    """Material moves along the normal."""

    def __init__(self, basis: FourierBasis, p: Tangent, hessian: Symmetric) -> None:
        super().__init__(basis, p, hessian)
        self.sqrt_g = sqrt(1 + p.dot(p))
        self.inv_sqrt_g = 1 / self.sqrt_g
        inv_g = self.inv_sqrt_g**2
        self.inverse_metric = IDENTITY - overlap(p, p) * inv_g
        self.mean_curvature = self.inverse_metric.dot(hessian) * self.inv_sqrt_g
        self.gaussian_curvature = hessian.determinant() * inv_g**2
