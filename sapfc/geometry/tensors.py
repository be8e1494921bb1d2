"""Vectors and symmetric tensors in the sheet's coordinates, with expressions as components."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from .._engine.expression import Expression, inner, sqrt


class _Components:
    """Sums and multiples, component by component."""

    __array_ufunc__ = None

    def __init__(self, *components: Expression) -> None:
        self._components = components

    def __iter__(self) -> Iterator[Expression]:
        return iter(self._components)

    def __getitem__(self, index: int) -> Expression:
        return self._components[index]

    def __add__(self, other: Any) -> Self:
        return (
            self if other == 0 else type(self)(*(a + b for a, b in zip(self, other, strict=True)))
        )

    def __sub__(self, other: Self) -> Self:
        return self + -1 * other

    def __mul__(self, factor: Expression) -> Self:
        return type(self)(*(a * factor for a in self))

    __radd__, __rmul__ = __add__, __mul__


class Tangent(_Components):
    """(x, y)."""

    def dot(self, other: "Tangent") -> Expression:
        """v_i w_i, with no conjugate."""
        return sum(a * b for a, b in zip(self, other, strict=True))


class Symmetric(_Components):
    """(xx, xy, yy)."""

    def __matmul__(self, vector: Tangent) -> Tangent:
        xx, xy, yy = self
        return Tangent(Tangent(xx, xy).dot(vector), Tangent(xy, yy).dot(vector))

    def dot(self, other: "Symmetric") -> Expression:
        """a_ij b_ij."""
        (xx, xy, yy), (other_xx, other_xy, other_yy) = self, other
        return xx * other_xx + 2 * xy * other_xy + yy * other_yy

    def raised(self, metric: "Symmetric") -> "Symmetric":
        """g^ik a_kl g^lj."""
        xx, xy, yy = metric
        first, second = Tangent(xx, xy), Tangent(xy, yy)
        left, right = self @ first, self @ second
        return Symmetric(first.dot(left), second.dot(left), second.dot(right))

    def root(self) -> "Symmetric":
        """The square root of a positive definite tensor."""
        xx, _, yy = self
        root_of_determinant = sqrt(self.determinant())
        return (self + IDENTITY * root_of_determinant) * (
            1 / sqrt(xx + yy + 2 * root_of_determinant)
        )

    def determinant(self) -> Expression:
        xx, xy, yy = self
        return xx * yy - xy**2


IDENTITY, ZERO = Symmetric(1, 0, 1), Symmetric(0, 0, 0)
AS_MATRIX = np.array([[0, 1], [1, 2]])
"""Indexes an array of the three components, to give the full matrix."""


def overlap(v: Tangent, w: Tangent) -> Symmetric:
    """The symmetric part of (v_i, w_j) = Re(conj(v_i) w_j)."""
    (vx, vy), (wx, wy) = v, w
    across = inner(vx, vy) if v is w else (inner(vx, wy) + inner(vy, wx)) / 2
    return Symmetric(inner(vx, wx), across, inner(vy, wy))
