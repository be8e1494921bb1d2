"""A preconditioner which knows that each layer is an elastic shell.

A move ξ along the normal strains a curved sheet by −ξ II, and the displacement u that follows
relieves most of that. The soft motions are those pairs. With K for the operator of u, B for that
coupling and S for what is left to resist ξ, the inverse of the Hessian is taken as

    ξ = S⁻¹ (f_ξ + B K⁻¹ f_u)        u = K⁻¹ (f_u + Bᵀ ξ)

A tilt also makes layers slip on each other, which is a further part of B.
"""

from functools import cached_property

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, as_field, source
from ..._engine.reductions import Integrals
from ..._engine.storage import X, Y
from ..._engine.sweep import stored_rows
from ...geometry import Symmetric, Tangent
from ...geometry.tensors import IDENTITY
from ...models.equations import Equations, Moduli
from ...models.fields import Values
from ...models.system import System
from .in_plane import InPlaneInverse, holds
from .out_of_plane import OutOfPlaneInverse, Shape
from .pipeline import Pipeline
from .protocol import Setting

_LEAST_LOOK = 3  # steps between two looks at the state; they grow with the time since a fit


class Shell:
    """It is a `Preconditioner`, for a descent whose heights move along the normal."""

    def __init__(self, system: System, setting: Setting) -> None:
        self._system, self._best, workspace = system, setting.best, system.workspace
        self._layers = system.layers
        self._basis, self._pipeline = self._layers[0].basis, Pipeline(workspace)
        self._in_plane = InPlaneInverse(system)
        self._strain = [Parameter() for _ in range(3)]
        self._fitted_at = self._looked_at = 0

        given, values = system.unclamped(setting.given), setting.best.values
        changes = self._other_changes(given)
        pulls = [Tangent(*map(self._basis.spectrum, x.pull(values, given))) for x in self._layers]
        loads = list(map(self._in_plane.healed, pulls))
        outputs = []
        if system.moves:
            self._out_of_plane = OutOfPlaneInverse(system)
            self._maps = [self._stored_maps(setting, h.name) for h in system.heights]
            bends = [self._stress_of_rise(n, values) for n in range(len(self._layers))]
            rises = self._rises(given, pulls, bends)
            changes |= {h.name: rise for h, rise in zip(system.heights, rises, strict=True)}
            stresses = [bend * rise for bend, rise in zip(bends, rises, strict=True)]
            for n, row in enumerate(self._slip_stresses):
                stresses[n] += IDENTITY * sum(x * rise for x, rise in zip(row, rises, strict=True))
            loads = [load - self._divergence(x) for load, x in zip(loads, stresses, strict=True)]
            if system.held:
                self._relief = Integrals(workspace, stresses[0])
                outputs = self._relief.outputs
        for layer, u in zip(self._layers, self._displacements(loads), strict=False):
            for name, moved in layer.moved(values, Tangent(*map(self._basis.field, u))).items():
                changes[name] = changes.get(name, 0) + moved
        self._pipeline.finish(setting.finish(system.unclamped(changes)) + outputs)

    def __call__(self, strain: Reals) -> Reals:
        held, grid = self._system.held, self._system.workspace.grid
        if not (held and self._system.moves):
            self._pipeline()
            return strain
        for part, value in zip(held.parts, strain, strict=True):
            self._strain[part].value = value
        self._pipeline()
        return strain + held.compliance @ self._relief()[held.parts] / (grid.lx * grid.ly)

    def fit(self) -> None:
        system, crystals = self._system, self._crystals()
        lame, shear = np.mean(list(map(_lame_moduli, self._layers, crystals)), axis=0)
        self._in_plane.fit(lame, shear, crystals[0].core_area)
        if system.moves:
            self._out_of_plane.fit(self._shape(), 4 * shear * (lame + shear) / (lame + 2 * shear))

    def is_stale(self, steps: int) -> bool:
        if steps < self._looked_at + max(_LEAST_LOOK, (self._looked_at - self._fitted_at) // 3):
            return False
        self._looked_at = steps
        if self._has_changed():
            self._fitted_at = steps
        return self._fitted_at == steps

    def exclude(self, shapes: Reals) -> None:
        self._out_of_plane.exclude(shapes)

    def _other_changes(self, given: Values) -> dict[str, Expression]:
        """The changes of the crystals that are no displacement."""
        return {}

    def _crystals(self) -> list[Moduli]:
        """The moduli of each layer at the best point."""
        return [layer.moduli(0.0) for layer in self._layers]

    def _shear(self, n: int, values: Values) -> Expression:
        """The shear modulus of a layer."""
        return self._layers[n].material.shear_modulus

    def _has_changed(self) -> bool:
        return self._system.moves and self._out_of_plane.is_stale(self._shape())

    @cached_property
    def _slip_stresses(self) -> list[list[float]]:
        """The even stress on each layer for a rise of each, which stands for the pull of a slip."""
        coupling, one = self._system.coupling, np.eye(len(self._layers))
        if coupling is None:
            return []
        levers = np.multiply(holds(coupling), np.diff(coupling.layering.levels))
        return (np.diff(one, axis=0).T * levers @ (one[1:] + one[:-1]) / 2).tolist()

    def _rises(
        self, given: Values, pulls: list[Tangent], bends: list[Symmetric]
    ) -> list[Expression]:
        """ξ of each layer."""
        forces = [given[h.name] for h in self._system.heights]
        for n, u in enumerate(self._displacements(pulls)):
            wx, wy = (1j * w for w in self._wave_vector)
            parts = wx * u[X], (wx * u[Y] + wy * u[X]) / 2, wy * u[Y]
            strain = Symmetric(*map(self._basis.field, parts))
            forces[n] += bends[n].dot(strain)
            for m, stress in enumerate(self._slip_stresses[n] if self._slip_stresses else ()):
                forces[m] += stress * IDENTITY.dot(strain)
        if self._system.held:
            forces[0] += bends[0].dot(Symmetric(*self._strain))
        masks = [x.loading.mask for x in self._layers]
        rises = self._pipeline.through(
            self._out_of_plane, [m * f for m, f in zip(masks, forces, strict=True)]
        )
        return [mask * rise for mask, rise in zip(masks, rises, strict=True)]

    def _displacements(self, pulls: list[Tangent]) -> list[Tangent]:
        """The spectrum of u in each layer, or none if the amplitudes have no mobility."""
        is_mobile = self._layers[0].carriers[0].mobility
        return self._in_plane.solve(self._pipeline, pulls) if is_mobile else []

    def _divergence(self, stress: Symmetric) -> Tangent:
        """The spectrum of ∂_j σ^ij."""
        return Symmetric(*map(self._basis.spectrum, stress)) @ self._wave_vector * 1j

    @cached_property
    def _wave_vector(self) -> Tangent:
        basis = self._basis
        tables = [basis.workspace.storage(False, Y, basis.extent) for _ in "xy"]
        for table, numbers in zip(tables, basis.wave_numbers(), strict=True):
            table.view()[...] = numbers
        return Tangent(*map(source, tables))

    def _stress_of_rise(self, n: int, values: Values) -> Symmetric:
        """Hooke's stress for the strain II."""
        curvature, shear = Symmetric(*self._maps[n][3:6]), self._shear(n, values)
        nu = self._layers[n].material.poisson_ratio
        return (IDENTITY * (nu / (1 - nu) * IDENTITY.dot(curvature)) + curvature) * (2 * shear)

    @staticmethod
    def _stored_maps(setting: Setting, name: str) -> list[Expression]:
        terms = setting.terms
        surface = terms.surface_of[name]
        parts = *terms.crystals[name].stress, *(surface.hessian * surface.inv_sqrt_g)
        # A support that is the same everywhere must be readable too.
        support = terms.support[name] and as_field(
            terms.support[name], surface.basis.workspace.extent
        )
        return [setting.stored(part) for part in (*parts, support)]

    def _shape(self) -> Shape:
        total = np.zeros((7, *self._system.workspace.slab.shape))
        for maps in self._maps:
            for row, storage in zip(total, map(stored_rows, maps), strict=True):
                row += storage.view() if storage else 0
        total /= len(self._maps)
        return Shape(total[:3], total[3:6], total[6])


def _lame_moduli(layer: Equations, crystal: Moduli) -> tuple[float, float]:
    nu = layer.material.poisson_ratio
    return 2 * nu / (1 - nu) * crystal.shear, crystal.shear
