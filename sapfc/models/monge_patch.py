"""The geometry of a height field, for use on your own arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.calculus import Waves
from .._engine.evaluator import Evaluator
from .._engine.graph import Value
from .._engine.machine import Communicator
from .._engine.planes import X, Y
from .._engine.workspace import Workspace
from ..grid import Grid
from .inputs import local_field, require_finite
from .surface import MongeSurface


class MongePatch:
    """The periodic surface z = h(x, y), with Fourier derivatives. Tensors have x first.

    Every property is computed anew, and is the caller's own array.
    """

    def __init__(
        self, grid: Grid, height: ArrayLike, *, threads: int | None = None, comm: Any = None
    ) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        self._threads = None if threads is None else _checks.integer("threads", threads, minimum=1)
        self._workspace = Workspace(grid, Communicator(comm), self._threads)
        self._workspace.require(200, "A MongePatch")
        self._height = np.array(local_field(self._workspace, "height", height))
        self._waves: dict[type, Waves] = {t: Waves(self._workspace, t) for t in (float, complex)}
        self._evaluators: dict[tuple[Any, ...], Evaluator] = {}

    def __repr__(self) -> str:
        return f"<MongePatch on {self.grid}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return MongePatch, (self.grid, self._height)

    @property
    def slope(self) -> Reals:
        """p = ∇h, shape ``(2, ny, nx)``."""
        return self._compute("slope", lambda s: [s.metric.hx, s.metric.hy])

    @property
    def area_element(self) -> Reals:
        """√g, so that dS = √g dx dy."""
        return self._compute("area element", lambda s: [s.metric.area])[0]

    @property
    def determinant(self) -> Reals:
        """g = 1 + |p|²."""
        return self.area_element**2

    @property
    def inverse_metric(self) -> Reals:
        """g^ij = δ_ij − p_i p_j / g, shape ``(2, 2, ny, nx)``."""
        return self._tensor("metric", lambda s: [s.metric.a, s.metric.b, s.metric.c])

    @property
    def second_fundamental_form(self) -> Reals:
        """II_ij = ∂_i ∂_j h / √g, shape ``(2, 2, ny, nx)``."""
        return self._tensor("second fundamental form", lambda s: s.hessian)

    @property
    def mean_curvature(self) -> Reals:
        """H = g^ij II_ij, the sum of the principal curvatures."""
        return self._compute("mean curvature", lambda s: [s.mean_curvature])[0]

    @property
    def gaussian_curvature(self) -> Reals:
        """K, the product of the principal curvatures."""
        return self._compute("Gaussian curvature", lambda s: [s.gaussian_curvature])[0]

    @property
    def area(self) -> float:
        """∫ dS."""
        return self.integrate(1.0)

    def integrate(self, f: ArrayLike) -> Any:
        """∫ f dS."""
        total = self._workspace.communicator.sum(np.sum(self._field(f) * self.area_element))
        return total.item() * self.grid.dx * self.grid.dy

    def gradient(self, f: ArrayLike) -> NDArray[Any]:
        """The partial derivatives (∂x f, ∂y f), shape ``(2, ny, nx)``."""

        def build(_: MongeSurface, value: Value) -> list[Value]:
            return [self._waves[value.dtype].derivative(value, axis)[0] for axis in (X, Y)]

        return self._compute("gradient", build, self._field(f))

    def laplace_beltrami(self, f: ArrayLike) -> NDArray[Any]:
        """Δf = (1/√g) ∂_i (√g g^ij ∂_j f), for a real or complex f."""

        def build(surface: MongeSurface, value: Value) -> list[Value]:
            return [surface.helmholtz(self._waves[value.dtype], value, plus_one=False).value]

        return self._compute("Laplacian", build, self._field(f))[0]

    def lattice_operator(self, eta: ArrayLike, k: ArrayLike) -> Complexes:
        """G η = (1/√g) D_i (√g g^ij D_j η) + η, with D = ∂ + ik."""

        def build(surface: MongeSurface, value: Value) -> list[Value]:
            return [surface.helmholtz(self._waves[complex], value, plus_one=True).value]

        field = local_field(self._workspace, "eta", eta, dtype=complex)
        return self._compute("lattice operator", build, field, k=_checks.array("k", k, (2,)))[0]

    def bending_force(self, kappa: float) -> Reals:
        """δF_b/δξ = κ [ΔH + H (H²/2 − 2K)]."""
        kappa = _checks.non_negative("kappa", kappa)
        return kappa * self._compute("bending force", lambda s: [s.bending_force()])[0]

    def _field(self, f: Any) -> NDArray[Any]:
        _checks.array("f", f, dtype=complex)
        return local_field(self._workspace, "f", f, dtype=complex if np.iscomplexobj(f) else float)

    def _tensor(self, name: str, times_area: Callable[[MongeSurface], Sequence[Value]]) -> Reals:
        xx, xy, yy, area = self._compute(name, lambda s: [*times_area(s), s.metric.area])
        return np.array([[xx, xy], [xy, yy]]) / area

    def _compute(
        self,
        name: str,
        build: Callable[..., Sequence[Value]],
        *fields: NDArray[Any],
        k: Sequence[float] | Reals = (0.0, 0.0),
    ) -> NDArray[Any]:
        workspace = self._workspace
        dtypes = [float, *(complex if np.iscomplexobj(f) else float for f in fields)]

        def on_surface(values: list[Value], _: object) -> Sequence[Value]:
            return build(MongeSurface(workspace, self._waves[float], values[0]), *values[1:])

        with workspace.lock:
            key = (name, *dtypes)
            if key not in self._evaluators:
                self._evaluators[key] = Evaluator(workspace, dtypes, on_surface)
            self._waves[complex].shift(k)
            result = np.array(self._evaluators[key]([self._height, *fields]))
        require_finite(workspace, name, result)
        return result
