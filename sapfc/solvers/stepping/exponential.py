"""Exponential time differencing with a fixed step (Cox and Matthews, 2002).

With R the full rate and L its linear part on a flat sheet, in Fourier space::

    ETD1:    a  = y + Δt φ₁(ΔtL) R(y)
    ETDRK2:  y' = a + Δt φ₂(ΔtL) [R(a) − exp(ΔtL) R(y)]
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, source
from ..._engine.program import Output, Program
from ..._engine.reductions import Magnitudes
from ..._engine.storage import Storage, Y
from ..._engine.vector import Vector
from ...errors import BlowUpError
from ...models.fields import Field, Values
from ...models.system import System
from ...state import State
from ..preconditioners.measurements import FieldSizes, size_limits
from .noise import Noise
from .stepper import Stepper
from .weights import decayed_phi2, phi1, phi2

Weight = Callable[[Reals], Reals]
"""A function of z = ΔtL."""


def _of_step(weight: Weight, decay: Callable[[Reals], Reals], dt: float, s: Reals) -> Reals:
    return dt * weight(-dt * decay(s))


class ETD1(Stepper):
    """The paper's scheme: first order, one evaluation a step."""

    has_fixed_steps = True
    _vectors: ClassVar[int] = 3
    _evaluations_per_program: ClassVar[int] = 1

    def __init__(self, system: System, dt: float, noise: Noise | None = None) -> None:
        super().__init__(system)
        self._noise, self.is_noisy, self._dt = noise, noise is not None, Parameter(1.0)
        system.require_room(self._vectors, f"Stepping by {type(self).__name__}")
        self.longest_step = dt
        self._tables: list[tuple[Field, Weight, Storage]] = []
        self._tabulated = math.nan
        # The current stretch of equal steps: its start, its end, the steps in it and those taken.
        self._stretch = [self.time, self.time, 0.0, 0.0]
        self._now, self._next = system.space.vector(), system.space.vector()
        system.start(self._now)
        self._bounds = size_limits(system, FieldSizes(system)(self._now)[1])
        self._stages = self._build()

    def step(self, limit: float) -> None:
        limit = self.system.next_corner(self.time, limit)
        start, end, count, taken = self._stretch
        if end != limit:
            start, taken = self.time, 0
            count = self._count(limit - start)
        dt = (limit - start) / count
        # Rounded, so that stretches of the same length share their tables.
        dt_table = float(f"{dt:.12e}")
        if dt_table != self._tabulated:
            self._tabulate(dt_table)
        time = limit if taken + 1 == count else start + (taken + 1) * dt

        if self._noise:
            self._noise.draw(self.steps)
        for (program, reads), at in zip(self._stages, (self.time, time), strict=False):
            self.system.prepare(reads, at)
            program()
            self.evaluations += self._evaluations_per_program
        if not (self._sizes()[:, 1] < self._bounds).all():
            raise BlowUpError(
                f"The fields blew up in the step from t = {self.time:g} with dt = {dt:g}. Use "
                'method="adaptive", which chooses its own steps, or a smaller dt.'
            )
        self._commit()
        self._stretch = [start, limit, count, taken + 1]
        self.time = time
        self.steps += 1

    def restart(self, state: State, frames: Reals) -> None:
        super().restart(state, frames)
        # The noise must not repeat, so the count of steps goes on from where it had come.
        for start, end in itertools.pairwise(frames):
            while start < end:
                corner = self.system.next_corner(start, end)
                self.steps += self._count(corner - start)
                start = corner

    def _count(self, span: float) -> int:
        return max(1, math.ceil(span / self.longest_step * (1 - 1e-12)))

    def _commit(self) -> None:
        self._now.swap(self._next)

    def _build(self) -> list[tuple[Program, Vector]]:
        """The program of each stage, and the vector that it evaluates."""
        y = self._now.values
        return [
            (self._last_program(self._moved(y, self._weighted(phi1, self._rates(y)))), self._now)
        ]

    def _rates(self, y: Values) -> dict[Field, Expression]:
        """R(y), as the spectrum of each field or of its mass."""
        system, terms = self.system, self.system.terms(y)
        self._latest, own = (terms, y), terms.relaxation_rates
        rises = dict(own)
        if self._noise:
            # Noise gives short waves a huge rate that lasts for a moment, so the crystal is carried
            # by the rise that a step really makes.
            modes = system.modes.of_fields(own)
            steps = self._weighted(
                phi1, {h: h.basis.spectrum(modes[h.name]) for h in system.heights}
            )
            rises = system.modes.to_fields(
                {h.name: h.basis.field(steps[h.name]) / self._dt for h in system.heights}
            )
        rates = system.modes.of_fields(terms.advected(own, rises))
        return {
            f: f.basis.spectrum(system.mass_weights(f)[0] * rates[f.name]) for f in system.fields
        }

    def _weighted(self, weight: Weight, rates: dict[Field, Expression]) -> dict[str, Expression]:
        """Δt weight(ΔtL) times each of those."""
        tables = {f: self.system.workspace.storage(False, Y, f.basis.extent) for f in rates}
        self._tables += [(field, weight, table) for field, table in tables.items()]
        return {field.name: source(table) * rates[field] for field, table in tables.items()}

    def _moved(self, y: Values, changes: Values) -> dict[str, Expression]:
        """`y` plus changes that are given as such spectra."""
        system = self.system
        steps = {
            f.name: f.basis.field(changes[f.name]) * system.mass_weights(f)[1]
            for f in system.fields
        }
        steps = system.unclamped(system.modes.to_fields(steps))
        return {name: y[name] + x for name, x in steps.items()}

    def _last_program(self, results: Values, more: Sequence[Output] = ()) -> Program:
        if self._noise:
            kicks = self._noise.increments(*self._latest)
            results = {name: result + kicks[name] for name, result in results.items()}
        workspace, outputs = self.system.workspace, self._next.outputs(results)
        self._sizes = Magnitudes(workspace, [result for result, _ in outputs])
        return Program(workspace, [*outputs, *self._sizes.outputs, *more])

    def _tabulate(self, dt: float) -> None:
        # L is that of the start even if the strain changes, so that a resumed run has the same.
        self.system.set_time(self.system.start_time)
        with np.errstate(over="ignore", invalid="ignore"):
            for field, weight, table in self._tables:
                decay = partial(self.system.decay, field)
                field.basis.tabulate(table, partial(_of_step, weight, decay, dt))
            if self._noise:
                self._noise.tabulate(dt)
        self._tabulated = self._dt.value = dt

    def _memory(self) -> dict[str, Vector]:
        return {"now": self._now}

    def _numbers(self) -> list[float]:
        return self._stretch

    def _set_numbers(self, numbers: Reals) -> None:
        self._stretch = numbers.tolist()

    def current(self) -> Vector:
        return self._now


class ETDRK2(ETD1):
    """Second order, two evaluations a step."""

    _vectors = 6

    def _build(self) -> list[tuple[Program, Vector]]:
        system, workspace, y = self.system, self.system.workspace, self._now.values
        middle, rates = system.space.vector(), self._rates(y)
        decayed = self._weighted(decayed_phi2, rates)
        kept = {f.name: workspace.storage(True, Y, f.basis.extent) for f in system.fields}
        outputs = middle.outputs(self._moved(y, self._weighted(phi1, rates)))
        outputs += [(decayed[name], storage) for name, storage in kept.items()]
        later = self._weighted(phi2, self._rates(middle.values))
        results = self._moved(middle.values, {k: later[k] - source(x) for k, x in kept.items()})
        return [(Program(workspace, outputs), self._now), (self._last_program(results), middle)]
