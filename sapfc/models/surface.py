"""The operators of a surface, as graphs of kernels. Every model is written in these."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._engine.calculus import Waves, combine, uniform
from .._engine.graph import Value, call, call_cheap, call_many, source
from .._engine.planes import X, Y
from .._engine.program import Program
from .._engine.workspace import Workspace
from .._kernels import algebra, monge

Tensor = tuple[Value, ...]
"""The xx, xy and yy components of a symmetric tensor."""


class Applied(NamedTuple):
    """A field f, the result of an operator on it, and the gradient Df met on the way, if any."""

    field: Value
    value: Value
    gradient: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Metric:
    """The slope (hx, hy), √g g^ij as (a, b, c), √g and 1/√g."""

    hx: Value
    hy: Value
    a: Value
    b: Value
    c: Value
    area: Value
    shrink: Value

    def frozen(self, workspace: Workspace) -> "Metric":
        """Compute it now, and give a metric that reads the stored result."""
        outputs, stored = [], {}
        for name in (field.name for field in dataclasses.fields(self)):
            value = stored[name] = getattr(self, name)
            if not value.is_uniform:
                axes = (Y,) if name in "abc" else (X, Y)
                planes = [workspace.plane(float, axis) for axis in axes]
                outputs += [(value, plane) for plane in planes]
                stored[name] = source(*planes)
        Program(workspace, outputs)()
        return Metric(**stored)


class FlatSurface:
    """A plane, where every operator is a multiplier in Fourier space."""

    area: Value | None = None

    def helmholtz(self, waves: Waves, f: Value, *, plus_one: bool) -> Applied:
        """Δf, or (1 + Δ)f. With the shifted waves of an amplitude, that is G_n."""
        return Applied(f, waves.apply(waves.polynomial((float(plus_one), -1, 0, 0)), f))

    def amplitude_drift(self, mu: Value, k: tuple[float, ...], mobility: float) -> Value:
        """−M g^ij k_i k_j μ."""
        return combine((-mobility,), mu)

    def sweep_of(self, value: Value) -> int:
        """The sweep for pointwise terms that will be added to `value`."""
        return 0


class CurvedSurface(FlatSurface):
    """A surface with a given metric."""

    def __init__(self, workspace: Workspace, metric: Metric) -> None:
        self.metric = metric
        self.area = None if metric.area.is_uniform else metric.area
        self.zero = uniform(workspace, 0.0)

    def helmholtz(self, waves: Waves, f: Value, *, plus_one: bool) -> Applied:
        # In divergence form, (1/√g) D_i (√g g^ij D_j f), which is self-adjoint on the grid.
        m = self.metric
        fx, unseen_x = waves.derivative(f, X)
        fy, unseen_y = waves.derivative(f, Y)
        jx, jy = call_many(monge.flux, fx, fy, m.a, m.b, m.c)
        along_y = waves.divergence(jy, Y, unseen_y)
        if plus_one:
            along_y = call(algebra.multiply_add, f, m.area, along_y)
        value = call(algebra.multiply_sum, waves.divergence(jx, X, unseen_x), along_y, m.shrink)
        return Applied(f, value, (fx, fy))

    def amplitude_drift(self, mu: Value, k: tuple[float, ...], mobility: float) -> Value:
        m = self.metric
        return call(monge.amplitude_drift, mu, m.hx, m.hy, m.shrink, k, (mobility,))

    def sweep_of(self, value: Value) -> int:
        return value.sweep

    def overlap(self, pairs: Sequence[tuple[Applied, Applied]]) -> Tensor:
        """Σ (D_i u, D_j f), symmetrised, for pairs of (1 + Δ) applied to f and then to u."""
        total: Tensor = (self.zero,) * 3
        for f, u in pairs:
            total = call_many(monge.add_overlap, *u.gradient, *f.gradient, *total)
        return total

    def stress(self, pairs: Sequence[tuple[Applied, Applied]], modulus: float) -> Tensor:
        """σ^ij of the energy density modulus × Σ|u|²."""
        m, trace = self.metric, self.zero
        for f, u in pairs:
            trace = call(monge.add_trace, u.field, f.field, trace)
        overlap = self.overlap(pairs)
        return call_many(monge.stress, *overlap, trace, m.a, m.b, m.c, m.shrink, (modulus,))


class HeightSurface(CurvedSurface, ABC):
    """A surface that is computed from its height, and so can move."""

    mean_curvature: Value

    def __init__(self, workspace: Workspace, waves: Waves, height: Value) -> None:
        self.waves, self.height = waves, height
        hx, hxx = waves.first_and_second(height, X)
        hy, hyy = waves.first_and_second(height, Y)
        self.hessian: Tensor = (hxx, waves.derivative(hx, Y)[0], hyy)
        super().__init__(workspace, self._metric(workspace, hx, hy))

    @abstractmethod
    def _metric(self, workspace: Workspace, hx: Value, hy: Value) -> Metric:
        """The metric of a slope."""

    @abstractmethod
    def elastic_force(self, pairs: Sequence[tuple[Applied, Applied]], modulus: float) -> Value:
        """The derivative of modulus × Σ|u|² with respect to a displacement of the surface."""

    @abstractmethod
    def bending_force(self) -> Value:
        """That of H²/2."""

    @abstractmethod
    def carrier(self, f: Applied) -> Value | None:
        """The change of a field for a unit change of height, if material slides under the grid."""


class MongeSurface(HeightSurface):
    """The full geometry, with displacements along the normal."""

    def __init__(self, workspace: Workspace, waves: Waves, height: Value) -> None:
        super().__init__(workspace, waves, height)
        m = self.metric
        self.mean_curvature, self.gaussian_curvature = call_cheap(
            monge.curvatures, *self.hessian, m.a, m.b, m.c, m.shrink, axes=(Y,)
        )

    def _metric(self, workspace: Workspace, hx: Value, hy: Value) -> Metric:
        return Metric(hx, hy, *call_cheap(monge.metric, hx, hy))

    def elastic_force(self, pairs: Sequence[tuple[Applied, Applied]], modulus: float) -> Value:
        stress = self.stress(pairs, modulus)
        return call(monge.elastic_force, *stress, *self.hessian, self.metric.shrink)

    def bending_force(self) -> Value:
        laplacian = self.helmholtz(self.waves, self.mean_curvature, plus_one=False).value
        return call(monge.bending_force, laplacian, self.mean_curvature, self.gaussian_curvature)

    def carrier(self, f: Applied) -> Value:
        m = self.metric
        return call(monge.carrier, *f.gradient, m.hx, m.hy, m.shrink)


class SmallSlopeSurface(HeightSurface):
    """g^ij = δ − pp, √g = 1 and H = ∇²h, with vertical displacements."""

    def __init__(self, workspace: Workspace, waves: Waves, height: Value) -> None:
        super().__init__(workspace, waves, height)
        self.mean_curvature = combine((1, 1), self.hessian[0], self.hessian[2])

    def _metric(self, workspace: Workspace, hx: Value, hy: Value) -> Metric:
        one = uniform(workspace, 1.0)
        a, b, c = call_cheap(monge.small_slope_metric, hx, hy)
        return Metric(hx, hy, a, b, c, one, one)

    def elastic_force(self, pairs: Sequence[tuple[Applied, Applied]], modulus: float) -> Value:
        # −∂_i (4 × modulus × S_ij p_j), with S the overlap
        jx, jy = call_many(monge.flux, self.metric.hx, self.metric.hy, *self.overlap(pairs))
        parts = self.waves.derivative(jx, X)[0], self.waves.derivative(jy, Y)[0]
        return combine((-4 * modulus, -4 * modulus), *parts)

    def bending_force(self) -> Value:
        force = self.waves.apply(self.waves.polynomial((0, 0, 1, 0)), self.height)
        force.spectrum = None  # it is added to terms in real space
        return force

    def carrier(self, f: Applied) -> None:
        return None


GEOMETRIES: dict[str, type[HeightSurface]] = {
    "monge": MongeSurface,
    "small-slope": SmallSlopeSurface,
}
