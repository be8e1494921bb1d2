"""The preconditioner of an elastic sheet: one operator for its displacement, one for its height.

The height's has the energy ½ ∫ [κ (Δδh)² + T:∇δh∇δh + V″ δh²]. Here T is the size of the stress,
plus the stretching that a change of a slope brings. Each operator is a multiplier in Fourier space,
or a sparse matrix. That costs more, but takes far fewer iterations beside a clamp or an edge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, source
from ..._engine.program import Program
from ..._engine.storage import Y
from ..._engine.vector import VectorSpace
from ...geometry import Tangent
from ...models.coverage import smoothing_of
from ...models.elastic_equations import ElasticEquations
from ...models.system import System
from .constraints import Constrained
from .flat import longest_wave
from .in_plane import FlatCompliance
from .pipeline import Pipeline, on_arrays
from .protocol import Setting
from .sparse import MOST_SPARSE_POINTS, Differences, Matrix, SparseInverse

# These are empirical, and affect only the number of iterations.
_UNRELIEVED = 0.3  # the share of the stretching that is left once the lattice has slid
_SIDEWAYS = 0.01  # the share of a stress that counts across its own direction too
_FLOOR = 1e-3  # the stiffness of a rigid motion, over that of the longest wave
_TYPICAL = 30  # the squared wave number of the motions that matter, over that of the longest
_AS_BENDING = 2.0  # the κ that stands for a tension on fourth differences, over that × spacing²
_EVEN_SHARE, _MOST_EVEN = 0.02, 3  # of the loads in the multiplier, and that over the sheet's part
_UNEVEN_SHARE = 0.1  # of the loads in the factors round it
_LONG_DESCENT = 400  # steps, after which the height's operator becomes a matrix
# A fit costs as much as tens of iterations, so the intervals between looks grow by this share.
_FIRST_LOOK, _GROWTH = 5, 0.25
_STALE = 0.3  # the root mean square change in the logarithm of their stiffness


class _Stiffness(NamedTuple):
    """T and V″ on the whole box."""

    xx: Reals
    xy: Reals
    yy: Reals
    support: Reals


class ElasticPreconditioner:
    """It is a `Preconditioner`."""

    def __init__(self, system: System, setting: Setting) -> None:
        (equations,), workspace = system.layers, system.workspace
        assert isinstance(equations, ElasticEquations)
        self._system, self._equations, self._longest = system, equations, longest_wave(system)
        self._pipeline, self._looked_at = Pipeline(workspace), 0
        self._free = True if equations.loading.free is None else equations.loading.free
        grid = workspace.grid
        # Bending stands in for the fourth differences, which would make the matrix much fuller.
        self._kappa = (
            equations.material.kappa + _AS_BENDING * equations.unwrinkling * grid.dx * grid.dy
        )
        self._can_factorise = grid.nx * grid.ny <= MOST_SPARSE_POINTS
        is_even = np.all(self._free) and not np.ptp(equations.coverage + equations.grip)
        self._differences = Differences(grid) if self._can_factorise and not is_even else None

        names, h = [u.name for u in equations.carriers], equations.height.name
        pulls = [setting.given[name] for name in names]
        in_plane = self._flat_in_plane if self._differences is None else self._sparse_in_plane
        changes = dict(zip(names, in_plane(pulls), strict=True))
        if system.moves:
            terms = system.terms(setting.best.values, holds_volume=False)
            surface = terms.surface_of[h]
            parts = *surface.slope, *(terms.crystals[h].stress * surface.sqrt_g), terms.support[h]
            named = {str(place): part for place, part in enumerate(parts)}
            self._measured = VectorSpace(workspace, dict.fromkeys(named, False)).vector()
            self._measure = Program(workspace, self._measured.outputs(named))
            if self._differences is None:
                self._table = workspace.storage(False, Y, equations.basis.extent)
                self._weight = workspace.storage(False)
                m, table = source(self._weight), source(self._table)
                self._flat_height = on_arrays(
                    workspace, 1, lambda f: [m * equations.basis.filtered(table, m * f)]
                )
            (changes[h],) = self._pipeline.through(lambda f: self._across(f), [setting.given[h]])
        self._pipeline.finish(setting.finish(system.unclamped(changes)))

    def __call__(self, strain: Reals) -> Reals:
        self._pipeline()
        return strain

    def exclude(self, shapes: Reals) -> None:
        self._across.exclude(shapes)

    def fit(self) -> None:
        """Only the height's operator depends on the state."""
        system = self._system
        if system.moves:
            self._across = Constrained(system.workspace.communicator, self._height_operator())
            if system.keeps_mean(self._equations.height):
                self.exclude(np.ones((1, *system.workspace.slab.shape)))

    def _height_operator(self) -> Callable[[Reals], Reals]:
        equations, stiffness, s = self._equations, self._stiffness(), self._longest
        kappa, tension = self._kappa, (stiffness.xx + stiffness.yy) / 2
        self._fitted = self._typical(stiffness)
        if (matrices := self._differences) is None:
            self._fit_flat_height(stiffness)
            return self._flat_height
        floor = _FLOOR * equations.coverage * s * (kappa * s + tension.mean())
        matrix = matrices.tension(*stiffness[:3]) + matrices.bending(kappa * equations.coverage)
        matrix += matrices.springs(stiffness.support + floor)
        matrix += self._in_holes(matrices, equations.height, tension.mean())
        return SparseInverse(self._system.workspace, matrix, self._free)

    def is_stale(self, steps: int) -> bool:
        """Whether it needs another `fit`: the state has changed, or the descent is taking long."""
        pause = max(_FIRST_LOOK, _GROWTH * self._looked_at)
        if not self._system.moves or steps < self._looked_at + pause:
            return False
        self._looked_at = steps
        if steps > _LONG_DESCENT and self._can_factorise and self._differences is None:
            self._differences = Differences(self._system.workspace.grid)
            return True
        change = np.log(self._typical(self._stiffness()) / self._fitted)
        weights = np.broadcast_to(self._equations.coverage, change.shape)
        return bool(np.average(change**2, weights=weights) > _STALE**2)

    def _stiffness(self) -> _Stiffness:
        self._measure()
        mine = np.array(list(self._measured.views().values()))
        px, py, xx, xy, yy, support = np.concatenate(
            self._system.workspace.communicator.gather(mine), axis=1
        )
        # The principal stresses count by their sizes, so that the operator is positive.
        mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        lame, shear = (_UNRELIEVED * self._equations.coverage * x for x in self._equations.lame)
        even = np.maximum(abs(mean), radius) + _SIDEWAYS * (abs(mean) + radius)
        even += shear * (px**2 + py**2 + 1e-12)
        ratio, along = np.clip(mean / (radius + 1e-300), -1, 1), lame + shear
        return _Stiffness(
            even + ratio * (xx - yy) / 2 + along * px**2,
            ratio * xy + along * px * py,
            even - ratio * (xx - yy) / 2 + along * py**2,
            support,
        )

    def _typical(self, stiffness: _Stiffness) -> Reals:
        tension, s = (stiffness.xx + stiffness.yy) / 2, _TYPICAL * self._longest
        bending = self._kappa * s
        return s * (tension + 0.1 * tension.mean() + bending) + stiffness.support

    def _in_holes(self, matrices: Differences, field: Any, tension: float = 0.0) -> Matrix:
        equations, grid = self._equations, self._system.workspace.grid
        stiffnesses = (
            equations.stiffness_of_short_waves(field, axis) + tension / step**2
            for axis, step in enumerate((grid.dx, grid.dy))
        )
        share = smoothing_of(equations.coverage)
        return sum(matrices.smoothing(share * k, axis) for axis, k in enumerate(stiffnesses))

    def _sparse_in_plane(self, pulls: list[Expression]) -> list[Expression]:
        """One matrix, of the mean of the two elastic waves' moduli, serves both components."""
        matrices = self._differences
        assert matrices is not None
        equations, (lame, shear) = self._equations, self._equations.lame
        modulus = equations.coverage * (lame + 3 * shear) / 2
        matrix = matrices.tension(modulus, 0, modulus) + self._in_holes(
            matrices, equations.carriers[0]
        )
        matrix += matrices.springs(
            equations.coverage * equations.grip + _FLOOR * modulus * self._longest
        )
        inverse = SparseInverse(self._system.workspace, matrix, self._free)
        return self._pipeline.through(inverse, pulls)

    def _flat_in_plane(self, pulls: list[Expression]) -> list[Expression]:
        equations, basis = self._equations, self._equations.basis
        (lame, shear), compliance = equations.lame, FlatCompliance(basis)
        compliance.fit(lame, shear, shear * self._longest / 2 + np.mean(equations.grip))
        return list(map(basis.field, compliance.matrix @ Tangent(*map(basis.spectrum, pulls))))

    def _fit_flat_height(self, stiffness: _Stiffness) -> None:
        """The soft places' operator, between two factors that are small where loads are stiff."""
        kappa, s = self._kappa, _TYPICAL * self._longest
        weights = self._free * self._equations.coverage / self._fitted
        tension = np.average((stiffness.xx + stiffness.yy) / 2, weights=weights)
        shift, support = 2 * self._longest, stiffness.support
        even = min(_EVEN_SHARE * support.mean(), _MOST_EVEN * s * (kappa * s + tension)) + 1e-100
        self._equations.basis.tabulate(
            self._table, lambda s: 1 / ((s + shift) * (kappa * (s + shift) + tension) + even)
        )
        weight = self._free / np.sqrt(
            1 + _UNEVEN_SHARE * support / max(even, s * (kappa * s + tension))
        )
        self._weight.view()[...] = self._equations.site.rows(weight)
