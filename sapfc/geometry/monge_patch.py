"""The geometry of a height field, for use on your own arrays."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.evaluator import Evaluator
from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .._engine.inputs import local_field, require_finite
from .._engine.machine import Communicator
from .._engine.workspace import Workspace
from ..grid import Grid
from .monge import MongeSurface
from .tensors import AS_MATRIX


class MongePatch:
    """The periodic surface z = h(x, y), with Fourier derivatives. Tensors have x first.

    Every property is computed anew, and is the caller's own array.

    Args:
        grid: the periodic box.
        height: h in the model's lengths, shape ``(ny, nx)``.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the rows.

    Examples:
        >>> grid = sapfc.Grid(nx=32, ny=32, lx=60, ly=50)
        >>> patch = sapfc.MongePatch(grid, sapfc.surfaces.double_sine(grid, aspect=0.3))
        >>> round(patch.area / (60 * 50), 3)
        1.027
    """

    def __init__(
        self, grid: Grid, height: ArrayLike, *, threads: int | None = None, comm: Any = None
    ) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        threads = None if threads is None else _checks.integer("threads", threads, minimum=1)
        self._workspace = Workspace(grid, Communicator(comm), threads)
        self._workspace.require(200, "A MongePatch")
        self._height = np.array(local_field(self._workspace, "height", height))
        self._bases = [FourierBasis(self._workspace, is_complex) for is_complex in (False, True)]
        self._evaluators: dict[tuple[Any, ...], Evaluator] = {}

    def __repr__(self) -> str:
        return f"<MongePatch on {self.grid}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return MongePatch, (self.grid, self._height)

    @property
    def slope(self) -> Reals:
        """p = ∇h, shape ``(2, ny, nx)``."""
        return self._compute("slope", lambda s: s.slope)

    @property
    def area_element(self) -> Reals:
        """√g, so that dS = √g dx dy."""
        return self._compute("area element", lambda s: [s.sqrt_g])[0]

    @property
    def determinant(self) -> Reals:
        """g = 1 + |p|²."""
        return self.area_element**2

    @property
    def inverse_metric(self) -> Reals:
        """g^ij = δ_ij − p_i p_j / g, shape ``(2, 2, ny, nx)``."""
        return self._compute("metric", lambda s: s.inverse_metric)[AS_MATRIX]

    @property
    def second_fundamental_form(self) -> Reals:
        """II_ij = ∂_i ∂_j h / √g, shape ``(2, 2, ny, nx)``."""
        return self._compute("curvature", lambda s: s.hessian * s.inv_sqrt_g)[AS_MATRIX]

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
        """Integrate over the surface.

        Args:
            f: a real or complex field, or a number.

        Returns:
            ∫ f dS.
        """
        total = self._workspace.communicator.sum(np.sum(self._field(f) * self.area_element))
        return total.item() * self.grid.dx * self.grid.dy

    def gradient(self, f: ArrayLike) -> NDArray[Any]:
        """Differentiate along x and y.

        Args:
            f: a real or complex field.

        Returns:
            (∂x f, ∂y f), shape ``(2, ny, nx)``.
        """
        return self._compute("gradient", MongeSurface.gradient, self._field(f))

    def laplace_beltrami(self, f: ArrayLike) -> NDArray[Any]:
        """Apply the surface's Laplacian.

        Args:
            f: a real or complex field.

        Returns:
            Δf = (1/√g) ∂_i (√g g^ij ∂_j f).
        """
        return self._compute("Laplacian", lambda s, *f: [s.laplacian(*f)], self._field(f))[0]

    def lattice_operator(self, eta: ArrayLike, k: ArrayLike) -> Complexes:
        """Apply the operator G of an amplitude.

        Args:
            eta: the amplitude η, a complex field.
            k: its wave vector (k_x, k_y), in units of the lattice's wave number.

        Returns:
            G η = (1/√g) D_i (√g g^ij D_j η) + η, with D = ∂ + ik.
        """
        return self._compute(
            "lattice operator",
            lambda s, f, basis: [s.lattice_operator(basis)(f)],
            local_field(self._workspace, "eta", eta, dtype=complex),
            _checks.array("k", k, (2,)),
        )[0]

    def bending_force(self, kappa: float) -> Reals:
        """Differentiate the bending energy along the normal.

        Args:
            kappa: the bending stiffness κ, in the model's energies.

        Returns:
            δF_b/δξ = κ [ΔH + H (H²/2 − 2K)].
        """
        kappa = _checks.non_negative("kappa", kappa)
        H = self.mean_curvature
        return kappa * (self.laplace_beltrami(H) + H * (H**2 / 2 - 2 * self.gaussian_curvature))

    def _field(self, f: Any) -> NDArray[Any]:
        _checks.array("f", f, dtype=complex)
        return local_field(self._workspace, "f", f, dtype=complex if np.iscomplexobj(f) else float)

    def _compute(
        self,
        name: str,
        build: Callable[..., Iterable[Expression]],
        field: NDArray[Any] | None = None,
        k: Sequence[float] | Reals = (0.0, 0.0),
    ) -> NDArray[Any]:
        """What `build` makes of the surface and, if there is one, of a field and its basis."""
        workspace, is_complex = self._workspace, field is not None and np.iscomplexobj(field)
        arrays = {"h": self._height} | ({} if field is None else {"f": field})

        def on_surface(values: Mapping[str, Any]) -> dict[str, Expression]:
            more = () if field is None else (values["f"], self._bases[is_complex])
            results = build(MongeSurface.of(self._bases[False], values["h"]), *more)
            return {str(place): result for place, result in enumerate(results)}

        with workspace.lock:
            if (name, is_complex) not in self._evaluators:
                kinds = {key: np.iscomplexobj(array) for key, array in arrays.items()}
                self._evaluators[name, is_complex] = Evaluator(workspace, kinds, on_surface)
            self._bases[True].shift(k)
            result = np.array(list(self._evaluators[name, is_complex](arrays).values()))
        require_finite(workspace, name, result)
        return result
