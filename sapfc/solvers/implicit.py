"""Solve one implicit step, x = c + τ R(x), by preconditioned Anderson mixing.

The carry is taken from the height change actually made, and every correction of the height carries
the crystal with it. The iteration thus moves the sheet along its normal, where it is soft, and the
flat operators in Fourier space are a good preconditioner for each field by itself.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.calculus import combine, weigh
from .._engine.graph import Value
from .._engine.planes import X
from .._engine.program import Program
from .._engine.reductions import Reductions
from ..models.system import System
from ..models.terms import Terms, carry
from .anderson import Anderson
from .long_waves import LongWaves
from .preconditioner import add_gauges, read_gauges, stiffnesses
from .stretching import Stretching

DEPTH = 12
_MOST_ITERATIONS = 60
# Steps this many relaxation times long repay the cost of `LongWaves`, and that of `Stretching`.
_LONG_STEP = 1.5
_CURVED_STEP = 0.3


class _Parts(NamedTuple):
    """What the preconditioner has beyond the flat operators."""

    long_waves: bool
    stretching: bool


class ImplicitSolver:
    """Fill `known` (c) and `guess`, then call `solve`, which leaves its answer in `x`."""

    def __init__(self, system: System) -> None:
        self._system, space = system, system.space
        self.x, self.known, self.guess = space.vector(), space.vector(), space.vector()
        self.correction = space.vector()
        self.gauges = np.zeros(2)
        self.evaluations = 0
        self._anderson, self._long_waves = Anderson(space, DEPTH), LongWaves(system)
        self._stretching = Stretching(system)
        self._residual_weights = np.array([0.0, -1, 1])
        self._cubics = np.zeros((len(system.fields), 4))
        self._keeps_mass = not system.moves and any(field.conserved for field in system.fields)
        self._programs: dict[tuple[bool, _Parts], tuple[Program, Reductions, Reductions]] = {}

    def solve(
        self, time: float, tau: float, patterns: Reals, allowed: Reals, noise: Reals
    ) -> Reals | None:
        """Iterate until each field is within `allowed` of the solution, or down to its `noise`.

        Returns each field's distance from the guess, or None if the iteration fails.
        """
        system, space, x = self._system, self._system.space, self.x.array
        parts = self._set_step(tau, patterns)
        space.copy(x, self.guess.array)
        self._anderson.begin(self.guess.array, 1 / allowed, float(allowed.min()))
        first = 0.0
        for iteration in range(_MOST_ITERATIONS):
            program, magnitudes, gauges = self._program(system.moves and not iteration, parts)
            system.prepare(self.x, time)
            program()
            self.evaluations += 1
            sizes = magnitudes.magnitudes()[:, 1]
            size = float(np.max(sizes / allowed))
            if not iteration:
                first, measured = size, gauges
            if not size <= min(1e3 * first, 1e30):
                return None

            exact = bool((sizes <= noise).all())
            near = exact or size <= min(1, 0.3 * first)
            if near and self._keeps_mass:
                # Unlike a blend in single precision, a plain correction restores the mass exactly.
                space.combine(x, np.ones(1), self.correction.array[None], x)
            else:
                self._anderson.mix(x, self.correction.array, x)
            if near:
                moved = space.distance(x, self.guess.array)
                # Soft modes are further from the solution than their corrections suggest.
                if exact or size * np.max(moved / allowed) <= first:
                    self.gauges = read_gauges(system, measured)
                    return moved
        return None

    def _set_step(self, tau: float, patterns: Reals) -> _Parts:
        """Fit the preconditioner to a step, and say which of its parts are worth their cost."""
        system, crystal = self._system, self._system.fields[0]
        self._residual_weights[0] = tau
        stiffness = stiffnesses(system, patterns, self.gauges)
        span, local = tau * crystal.mobility, stiffness[0, 0] - system.material.A
        is_long = crystal.kind == "amplitude" and span * local > _LONG_STEP
        if is_long:
            gain = 2 * local / (1 + span * local)
            self._long_waves.fit(patterns, local, floor=1 / span, gain=gain)

        for field, cubic, out in zip(system.fields, stiffness, self._cubics, strict=True):
            out[:] = tau * field.mobility * (np.roll(cubic, 1) if field.conserved else cubic)
        is_curved = system.moves and self._cubics[-1, 0] > _CURVED_STEP
        if is_curved:
            self._cubics[-1] = self._stretching.fit(patterns, tau, self._cubics[-1])
        self._cubics[:, 0] += 1
        return _Parts(bool(is_long), bool(is_curved))

    def _program(self, gauged: bool, parts: _Parts) -> tuple[Program, Reductions, Reductions]:
        """The program that fills `correction`, the sizes of that, and the gauges."""
        if (gauged, parts) not in self._programs:
            system, workspace = self._system, self._system.workspace
            terms = system.terms(self.x)
            sizes, gauges = Reductions(workspace), Reductions(workspace)
            corrections = self._corrections(terms, parts)
            for correction in corrections:
                sizes.add_magnitude(correction)
            if gauged:
                add_gauges(system, terms, gauges)
            outputs = list(zip(corrections, self.correction.planes, strict=True))
            program = Program(workspace, outputs + sizes.outputs + gauges.outputs)
            self._programs[gauged, parts] = program, sizes, gauges
        return self._programs[gauged, parts]

    def _corrections(self, terms: Terms, parts: _Parts) -> list[Value]:
        system, x, known = self._system, self.x.values(), self.known.values()

        def residual(index: int, rate: Value) -> Value:
            return combine(self._residual_weights, rate, x[index], known[index], axis=X)

        def precondition(index: int, residual: Value) -> Value:
            field = system.fields[index]
            area, shrink = system.mass_weights(field)
            resolvent = field.waves.resolvent(self._cubics[index])
            return weigh(field.waves.apply(resolvent, weigh(residual, area)), shrink)

        def own_changes(residuals: list[Value]) -> list[Value]:
            changes = [precondition(n, r) for n, r in enumerate(residuals)]
            return self._long_waves.add_to(changes, residuals, x) if parts.long_waves else changes

        residuals = [residual(n, drift) for n, drift in enumerate(terms.drifts)]
        if not system.moves:
            return own_changes(residuals)
        carriers, rise = terms.carriers(system.advection), combine((1, -1), x[-1], known[-1])
        push = residual(-1, terms.velocity(system.fields[-1].mobility))
        resolve = partial(precondition, -1)
        lift = self._stretching.solve(terms, resolve, push) if parts.stretching else resolve(push)
        changes = own_changes(carry(residuals, carriers, rise))
        return [*carry(changes, carriers, lift), lift]
