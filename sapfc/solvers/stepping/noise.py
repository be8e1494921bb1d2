"""Thermal noise, drawn in Fourier space.

A wave of a field whose mobility is m, and whose linear part is L, gets in each step an increment
with the variance (2mT/area) Δt φ₁(2ΔtL), which is exact for that part. Its random number depends
on the seed, the run's starting time, the step and the wave: not on the threads or the ranks.

Uneven loads are not in L, so that variance would be too small wherever they are soft. ETD1 then
takes the variance (2mT/area) Δt φ₁(ΔtL), and the mean of this step's numbers and the next one's
(Leimkuhler and Matthews, 2013). That gives exact averages for any quadratic energy.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.expression import Expression, source, sqrt
from ..._engine.fourier import FourierBasis
from ..._engine.storage import X, Y
from ...geometry import Surface, Tangent
from ...models.equations import Equations
from ...models.fields import Field, Role, Values
from ...models.system import System
from ...models.terms import Terms
from .weights import phi1

_BLOCK = 32  # columns of waves that one generator serves


class _Waves:
    """A random field: `numbers` of variance one up to the cutoff, times a size for each wave."""

    def __init__(
        self, basis: FourierBasis, cutoff: float, variance: Callable[[float, Reals], Reals]
    ) -> None:
        workspace, grid = basis.workspace, basis.workspace.grid
        self._basis, self._variance = basis, variance
        self._numbers, self._sizes = (
            workspace.storage(kind, Y, basis.extent) for kind in (True, False)
        )
        self.field = basis.field(source(self._sizes) * source(self._numbers))

        last_x, last_y = (
            min(math.floor(cutoff * side / math.tau), (points - 1) // 2)
            for side, points in ((grid.lx, grid.nx), (grid.ly, grid.ny))
        )
        i, j = np.arange(-last_x * basis.is_complex, last_x + 1), np.arange(-last_y, last_y + 1)
        weights = (np.hypot(i[:, None] / grid.lx, j / grid.ly) <= cutoff / math.tau) / math.sqrt(2)
        # A real field keeps only the real part of its first column.
        weights[0] *= 1 if basis.is_complex else math.sqrt(2)
        mine, self._rows, self._blocks = (
            workspace.communicator.share(basis.extent[X]),
            j % grid.ny,
            [],
        )
        for first in range(0, len(i), _BLOCK):
            columns = i[first : first + _BLOCK] % grid.nx - mine.start
            if (is_mine := (columns >= 0) & (columns < len(mine))).any():
                self._blocks.append(
                    (first, is_mine, columns[is_mine], weights[first : first + _BLOCK])
                )

    def tabulate(self, dt: float) -> None:
        self._basis.tabulate(self._sizes, lambda s: np.sqrt(self._variance(dt, s)))

    def draw(self, key: NDArray[np.uint64], steps: range, stream: int) -> None:
        """Take the mean of the numbers of these steps."""
        numbers = self._numbers.view()
        for first, is_mine, columns, weights in self._blocks:
            counters = ([0, first, stream, step] for step in steps)
            generators = (
                np.random.Generator(np.random.Philox(counter=x, key=key)) for x in counters
            )
            parts = sum(random.standard_normal((*weights.shape, 2)) for random in generators)
            drawn = np.asarray(parts / len(steps)).view(complex)[..., 0]
            numbers[columns[:, None], self._rows] = (weights * drawn)[is_mine]


class Noise:
    """`increments` are those of the step that was last `draw`n, for the Δt last `tabulate`d.

    Attributes:
        is_averaged: whether a step has the mean of two steps' numbers.
    """

    def __init__(
        self, system: System, temperature: float, seed: int, cutoff: float | None, *, stages: int
    ) -> None:
        self._system, grid, first = system, system.workspace.grid, system.layers[0]
        self._strength = 2 * temperature / (grid.lx * grid.ly)
        is_revised = system.revision > 1
        # A run that goes on from another one's frame must not repeat that run's numbers.
        start = np.float64(system.start_time + 0.0 if is_revised else 0.0)
        self._key = np.array([seed, start.view(np.uint64)], np.uint64)
        self._has_metric = is_revised and (system.moves or not system.is_flat)
        self.is_averaged = is_revised and stages == 1 and system.has_uneven_loads

        cutoff = cutoff or first.noise_cutoff
        noisy = [f for f in system.fields if f.mobility]
        currents = [f for f in noisy if f.is_conserved and self._has_metric]

        def waves(field: Field) -> _Waves:
            variance = self._of_current if field in currents else self._of_field
            return _Waves(field.basis, cutoff, partial(variance, field))

        self._fields = {field.name: waves(field) for field in noisy}
        self._flow = [
            _Waves(first.basis, cutoff, self._of_flow) for _ in "xy" if system.model.viscosity
        ]
        self._curls = {field.name: waves(field) for field in currents}
        self._all = [*self._fields.values(), *self._flow, *self._curls.values()]

    def increments(self, terms: Terms, values: Values) -> dict[str, Expression]:
        """Those of all unknowns. The crystal rides on the height's, as it does on any rise."""
        system = self._system
        own: dict[str, Expression] = dict.fromkeys(values, 0)
        own |= {name: waves.field for name, waves in self._fields.items()}
        own = system.modes.to_fields(own)
        for equations in system.layers:
            for field in (*equations.fields, equations.height):
                if field.name in self._fields:
                    surface = terms.surface_of[field.name]
                    own[field.name] = self._on_surface(equations, field, surface, own[field.name])
        if self._flow:
            surface, shift = terms.surface_of[system.fields[0].name], [x.field for x in self._flow]
            for name, change in system.layers[0].flowed(surface, values, Tangent(*shift)).items():
                own[name] += change
        own = system.unclamped(own)
        return terms.advected(own, own)

    def tabulate(self, dt: float) -> None:
        for waves in self._all:
            waves.tabulate(dt)

    def draw(self, step: int) -> None:
        steps = range(step, step + (2 if self.is_averaged else 1))
        for stream, waves in enumerate(self._all):
            waves.draw(self._key, steps, stream)

    def _on_surface(
        self, equations: Equations, field: Field, surface: Surface, flat: Expression
    ) -> Expression:
        """The increment that suits a field's mobility on its surface, from that on a plane."""
        if not self._has_metric:
            return flat * surface.inv_sqrt_g if field.is_conserved else flat
        if field.is_conserved:
            # The two random fields are the potential and the stream function of a white current.
            along_x, along_y = surface.gradient(self._curls[field.name].field)
            white = surface.gradient(flat) + Tangent(along_y, -along_x)
            jx, jy = (surface.inverse_metric * surface.sqrt_g).root() @ white
            divergence = field.basis.derivative(jx, X) + field.basis.derivative(jy, Y)
            return -divergence * surface.inv_sqrt_g
        if field.role is Role.HEIGHT:
            rise = flat * sqrt(surface.sqrt_g)
            return rise - field.basis.mean(rise) if equations.loading.volume else rise
        share = -equations.relaxation_rate(surface, field, 1) / field.mobility
        return flat * sqrt(share * surface.inv_sqrt_g)

    def _of_field(self, field: Field, dt: float, s: Reals) -> Reals:
        system = self._system
        mobility = polyval(s, system.linear[field.name].mobility)
        if field.role is Role.HEIGHT and system.holds_volume and not self._has_metric:
            mobility *= s > 0
        steps = 1 if self.is_averaged else 2
        return self._strength * mobility * dt * phi1(-steps * dt * system.decay(field, s))

    def _of_current(self, field: Field, dt: float, s: Reals) -> Reals:
        """That of a field whose negative Laplacian is the increment of a conserved one."""
        return self._of_field(field, dt, s) / np.where(s > 0, s * s, 1)

    def _of_flow(self, dt: float, s: Reals) -> Reals:
        return self._strength * dt * self._system.layers[0].fluidity(s)
