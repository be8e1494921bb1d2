"""Solve one implicit step, x = c + τ R(x), by preconditioned Anderson mixing.

The advection is taken from the height change actually made, and every correction of a height takes
the crystal with it. The iteration thus moves the sheet along its normal, where it is soft, and the
flat operators in Fourier space are a good preconditioner for each field by itself.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter
from ..._engine.program import Program
from ..._engine.reductions import Magnitudes
from ...errors import BlowUpError
from ...models.fields import Field, Values
from ...models.system import System
from ...models.terms import Terms
from ..preconditioners.flat import Polynomial, moduli, stiffness_terms, stiffnesses, supports
from ..preconditioners.flow import Flow
from ..preconditioners.long_waves import LongWaves
from ..preconditioners.measurements import StressAndCurvature
from ..preconditioners.stretching import Stretching
from .anderson import Anderson

DEPTH = 12
_MOST_ITERATIONS = 60
# Corrections that have not halved in so many iterations are rounding, if they are at most so many
# times the rounding of the fields themselves.
_MOST_IDLE, _HIGHEST_FLOOR = 6, 100
# Steps this many relaxation times long repay the cost of `LongWaves`, and that of `Stretching`.
_LONG_STEP = 1.5
_CURVED_STEP = 0.3

# On smaller grids, a second program that measures nothing takes longer to compile than it saves.
_LARGE_GRID = 128**2


class _Parts(NamedTuple):
    """What the preconditioner of a layer has beyond the flat operators."""

    long_waves: bool
    stretching: bool


class ImplicitSolver:
    """Fill `known` (c) and `guess`, then call `solve`, which leaves its answer in `x`.

    Attributes:
        measured: the stress and the curvature of each layer at the last step's guess.
        floor: if rounding ended the last iteration early, its corrections over the `noise`.
    """

    def __init__(self, system: System) -> None:
        self._system, space = system, system.space
        self.x, self.known, self.guess, self.correction = (space.vector() for _ in range(4))
        self.evaluations, self.floor = 0, 0.0
        self._anderson, self._tau = Anderson(space, DEPTH), Parameter()
        self._jacobians = {
            name: Polynomial(count + len(system.linear[name].mobility) - 1)
            for name, count in stiffness_terms(system).items()
        }
        self._long_waves = [LongWaves(each) for each in system.layers]
        self._flow = Flow(system.layers[0]) if system.model.viscosity else None
        self._stretching = [Stretching() for _ in system.layers]
        self._keeps_mass = not system.moves and any(f.is_conserved for f in system.fields)
        self._terms = system.terms(self.x.values)
        self._measure = StressAndCurvature(system, self._terms)
        self.measured = np.zeros(self._measure.shape)
        self._programs: dict[object, tuple[Program, Magnitudes]] = {}
        self._parts: tuple[_Parts, ...] = ()

    def solve(
        self, time: float, tau: float, patterns: Reals, allowed: Reals, noise: Reals
    ) -> Reals | None:
        """Iterate until each field is within `allowed` of the solution, or down to its `noise`.

        Returns each field's distance from the guess, or None if the iteration fails.
        """
        system, space, x = self._system, self._system.space, self.x.array
        self._parts = tuple(self._set_step(tau, patterns))
        space.copy(x, self.guess.array)
        self._anderson.begin(self.guess.array, 1 / allowed)
        first, smallest, idle = 0.0, math.inf, 0
        self.floor = 0.0
        for iteration in range(_MOST_ITERATIONS):
            try:
                system.prepare(self.x, time)
            except BlowUpError:
                return None
            program, magnitudes = self._program(measures=not iteration)
            program()
            self.evaluations += 1
            sizes = magnitudes()[:, 1]
            size = float((sizes / allowed).max())
            if not iteration:
                first, measured = size, self._measure()
            if not size <= min(1e3 * first, 1e30):
                return None

            smallest, idle = (size, 0) if size < smallest / 2 else (smallest, idle + 1)
            if idle >= _MOST_IDLE and (sizes <= _HIGHEST_FLOOR * noise).all():
                self.floor = float((sizes / noise).max())
            exact = bool(self.floor) or bool((sizes <= noise).all())
            near = exact or size <= min(1, 0.3 * first)
            if near and self._keeps_mass:
                # Unlike a blend of rounded iterates, a plain correction restores the mass exactly.
                space.combine(x, np.ones(1), self.correction.array[None], x)
            else:
                self._anderson.mix(x, self.correction.array)
            if near:
                moved = space.distance(x, self.guess.array)
                # Soft modes are further from the solution than their corrections suggest.
                if exact or size * (moved / allowed).max() <= first:
                    self.measured = measured
                    return moved
        return None

    def defect(self, time: float) -> Reals:
        """The size of the correction that each field of `guess` needs at another time.

        It uses the step and the preconditioner of the last `solve`, and leaves `x` as it is.
        """
        program, magnitudes = self._program(measures=False)
        self.x.swap(self.guess)
        try:
            self._system.prepare(self.x, time)
            program()
        except BlowUpError:
            return np.array([np.inf])
        finally:
            self.x.swap(self.guess)
        return magnitudes()[:, 1]

    def _set_step(self, tau: float, patterns: Reals) -> list[_Parts]:
        """Fit the preconditioner to a step, and say which of its parts are worth their cost."""
        system, self._tau.value = self._system, tau
        crystals, parts = moduli(system, patterns), []
        decay = {
            name: tau * np.convolve(system.linear[name].mobility, stiffness)
            for name, stiffness in stiffnesses(system, crystals, self.measured).items()
        }
        held = supports(system, self.measured)
        for n, (equations, crystal) in enumerate(zip(system.layers, crystals, strict=True)):
            span, h = tau * system.linear[equations.fields[0].name].mobility[0], equations.height
            if self._flow:
                self._flow.fit(crystal, tau)
            if is_long := span * crystal.contrast > _LONG_STEP and not self._flow:
                floor = 1 / (span * crystal.contrast * crystal.core_area)
                gain = 2 * crystal.contrast / (1 + span * crystal.contrast)
                self._long_waves[n].fit(crystal, floor, gain)
            if is_curved := system.moves and decay[h.name][0] > _CURVED_STEP:
                shear = tau * h.mobility * crystal.shear
                loads = tau * h.mobility * self.measured[n, 2:].sum()
                decay[h.name] = self._stretching[n].fit(shear, decay[h.name], loads)
            if system.moves:
                decay[h.name][0] += tau * h.mobility * held[h.name]
            parts.append(_Parts(bool(is_long), bool(is_curved)))
        for name, coefficients in decay.items():
            self._jacobians[name].set([1 + coefficients[0], *coefficients[1:]])
        return parts

    def _program(self, *, measures: bool) -> tuple[Program, Magnitudes]:
        """The program that fills `correction` and perhaps `measures`, and the sizes of that."""
        workspace = self._system.workspace
        key = self._parts, measures or math.prod(workspace.extent) < _LARGE_GRID
        if key not in self._programs:
            outputs = self.correction.outputs(self._corrections(self._terms, self._parts))
            sizes = Magnitudes(workspace, [correction for correction, _ in outputs])
            outputs += sizes.outputs + (self._measure.outputs if key[1] else [])
            self._programs[key] = Program(workspace, outputs), sizes
        return self._programs[key]

    def _corrections(self, terms: Terms, parts: tuple[_Parts, ...]) -> Values:
        system, x, known = self._system, self.x.values, self.known.values

        def resolve(field: Field, residual: Expression) -> Expression:
            inverse = 1 / self._jacobians[field.name](field.basis.s)
            return system.filtered(field, inverse, residual)

        residuals = {
            name: self._tau * rate + (known[name] - x[name])
            for name, rate in terms.relaxation_rates.items()
        }
        residuals = terms.advected(
            residuals, {h.name: x[h.name] - known[h.name] for h in system.heights}
        )
        flowed: Values = {}
        if self._flow:
            residuals, flowed = self._flow.split(
                terms.surface_of[system.fields[0].name], x, residuals
            )
        modes = system.modes.of_fields(residuals)
        changes = {
            field.name: resolve(field, modes[field.name]) + flowed.get(field.name, 0)
            for field in system.fields
        }
        for n, (long_waves, stretching) in enumerate(parts):
            if long_waves:
                changes = self._long_waves[n].add_to(changes, residuals, x)
            if stretching:
                h = system.layers[n].height
                changes[h.name] = self._stretching[n].solve(
                    terms.surface_of[h.name],
                    partial(resolve, h),
                    modes[h.name],
                    self._tau * h.mobility * terms.support[h.name],
                )
        # In a clamp the step is exact, or else the guesses' rounding would pile up there.
        exact = {name: known[name] - x[name] for name in x}
        changes = system.unclamped(system.modes.to_fields(changes), exact)
        return terms.advected(changes, changes)
