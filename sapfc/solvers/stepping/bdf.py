"""Backward differentiation with error control, in steps of any length."""

import math
from functools import partial

import numpy as np

from ..._checks import Reals
from ..._engine.program import Program
from ..._engine.reductions import Magnitudes
from ..._engine.vector import Vector
from ...errors import OUT_OF_RANGE, BlowUpError
from ...models.system import System
from ...state import State
from ..preconditioners.measurements import FieldSizes, StressAndCurvature
from .implicit import DEPTH, ImplicitSolver
from .stepper import Stepper

ORDER = 3
_ROUNDING = {"float64": 2e-15, "float32": 1e-7}
_NEGLIGIBLE = 1e-25  # keeps the ratios between fields within single precision
_MOST_MAGNIFICATION = 30.0
_MOST_FAILURES = 30
_MOST_GROWTH = 2.0
_ACCEPTABLE = 1.5  # times the error that a step aims at
# What the iteration leaves spoils the next guess, so it must be well below the step's own error.
_ITERATION_SHARE = 0.1
_LOOSEST_ITERATION = 3e-4
# A function of time is sampled this often in a run. The intervals are prime in number, so that
# they miss no cycle.
_LOOKS = 998


class BDF(Stepper):
    """BDF of order up to `ORDER`, with the coefficients of the steps actually taken.

    A step's error must be small against each field's pattern, however faint, and also against the
    step's own change. So a mode that grows from a tiny seed is followed at its true rate.
    """

    interpolates = True

    def __init__(self, system: System, rtol: float, max_step: float) -> None:
        super().__init__(system)
        self.longest_step, self._samples = max_step, np.zeros(0)
        system.require_room(ORDER + 6 + DEPTH, "Adaptive stepping")
        # Local errors add up over the steps; this power makes their sum proportional to rtol.
        self._tolerance = 6 * rtol ** (1 + 1 / ORDER)
        self._rtol, self._rounding = rtol, _ROUNDING[system.workspace.real.name]
        # The equations can magnify rounding, as when a high sheet carries its crystal.
        self._magnification = 1.0
        # Step n is kept in row n modulo their number.
        self._history = system.space.stack(ORDER + 1)
        self._rows = [system.space.vector(row) for row in self._history]
        self._times = np.full(ORDER + 1, self.time)
        self._dt = 0.0
        system.start(self._rows[0])
        self._solver = ImplicitSolver(system)
        self._sizes = FieldSizes(system)
        if system.held:
            system.held.tolerance = 1e-3 * rtol

    def step(self, limit: float) -> None:
        patterns, values = self._sizes(self.current())
        noise = self._magnification * self._rounding * values + _NEGLIGIBLE
        if not self._dt:
            self._begin(limit, patterns + noise / self._tolerance)
        order = min(self.steps + 1, ORDER)
        for failures in range(_MOST_FAILURES):
            time = self._next_time(limit)
            dt = time - self.time
            if dt <= 0:
                break
            error = self._attempt(time, order, patterns, noise)
            factor = 0.85 * max(error, 1e-10) ** (-1 / (order + 1))
            if error <= _ACCEPTABLE:
                self._accept(time)
                self._learn_rounding()
                self._dt = dt * min(factor, 1.0 if failures else _MOST_GROWTH)
                return
            self._dt = dt * min(max(factor, 0.2), 0.8)
            if failures >= 2:
                order = 1  # the past no longer describes the present
        raise BlowUpError(
            f"No step from t = {self.time:g} succeeds, even at dt = {self._dt:.2g}. The sheet may "
            "be folding over, or the grid too coarse for its fields: use a finer grid, a larger "
            "kappa or a smaller load."
        )

    def restart(self, state: State, frames: Reals) -> None:
        super().restart(state, frames)
        self._times[:] = self.time

    def _fields_at(self, time: float) -> tuple[Vector, float]:
        if time == self.time:
            return self.current(), time
        rows = self._latest(min(self.steps, ORDER) + 1)
        self._blend(self._solver.guess, rows, _lagrange(self._times[rows], time))
        return self._solver.guess, time

    def _begin(self, limit: float, sizes: Reals) -> None:
        """Choose the first step from the rates, and invent a past that follows them."""
        system, start, rates = self.system, self._rows[0], self._solver.correction
        terms = system.terms(start.values)
        outputs, measure = rates.outputs(terms.rates), StressAndCurvature(system, terms)
        speeds = Magnitudes(system.workspace, (rate for rate, _ in outputs))
        system.prepare(start, self.time)
        Program(system.workspace, outputs + speeds.outputs + measure.outputs)()
        self.evaluations += 1
        speed = float(np.max(speeds()[:, 1] / sizes))
        if not math.isfinite(speed):
            raise BlowUpError(f"The rates of the starting state overflow; {OUT_OF_RANGE}.")
        self._solver.measured = measure()
        first = min(3 * self._rtol / (speed + 1e-300), limit - self.time)
        self._dt = max(first, 1e-12 * abs(self.time))
        self._times[-1] = self.time - self._dt
        system.space.combine(
            self._history[-1], np.array([-self._dt]), rates.array[None], start.array
        )

    def _next_time(self, limit: float) -> float:
        system = self.system
        if system.driving.has_functions and not (len(self._samples) and self._samples[-1] >= limit):
            self._samples = np.union1d(self.frames, np.linspace(system.start_time, limit, _LOOKS))
        limit = system.next_corner(self.time, limit)
        left = limit - self.time
        self._dt = min(self._dt, self.longest_step)
        while True:
            ends = left <= min(1.05 * self._dt, self.longest_step)
            time = limit if ends else self.time + min(self._dt, left / 2)
            # A long implicit step would damp a mode that the load has only just made unstable.
            change = system.driving.change([self.time, *self._looks(time), time])
            if change <= 0.1 * math.sqrt(self._rtol) or self._dt <= 1e-6 * left:
                return time
            self._dt = min(self._dt, left) / 2

    def _looks(self, time: float) -> list[float]:
        """The times within a step at which functions of time are sampled."""
        if not self.system.driving.has_functions:
            return []
        between = self._samples[slice(*self._samples.searchsorted([self.time, time]))]
        return [*np.linspace(self.time, time, 8)[1:-1].tolist(), *between.tolist()]

    def _attempt(self, time: float, order: int, patterns: Reals, noise: Reals) -> float:
        """Solve for the fields at `time`, and return their error over the error allowed."""
        solver, space = self._solver, self.system.space
        rows = self._latest(order + 1)
        past = self._times[rows]
        self._blend(solver.guess, rows, _lagrange(past, time))
        tau = 1 / np.sum(1 / (time - past[:-1]))
        self._blend(solver.known, rows[:-1], tau * _lagrange(past[:-1], time) / (time - past[:-1]))

        sizes = patterns + noise
        changes = space.distance(solver.guess.array, self.current().array) / sizes
        shares = np.minimum(self._tolerance, math.sqrt(self._rtol) * changes + 1e-6 * self._rtol)
        allowed = shares.max() * sizes + 100 * noise
        left_over = np.minimum(_ITERATION_SHARE * shares, _LOOSEST_ITERATION) * sizes + 10 * noise

        before = solver.evaluations
        moved = solver.solve(time, tau, patterns, left_over, noise)
        self.evaluations += solver.evaluations - before
        if moved is None:
            return math.inf
        error = float(np.max(moved / (allowed + 10 * solver.floor * noise)))
        # Only a smooth solution has an error that is much smaller than the miss of its guess.
        if self.system.next_corner(past[-1], time) == time:
            error *= (time - past[0]) / (time - past[-1])
        if self.system.driving.has_functions and error <= _ACCEPTABLE:
            error = max(error, self._error_within(time, rows[:-1], tau, allowed))
        return error

    def _error_within(self, time: float, rows: list[int], tau: float, allowed: Reals) -> float:
        """How far the step's polynomial misses the equations between its ends, over `allowed`.

        A step sees a function of time only at its end, and so would pass over a pulse. The
        equations are tested where each function departs most from what the step has seen of it.
        """
        system, solver = self.system, self._solver
        nodes = np.append(time, self._times[rows])
        heights = {h.name: self.current().views()[h.name] for h in system.heights}
        times = system.driving.least_predictable(
            nodes, partial(_lagrange, nodes), self._looks(time), heights
        )
        errors = [0.0]
        for moment in sorted(times):
            values = _lagrange(nodes, moment)
            # Differences are exact enough here, as the step's polynomial is at most a cubic.
            shift = 1e-3 * (time - self.time)
            rise = _lagrange(nodes, moment + shift) - _lagrange(nodes, moment - shift)
            known = values - tau * rise / (2 * shift)
            for out, weights in ((solver.guess, values), (solver.known, known)):
                self._blend(solver.correction, rows, weights[1:], total=1 - weights[0])
                system.space.combine(
                    out.array, weights[:1], solver.x.array[None], solver.correction.array
                )
            self.evaluations += 1
            errors.append(np.max(solver.defect(moment) / allowed))
        return float(np.nan_to_num(np.max(errors), nan=math.inf))

    def _accept(self, time: float) -> None:
        self.steps += 1
        self.time = self._times[self.steps % (ORDER + 1)] = time
        self.system.space.copy(self.current().array, self._solver.x.array)

    def _learn_rounding(self) -> None:
        """Ask no later iteration for more digits than the last one could give."""
        if self.system.revision > 1:
            found = self._magnification * max(self._solver.floor / 4, 1)
            self._magnification = min(found, _MOST_MAGNIFICATION)

    def _latest(self, count: int) -> list[int]:
        """The rows of the last steps, newest first."""
        return [(self.steps - back) % (ORDER + 1) for back in range(count)]

    def _blend(self, out: Vector, rows: list[int], weights: Reals, total: float = 1) -> None:
        spread = np.zeros(ORDER + 1)
        spread[rows] = weights
        spread[rows[0]] += total - weights.sum()  # or rounding would make the mass drift
        self.system.space.combine(out.array, spread, self._history)

    def current(self) -> Vector:
        return self._rows[self.steps % (ORDER + 1)]

    def _memory(self) -> dict[str, Vector]:
        return {f"step{index}": row for index, row in enumerate(self._rows)}

    def _numbers(self) -> list[float]:
        numbers = [self._dt, *self._solver.measured.ravel(), *self._times]
        return [*numbers, self._magnification] if self.system.revision > 1 else numbers

    def _set_numbers(self, numbers: Reals) -> None:
        if self.system.revision > 1:
            self._magnification, numbers = float(numbers[-1]), numbers[:-1]
        self._dt, self._times = float(numbers[0]), numbers[-ORDER - 1 :]
        self._solver.measured = numbers[1 : -ORDER - 1].reshape(self._solver.measured.shape)


def _lagrange(nodes: Reals, time: float) -> Reals:
    """The weights with which values at `nodes` give their polynomial's value at `time`."""
    points = nodes.tolist()
    return np.array([math.prod((time - b) / (a - b) for b in points if b != a) for a in points])
