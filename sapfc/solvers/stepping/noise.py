"""Thermal noise, drawn in Fourier space.

A wave of a field whose mobility is m, and whose linear part is L, gets in each step an increment
with the variance (2mT/area) Δt φ₁(2ΔtL), which is exact for that part. Its random number depends
on the seed, the step and the wave alone: not on the threads, the ranks or the grid.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._checks import Reals
from ..._engine.expression import Expression, source
from ..._engine.fourier import FourierBasis
from ..._engine.storage import X, Y
from ...geometry import Tangent
from ...models.equations import Field, Role, Values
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

    def draw(self, seed: int, step: int, stream: int) -> None:
        numbers = self._numbers.view()
        for first, is_mine, columns, weights in self._blocks:
            random = np.random.Generator(
                np.random.Philox(counter=[0, first, stream, step], key=seed)
            )
            drawn = random.standard_normal((*weights.shape, 2)).view(complex)[..., 0]
            numbers[columns[:, None], self._rows] = (weights * drawn)[is_mine]


class Noise:
    """`increments` are those of the step that was last `draw`n, for the Δt last `tabulate`d."""

    def __init__(self, system: System, temperature: float, seed: int, cutoff: float | None) -> None:
        self._system, self._seed, grid = system, seed, system.workspace.grid
        self._strength = 2 * temperature / (grid.lx * grid.ly)
        first = system.layers[0]
        cutoff = cutoff or first.noise_cutoff
        self._fields = {
            f.name: _Waves(f.basis, cutoff, partial(self._of_field, f))
            for f in system.fields
            if f.mobility and f.role is not Role.SCALAR
        }
        self._flow = [
            _Waves(first.basis, cutoff, self._of_flow) for _ in "xy" if system.model.viscosity
        ]
        self._all = [*self._fields.values(), *self._flow]

    def increments(self, terms: Terms, values: Values) -> dict[str, Expression]:
        """Those of all unknowns. The crystal rides on the height's, as it does on any rise."""
        system = self._system
        own: dict[str, Expression] = dict.fromkeys(values, 0)
        own = system.modes(own | {name: waves.field for name, waves in self._fields.items()})
        for field in (each for each in system.fields if each.is_conserved):
            own[field.name] *= terms.surface_of[field.name].inv_sqrt_g
        if self._flow:
            surface, shift = terms.surface_of[system.fields[0].name], [x.field for x in self._flow]
            for name, change in system.layers[0].flowed(surface, values, Tangent(*shift)).items():
                own[name] += change
        return terms.advected(own, own)

    def tabulate(self, dt: float) -> None:
        for waves in self._all:
            waves.tabulate(dt)

    def draw(self, step: int) -> None:
        for stream, waves in enumerate(self._all):
            waves.draw(self._seed, step, stream)

    def _of_field(self, field: Field, dt: float, s: Reals) -> Reals:
        system = self._system
        mobility = polyval(s, system.linear[field.name].mobility)
        if field.role is Role.HEIGHT and system.loadings[field.name].volume:
            mobility *= s > 0
        decay: Any = polyval(s, system.decay(field))
        return self._strength * mobility * dt * phi1(-2 * dt * decay)

    def _of_flow(self, dt: float, s: Reals) -> Reals:
        return self._strength * dt * self._system.layers[0].fluidity(s)
