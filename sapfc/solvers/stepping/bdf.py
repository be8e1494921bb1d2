"""Backward differentiation with error control, in steps of any length."""

import math

import numpy as np

from ..._checks import Reals
from ..._engine.program import Program
from ..._engine.reductions import Magnitudes
from ..._engine.vector import Vector
from ...errors import BlowUpError
from ...models.system import System
from ..preconditioners.measurements import FieldSizes, StressAndCurvature
from .implicit import DEPTH, ImplicitSolver
from .stepper import Stepper

ORDER = 3
_ROUNDING = {"float64": 2e-15, "float32": 1e-7}
_NEGLIGIBLE = 1e-25  # keeps the ratios between fields within single precision
_MOST_FAILURES = 30
_MOST_GROWTH = 2.0
# What the iteration leaves spoils the next guess, so it must be well below the step's own error.
_ITERATION_SHARE = 0.1
_LOOSEST_ITERATION = 3e-4
# A load is looked at this often in a run. The intervals are prime in number, to miss no cycle.
_LOOKS = 998


class BDF(Stepper):
    """BDF of order up to `ORDER`, with the coefficients of the steps actually taken.

    A step's error must be small against each field's pattern, however faint, and also against the
    step's own change. So a mode that grows from a tiny seed is followed at its true rate.
    """

    interpolates = True

    def __init__(self, system: System, rtol: float, max_step: float) -> None:
        super().__init__(system)
        self._max_step, self._samples = max_step, np.zeros(0)
        system.require_room(ORDER + 6 + DEPTH, "Adaptive stepping")
        # Local errors add up over the steps; this power makes their sum proportional to rtol.
        self._tolerance = 6 * rtol ** (1 + 1 / ORDER)
        self._rtol, self._rounding = rtol, _ROUNDING[system.workspace.real.name]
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
        noise = self._rounding * values + _NEGLIGIBLE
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
            if error <= 1.5:
                self._accept(time)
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
            raise BlowUpError("The rates of the starting state overflow; its fields are too large.")
        self._solver.measured = measure()
        first = min(3 * self._rtol / (speed + 1e-300), limit - self.time)
        self._dt = max(first, 1e-12 * abs(self.time))
        self._times[-1] = self.time - self._dt
        system.space.combine(
            self._history[-1], np.array([-self._dt]), rates.array[None], start.array
        )

    def _next_time(self, limit: float) -> float:
        system, left = self.system, limit - self.time
        if system.is_driven and not (len(self._samples) and self._samples[-1] >= limit):
            self._samples = np.union1d(self.frames, np.linspace(system.start_time, limit, _LOOKS))
        self._dt = min(self._dt, self._max_step)
        while True:
            ends = left <= min(1.05 * self._dt, self._max_step)
            time = limit if ends else self.time + min(self._dt, left / 2)
            # The fields barely notice a uniform strain, so their error would step over the load.
            change = system.load_change(self.time, time, self._samples)
            if change <= 0.1 * math.sqrt(self._rtol) or self._dt <= 1e-6 * left:
                return time
            self._dt = min(self._dt, left) / 2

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
        return float(np.max(moved / allowed) * (time - past[0]) / (time - past[-1]))

    def _accept(self, time: float) -> None:
        self.steps += 1
        self.time = self._times[self.steps % (ORDER + 1)] = time
        self.system.space.copy(self.current().array, self._solver.x.array)

    def _latest(self, count: int) -> list[int]:
        """The rows of the last steps, newest first."""
        return [(self.steps - back) % (ORDER + 1) for back in range(count)]

    def _blend(self, out: Vector, rows: list[int], weights: Reals) -> None:
        spread = np.zeros(ORDER + 1)
        spread[rows] = weights
        spread[rows[0]] += 1 - weights.sum()  # or rounding would make the mass drift
        self.system.space.combine(out.array, spread, self._history)

    def current(self) -> Vector:
        return self._rows[self.steps % (ORDER + 1)]

    def _memory(self) -> dict[str, Vector]:
        return {f"step{index}": row for index, row in enumerate(self._rows)}

    def _numbers(self) -> list[float]:
        return [self._dt, *self._solver.measured.ravel(), *self._times]

    def _set_numbers(self, numbers: Reals) -> None:
        self._dt, self._times = float(numbers[0]), numbers[-ORDER - 1 :]
        self._solver.measured = numbers[1 : -ORDER - 1].reshape(self._solver.measured.shape)


def _lagrange(nodes: Reals, time: float) -> Reals:
    """The weights with which values at `nodes` give their polynomial's value at `time`."""
    points = nodes.tolist()
    return np.array([math.prod((time - b) / (a - b) for b in points if b != a) for a in points])
