"""The energy of a system and its gradient, in coordinates that suit a descent.

A step in a height moves the sheet along its normal and takes the crystal with it. A step in a
conserved field is one of mass per unit of the box. Steps in both have zero mean; the uniform parts
of their potentials are the multipliers that keep it so.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, Value, source
from ..._engine.program import Output, Program
from ..._engine.reductions import Integrals, Magnitudes
from ..._engine.vector import Vector, VectorSpace
from ...errors import BlowUpError
from ...models.equations import Role, Values
from ...models.system import System
from ...models.terms import Terms
from ...state import State
from ..preconditioners.flat import (
    Polynomial,
    longest_wave,
    moduli,
    stiffness_terms,
    stiffnesses,
    supports,
)
from ..preconditioners.long_waves import StackedLongWaves
from ..preconditioners.measurements import FieldSizes, StressAndCurvature


class Reading(NamedTuple):
    """The energy, per area of a grid cell; its rounding error; the largest |μ| or force."""

    energy: float
    rounding: float
    residual: float


class Objective:
    """`evaluate` reads `x`, and writes `gradient` and its preconditioned twin `smoothed`."""

    numbers = 0
    """How many unknowns it has beside the system's fields."""

    def __init__(
        self, system: System, space: VectorSpace, smoothed: Reals, direction: Reals
    ) -> None:
        self.system, self.space, workspace = system, space, system.workspace
        self.x, self.gradient, self.displacement = space.vector(), space.vector(), space.vector()
        self.smoothed, self.direction = space.vector(smoothed), space.vector(direction)
        self.sizes, self.evaluations = FieldSizes(system), 0
        self.is_overloaded = False  # whether no strain gave some point the stress that is held
        self._stiffnesses = {k: Polynomial(n) for k, n in stiffness_terms(system).items()}
        self._long_waves = StackedLongWaves(system.layers)
        self._multipliers = {
            f.name: Parameter()
            for f in system.fields
            if f.is_conserved or (f.role is Role.HEIGHT and system.keeps_mean(f))
        }
        self._conserved = [f.name for f in system.fields if f.is_conserved and f.mobility]
        self._first_means: Reals | None = None
        # The density that the best point lacks from the mean, and that which the latest does.
        self._missing = self._latest_missing = np.zeros(len(self._conserved))
        bulk = zip(system.layers, system.mean_densities, strict=True)
        self._energy_weights = np.array([[1, 1, 1, -x.bulk_energy(mean)] for x, mean in bulk])

        x = self.x.values
        terms = system.terms(x)
        offsets = system.modes({f.name: self._multipliers.get(f.name, 0) for f in system.fields})
        potentials = {
            f.name: terms.potentials[f.name] * bool(f.mobility) - offsets[f.name]
            for f in system.fields
        }
        areas = [terms.surface_of[name].sqrt_g for name in self._conserved]
        masses = [x[name] * area for name, area in zip(self._conserved, areas, strict=True)]
        self._residuals = Magnitudes(workspace, potentials.values())
        self._excesses = Integrals(
            workspace, [system.modes(potentials)[name] for name in self._multipliers]
        )
        self._masses = Integrals(workspace, masses + areas)
        self._energies = Integrals(workspace, terms.energy_integrands())
        self._measure = StressAndCurvature(system, terms)
        outputs = self._gradient_outputs(terms, *self._gradients(terms, potentials))
        for each in (self._residuals, self._excesses, self._masses, self._energies, self._measure):
            outputs += each.outputs
        frame, self._displace = self._frame(terms)
        self._evaluate = Program(workspace, outputs + frame)
        self._probe = Program(workspace, outputs) if frame else self._evaluate

    def place(self, best: Vector, length: float) -> None:
        """Put `x` at `length` times the displacement from `best`."""
        step = self.displacement.array[None]
        self.space.combine(self.x.array, np.array([length]), step, best.array)
        self._restore_means(self.x)

    def accept(self, best: Vector) -> None:
        """Make the point last evaluated the `best`."""
        self.space.copy(best.array, self.x.array)
        self._missing = self._latest_missing

    def state(self, best: Vector) -> State:
        """That of the best point, with the very mean density of the start."""
        self.space.copy(self.displacement.array, best.array)
        self._restore_means(self.displacement)
        return self.system.state(self.displacement, self.system.start_time)

    def evaluate(self, *, probing: bool = False) -> Reading:
        """One right-hand side. A probe leaves the coordinates and the multipliers as they are."""
        system, grid = self.system, self.system.workspace.grid
        try:
            system.prepare(self.x, system.start_time)
        except BlowUpError:
            if not self.evaluations:
                raise
            self.is_overloaded = True
            return Reading(math.inf, 0.0, math.inf)
        (self._probe if probing else self._evaluate)()
        self.evaluations += 1
        residual = float(self._residuals()[:, 1].max())
        if not residual < 1e100:
            return Reading(math.inf, 0.0, math.inf)
        if not probing:
            for multiplier, excess in zip(
                self._multipliers.values(), self._excesses(), strict=True
            ):
                multiplier.value += excess / (grid.lx * grid.ly)
        masses, areas = self._masses().reshape(2, -1)
        self._first_means = masses / areas if self._first_means is None else self._first_means
        self._latest_missing = self._first_means - masses / areas

        # Or else a step could lower the energy by shedding mass.
        potentials = [self._multipliers[name].value for name in self._conserved]
        refill = (self._latest_missing * areas) @ potentials
        pinned = system.pins.energy if system.pins else 0.0
        work = system.held.work if system.held else 0.0
        parts = np.append(self._energies(), [refill, pinned, -work])
        parts[: self._energy_weights.size] *= self._energy_weights.ravel()
        parts /= grid.dx * grid.dy
        return Reading(float(parts.sum()), 1e-13 * float(np.abs(parts).sum()), residual)

    def displace(self) -> Reals:
        """Turn `direction` into a `displacement` of the point last evaluated.

        Returns the size of that displacement in each field.
        """
        self._displace()
        return self._lengths()[:, 1]

    def stiffness(self) -> dict[str, Reals]:
        """The flat preconditioner that suits the point last evaluated."""
        system, measured = self.system, self._measure()
        found = stiffnesses(system, moduli(system, self.sizes(self.x)[0]), measured)
        return found | {k: found[k] + (x, 0, 0) for k, x in supports(system, measured).items()}

    def precondition(self, stiffness: dict[str, Reals], best: Vector) -> None:
        system = self.system
        for name, coefficients in stiffness.items():
            self._stiffnesses[name].set(coefficients)
        crystals = moduli(system, self.sizes(best)[0])
        self._long_waves.fit(crystals, floor=0.6 * longest_wave(system))

    def _restore_means(self, vector: Vector) -> None:
        """Add the density that the best point lacks, as its area has changed."""
        for name, missing in zip(self._conserved, self._missing, strict=True):
            vector.views()[name] += missing * self.system.moves

    def _gradients(self, terms: Terms, potentials: Values) -> tuple[Values, Values]:
        """The gradient, and the same preconditioned."""
        system, gradients, smoothed = self.system, dict(potentials), {}
        for field in system.fields:
            if field.role in (Role.LATTICE, Role.DENSITY) and not field.is_conserved:
                gradients[field.name] *= field.multiplicity * terms.surface_of[field.name].sqrt_g
        modes = system.modes(gradients)
        for field in system.fields:
            name, s = field.name, field.basis.s
            stiffness = self._stiffnesses[name](s) * field.multiplicity
            # The uniform mode is left out where a mean is kept.
            has_mean = name not in self._multipliers
            inverse = 1 / stiffness if has_mean else s / (s * stiffness + 1e-100)
            smoothed[name] = field.basis.filtered(inverse, modes[name])
        return gradients, self._long_waves.add_to(system.modes(smoothed), gradients, self.x.values)

    def _gradient_outputs(self, terms: Terms, gradients: Values, smoothed: Values) -> list[Output]:
        return self.gradient.outputs(gradients) + self.smoothed.outputs(smoothed)

    def _steps(self) -> dict[str, Expression]:
        return dict(self.direction.values)

    def _frame(self, terms: Terms) -> tuple[list[Output], Program]:
        """What an evaluation must store to turn directions into displacements, and how to."""
        system, workspace = self.system, self.system.workspace
        outputs: list[Output] = []

        def stored(value: Expression) -> Expression:
            if not (system.moves and isinstance(value, Value)):
                return value
            outputs.append((value, workspace.storage(value.is_complex)))
            return source(outputs[-1][1])

        steps = self._steps()
        for name in self._conserved:
            steps[name] *= stored(terms.surface_of[name].inv_sqrt_g)
        advection = {name: stored(value) for name, value in terms.material_advection.items()}
        results = self.displacement.outputs(terms.advected(steps, steps, advection))
        self._lengths = Magnitudes(workspace, [step for step, _ in results])
        return outputs, Program(workspace, results + self._lengths.outputs)
