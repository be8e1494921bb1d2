"""The operators in which an energy is written, with their adjoints and their metric derivatives.

Adjoints are with respect to the area of the surface, so Δ and G are their own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._engine.differentiation import Operator, variable
from .._engine.expression import Expression, Value, factored, inner, is_complex, is_uniform
from .._engine.fourier import FourierBasis
from ..errors import InputError
from .surface import Surface
from .tensors import Symmetric, Tangent, overlap

MetricTerms = list[tuple[str, Expression, Any]]
"""Rows (kind, weight, term) of the energy's derivative with respect to the metric.

The kinds "field" and "result" are numbers that multiply g^ij in the stress. "divergence" and
"direct" are tensors T_ij by which the energy falls with g^ij. The first also has a factor √g.
"""


@dataclass(frozen=True)
class SurfaceOperator(Operator):
    """It acts on the fields of one `basis`."""

    basis: FourierBasis

    def on(self, surface: Surface, *inputs: Expression) -> Expression:
        """Its result on a surface."""
        raise NotImplementedError

    def metric_terms(self, surface: Surface, slope: Expression, f: Expression) -> MetricTerms:
        """What it adds to the stress, where the energy has this `slope` by its result."""
        raise NotImplementedError

    def __call__(self, *inputs: Expression) -> Value:
        return Value(self, inputs, self.basis.is_complex, self.basis.workspace.extent)


@dataclass(frozen=True)
class Helmholtz(SurfaceOperator):
    """1 + Δ/q², or Δ itself if q is zero."""

    q2: float = 0

    def on(self, surface: Surface, *inputs: Expression) -> Expression:
        if not self.q2:
            return surface.laplacian(inputs[0], self.basis)
        return surface.lattice_operator(self.basis, self.q2)(inputs[0])

    def adjoint(self, slope: Expression, *inputs: Expression) -> tuple[Expression, ...]:
        factor, w = factored(slope)
        return (factor * self(w),)

    def metric_terms(self, surface: Surface, slope: Expression, f: Expression) -> MetricTerms:
        factor, w = factored(slope)
        weight = factor * (2 if self.basis.is_complex else 1)
        gradients = overlap(surface.gradient(w, self.basis), surface.gradient(f, self.basis))
        return [
            ("field", weight, inner(f, w) if self.q2 else 0),
            ("result", -weight, inner(w, self.on(surface, f))),
            ("divergence", weight / (self.q2 or 1), gradients),
        ]


@dataclass(frozen=True)
class GradientSquared(SurfaceOperator):
    """g^ij (D_i f, D_j f)."""

    def __call__(self, *inputs: Expression) -> Value:
        return Value(self, inputs, False, self.basis.workspace.extent)

    def on(self, surface: Surface, *inputs: Expression) -> Expression:
        gradient = surface.gradient(inputs[0], self.basis)
        return surface.inverse_metric.dot(overlap(gradient, gradient))

    def adjoint(self, slope: Expression, *inputs: Expression) -> tuple[Expression, ...]:
        # The divergence is written out, so that the Laplacian damps even the shortest wave.
        drift = 0 if is_uniform(slope) else _Drift(self.basis)(slope, *inputs)
        divergence = slope * Helmholtz(self.basis)(*inputs) + drift
        return (divergence * (-1 if self.basis.is_complex else -2),)

    def metric_terms(self, surface: Surface, slope: Expression, f: Expression) -> MetricTerms:
        gradient = surface.gradient(f, self.basis)
        return [("direct", -1, overlap(gradient, gradient) * slope)]


class _Drift(SurfaceOperator):
    """g^ij ∂_i c D_j f, for a real c. It occurs only in derivatives."""

    def on(self, surface: Surface, *inputs: Expression) -> Expression:
        c, f = inputs
        return (surface.inverse_metric @ surface.gradient(c)).dot(surface.gradient(f, self.basis))


class SurfaceOperators:
    """What a model's `free_energy` gets as its `surface`.

    An operator takes any real field, or an amplitude, on which its derivative is D = ∂ + ik_n.

    Attributes:
        mean_curvature: H, the sum of the principal curvatures.
    """

    def __init__(self, basis: FourierBasis, amplitudes: Mapping[Value, Helmholtz]) -> None:
        self._real, self._amplitudes = Helmholtz(basis, 1), amplitudes
        self.mean_curvature = variable(basis.workspace.extent)

    def G(self, f: Expression, q: float | None = None) -> Value:
        """(1 + Δ/q²) f. By default q is |k_n| for an amplitude, and 1 for a real field."""
        own = self._default(f)
        return (own if q is None else Helmholtz(own.basis, _checks.positive("q", q) ** 2))(f)

    def laplacian(self, f: Expression) -> Value:
        """Δf, the Laplace–Beltrami operator."""
        return Helmholtz(self._default(f).basis)(f)

    def gradient_squared(self, f: Expression) -> Value:
        """|∇f|² in the metric of the surface."""
        return GradientSquared(self._default(f).basis)(f)

    def _default(self, f: Expression) -> Helmholtz:
        """The G that suits a field. That of a complex field is the one of its amplitude."""
        if not (isinstance(f, Value) and f.is_complex):
            return self._real
        if f in self._amplitudes:
            return self._amplitudes[f]
        parts = [x for x in f.inputs if is_complex(x) and not is_uniform(x)]
        found = {self._default(x) for x in parts}
        is_linear = len(parts) == (2 if f.operation == "add" else 1) and f.operation != "conj"
        if len(found) != 1 or not is_linear:
            raise InputError(
                "The surface's operators need to know a complex field's wave vector. Apply them to "
                "one amplitude, or to its product with real fields."
            )
        return found.pop()


class Deformation:
    """What the `free_energy` of an elastic sheet gets as its `surface`.

    Attributes:
        distortion: the rows of U = E + ∇u. The material's coordinates X have the gradient 1 − U.
        tilt: p_i p_j, by which the metric differs from the plane's.
        det_W: the unstrained area per area of the box.
        strain: Green's, ε = (W⁻ᵀ g W⁻¹ − 1)/2, in the lattice's frame.
    """

    def __init__(self, distortion: Sequence[Tangent], tilt: Symmetric) -> None:
        self.distortion, self.tilt = distortion, tilt
        (a, b), (c, d) = first, second = distortion
        self.det_W = (1 - a) * (1 - d) - b * c
        # This is g − WᵀW, in a form that keeps the digits of a small strain.
        excess = (
            tilt + Symmetric(2 * a, b + c, 2 * d) - overlap(first, first) - overlap(second, second)
        )
        x, y = Tangent(1 - d, c), Tangent(b, 1 - a)  # the columns of W⁻¹ det W
        along_x = excess @ x
        parts = Symmetric(x.dot(along_x), y.dot(along_x), y.dot(excess @ y))
        self.strain = parts * (0.5 / self.det_W**2)
