"""The plane, where every operator is a multiplier in Fourier space."""

from collections.abc import Callable

from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .surface import Surface


class Plane(Surface):
    """With a `height`, it is the linear limit of a sheet that is almost flat."""

    def __init__(self, basis: FourierBasis, height: Expression = 0) -> None:
        super().__init__(basis)
        self.mean_curvature = self.laplacian(height)

    def laplacian(self, f: Expression, basis: FourierBasis | None = None) -> Expression:
        basis = basis or self.basis
        return basis.filtered(-basis.s, f)

    def lattice_operator(
        self, basis: FourierBasis | None = None, q2: float = 1
    ) -> Callable[[Expression], Expression]:
        waves = basis or self.basis
        return lambda f: waves.filtered(1 - waves.s / q2, f)
