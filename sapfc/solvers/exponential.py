"""Exponential time differencing with a fixed step (Cox and Matthews, 2002).

With R the full rate and L its linear part on a flat sheet, in Fourier space::

    ETD1:    a  = y + Δt φ₁(ΔtL) R(y)
    ETDRK2:  y' = a + Δt φ₂(ΔtL) [R(a) − exp(ΔtL) R(y)]
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from .._checks import Reals
from .._engine.calculus import Multiplier, combine, spectrum, weigh
from .._engine.graph import Value, call, source
from .._engine.planes import Plane, X, Y
from .._engine.program import Program
from .._engine.reductions import Reductions
from .._engine.vector import Vector
from .._kernels import algebra
from ..errors import BlowUpError
from ..lattice import LATTICE_SPACING
from ..models.crystal import Field
from ..models.system import System
from ..state import State
from .preconditioner import spans
from .stepper import Stepper

Symbol = Callable[[Reals, Reals, float], Reals]
"""A function of z = ΔtL, s = |w + k|² and Δt."""


def phi1(z: Reals) -> Reals:
    """(e^z − 1) / z."""
    return np.divide(np.expm1(z), z, out=np.ones_like(z), where=z != 0)


def phi2(z: Reals) -> Reals:
    """(e^z − 1 − z) / z², by its series where that form cancels."""
    small = np.abs(z) < 1e-2
    w = np.where(small, z, 0)
    series = 1 / 2 + w * (1 / 6 + w * (1 / 24 + w * (1 / 120 + w * (1 / 720 + w / 5040))))
    return np.divide(phi1(z) - 1, z, out=series, where=~small)


def _of_step(symbol: Symbol, field: Field, dt: float, s: Reals) -> Reals:
    c0, c1, c2, c3 = field.stiffness
    rate = field.mobility * (c0 + s * (c1 + s * (c2 + s * c3)))
    return symbol(-dt * (rate * s if field.conserved else rate), s, dt)


class ETD1(Stepper):
    """The paper's scheme: first order, one evaluation a step."""

    _vectors: ClassVar[int] = 3
    _evaluations_per_program: ClassVar[int] = 1

    def __init__(self, system: System, dt: float) -> None:
        super().__init__(system)
        system.require_room(self._vectors, f"Stepping by {type(self).__name__}")
        self._longest = dt
        self._tables: list[tuple[Field, Symbol, Plane]] = []
        self._tabulated = math.nan
        # The current stretch of equal steps: its start, its end, the steps in it and those taken.
        self._stretch = [self.time, self.time, 0.0, 0.0]
        self._now, self._next = system.space.vector(), system.space.vector()
        system.start(self._now)
        self._bounds = self._sane_bounds()
        self._sizes = Reductions(system.workspace)
        self._stages = self._build()

    def step(self, limit: float) -> None:
        start, end, count, taken = self._stretch
        if end != limit:
            start, taken = self.time, 0
            count = max(1, math.ceil((limit - start) / self._longest * (1 - 1e-12)))
        dt = (limit - start) / count
        # Rounded, so that stretches of the same length share their tables.
        dt_table = float(f"{dt:.12e}")
        if dt_table != self._tabulated:
            self._tabulate(dt_table)
        time = limit if taken + 1 == count else start + (taken + 1) * dt

        for (program, reads), at in zip(self._stages, (self.time, time), strict=False):
            self._system.prepare(reads, at)
            program()
            self.evaluations += self._evaluations_per_program
        if not (self._sizes.magnitudes()[:, 1] < self._bounds).all():
            raise BlowUpError(
                f"The fields blew up in the step from t = {self.time:g} with dt = {dt:g}. Use "
                'method="adaptive", which chooses its own steps, or a smaller dt.'
            )
        self._commit(dt)
        self._stretch = [start, limit, count, taken + 1]
        self.time = time
        self.steps += 1

    def state(self, time: float | None = None) -> State:
        return self._system.state(self._now, self.time)

    def _commit(self, dt: float) -> None:
        self._now.swap(self._next)

    def _build(self) -> list[tuple[Program, Vector]]:
        """The program of each stage, and the vector that it evaluates."""
        results, _ = self._first_stage()
        return [(self._last_program(results), self._now)]

    def _first_stage(self) -> tuple[list[Value], list[Value]]:
        rates, unweigh = self._rate_spectra(self._now)
        return self._advance(self._now, rates, unweigh, lambda z, s, dt: dt * phi1(z)), rates

    def _last_program(
        self, results: list[Value], more: Sequence[tuple[Value, Plane]] = ()
    ) -> Program:
        for result in results:
            self._sizes.add_magnitude(result)
        outputs = [*zip(results, self._next.planes, strict=True), *self._sizes.outputs, *more]
        return Program(self._system.workspace, outputs)

    def _rate_spectra(self, vector: Vector) -> tuple[list[Value], list[Value | None]]:
        system = self._system
        terms = system.terms(vector)
        weights = [system.mass_weights(field) for field in system.fields]
        rates = zip(system.rates(terms), weights, strict=True)
        return [spectrum(weigh(r, area)) for r, (area, _) in rates], [w for _, w in weights]

    def _advance(
        self,
        vector: Vector,
        spectra: list[Value],
        unweigh: list[Value | None],
        symbol: Symbol,
    ) -> list[Value]:
        results = []
        for field, y, modes, w in zip(
            self._system.fields, vector.values(), spectra, unweigh, strict=True
        ):
            change = weigh(field.waves.synthesize(self._multiplier(field, symbol), modes), w)
            results.append(combine((1, 1), y, change, axis=X))
        return results

    def _multiplier(self, field: Field, symbol: Symbol) -> Multiplier:
        table = self._table(field, symbol)
        return lambda modes, scale: call(algebra.multiply, modes, table, (scale,))

    def _table(self, field: Field, symbol: Symbol) -> Value:
        plane = self._system.workspace.plane(float, Y, field.waves.extent)
        self._tables.append((field, symbol, plane))
        return source(plane)

    def _tabulate(self, dt: float) -> None:
        # L is that of the start even if the strain changes, so that a resumed run has the same.
        self._system.prepare(self._now, self._system.start_time)
        with np.errstate(over="ignore", invalid="ignore"):
            for field, symbol, plane in self._tables:
                field.waves.tabulate(plane, partial(_of_step, symbol, field, dt))
        self._tabulated = dt

    def _sane_bounds(self) -> Reals:
        """For each field, a size that no solution comes near."""
        system, m = self._system, self._system.material
        grid = system.workspace.grid
        crystal = abs(m.C) / m.D + math.sqrt(abs(m.B) / m.D)
        sheet = max(grid.lx, grid.ly, LATTICE_SPACING)
        natural = [sheet if field.kind == "height" else crystal for field in system.fields]
        present = 1.5 * spans(system, self._now)[1]
        return 3 * (present + natural) + 1e-300

    def _memory(self) -> dict[str, Vector]:
        return {"now": self._now}

    def _numbers(self) -> list[float]:
        return self._stretch

    def _set_numbers(self, numbers: Reals) -> None:
        self._stretch = numbers.tolist()

    def _current(self) -> Vector:
        return self._now

    def _transforms_only(self) -> None:
        """Just the transforms of a step, with their data in cache: the floor for benchmarks."""
        for program in self._floors:
            program()

    @cached_property
    def _floors(self) -> list[Program]:
        return [program.transforms_only() for program, _ in self._stages]


class ETDRK2(ETD1):
    """Second order, two evaluations a step."""

    _vectors = 6

    def _build(self) -> list[tuple[Program, Vector]]:
        system, workspace = self._system, self._system.workspace
        middle = system.space.vector()
        results, rates = self._first_stage()
        outputs = list(zip(results, middle.planes, strict=True))

        differences = []
        later_rates, unweigh = self._rate_spectra(middle)
        for field, rate, later in zip(system.fields, rates, later_rates, strict=True):
            kept = workspace.plane(complex, Y, field.waves.extent)
            outputs.append((self._multiplier(field, lambda z, s, dt: np.exp(z))(rate, 1.0), kept))
            differences.append(combine((1, -1), later, source(kept)))
        results = self._advance(middle, differences, unweigh, lambda z, s, dt: dt * phi2(z))
        return [(Program(workspace, outputs), self._now), (self._last_program(results), middle)]
