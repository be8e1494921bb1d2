"""The energy of a system and its gradient, in coordinates that suit a descent.

A step in the height moves the sheet along its normal and takes the crystal with it. A step in a
conserved field is one of mass per unit of the box. Steps in both have zero mean, so the mass and
the mean height are kept; the uniform parts of their potentials are the multipliers that keep them.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.calculus import combine, table, uniform, weigh
from .._engine.graph import Value, call, source
from .._engine.planes import Plane, X
from .._engine.program import Program
from .._engine.reductions import Reductions
from .._kernels import algebra
from ..models.crystal import Field
from ..models.system import System
from ..models.terms import Terms, carry
from .long_waves import LongWaves
from .preconditioner import add_gauges, read_gauges, spans, stiffnesses


class Reading(NamedTuple):
    """The energy, per area of a grid cell; its rounding error; the largest |μ| or force."""

    energy: float
    rounding: float
    residual: float


class Landscape:
    """`evaluate` reads `x`, and writes `gradient` and its preconditioned twin `smoothed`."""

    def __init__(self, system: System, smoothed: Reals, direction: Reals) -> None:
        self.system, space, workspace = system, system.space, system.workspace
        self.x, self.gradient, self.displacement = space.vector(), space.vector(), space.vector()
        self.smoothed, self.direction = space.vector(smoothed), space.vector(direction)
        self.evaluations = 0
        self._cubics = np.ones((len(system.fields), 4))
        self._long_waves = LongWaves(system)
        self._multipliers: list[Reals] = []
        self._mass: float | None = None
        self._missing_density = 0.0
        self._residuals, self._energies, self._means, self._masses, self._gauges, self._lengths = (
            Reductions(workspace) for _ in range(6)
        )

        terms = system.terms(self.x)
        outputs = self._gradient_outputs(terms)
        terms.integrate_energy(self._energies)
        add_gauges(system, terms, self._gauges)
        for reductions in (
            self._residuals,
            self._energies,
            self._means,
            self._masses,
            self._gauges,
        ):
            outputs += reductions.outputs
        frame, self._displace = self._frame(terms)
        self._evaluate = Program(workspace, outputs + frame)
        self._probe = Program(workspace, outputs) if frame else self._evaluate

    def evaluate(self, *, probing: bool = False) -> Reading:
        """One right-hand side. A probe leaves the coordinates and the multipliers as they are."""
        system, grid = self.system, self.system.workspace.grid
        system.prepare(self.x, system.start_time)
        (self._probe if probing else self._evaluate)()
        self.evaluations += 1
        residual = float(self._residuals.magnitudes()[:, 1].max())
        if not residual < 1e100:
            return Reading(math.inf, 0.0, math.inf)
        if not probing:
            for multiplier, (excess, box) in zip(
                self._multipliers, self._means.integrals(), strict=True
            ):
                multiplier += excess / box
            for mass, area in self._masses.integrals():
                self._mass = mass / area if self._mass is None else self._mass
                self._missing_density = self._mass - mass / area

        integrals = self._energies.integrals()
        parts = np.array(
            [*integrals[:, 0], system.pin_energy, -system.bulk_energy * integrals[0, 1]]
        )
        parts /= grid.dx * grid.dy
        return Reading(float(parts.sum()), 1e-13 * float(np.abs(parts).sum()), residual)

    def displace(self) -> Reals:
        """Turn `direction` into a `displacement` of the point last evaluated.

        Returns the size of that displacement in each field.
        """
        self._displace()
        return self._lengths.magnitudes()[:, 1]

    def restore_mass(self) -> None:
        """Give `x` the density that the last evaluation found missing from the mean."""
        for field, view in zip(self.system.fields, self.x.views(), strict=True):
            if field.conserved and field.mobility:
                view += self._missing_density

    def stiffness(self) -> Reals:
        """The preconditioner that suits the point last evaluated."""
        system = self.system
        return stiffnesses(system, spans(system, self.x)[0], read_gauges(system, self._gauges))

    def precondition(self, stiffness: Reals) -> None:
        system, grid = self.system, self.system.workspace.grid
        for field, cubic, out in zip(system.fields, stiffness, self._cubics, strict=True):
            out[:] = cubic if field.kind == "amplitude" else [1e-100, *cubic[:3]]
        A, longest = system.material.A, (2 * np.pi / max(grid.lx, grid.ly)) ** 2
        patterns = spans(system, self.x)[0]
        self._long_waves.fit(patterns, stiffness[0, 0] - A, floor=0.6 * A * longest, gain=1.0)

    def _gradient_outputs(self, terms: Terms) -> list[tuple[Value, Plane]]:
        system, workspace, values = self.system, self.system.workspace, self.x.values()
        potentials = [*terms.potentials, *([terms.force] if system.moves else [])]
        gradients = []
        for field, value, potential in zip(system.fields, values, potentials, strict=True):
            if not field.mobility:
                potential = combine((0,), potential)
            if field.kind == "amplitude":
                gradients.append(call(algebra.multiply, potential, terms.area, (2.0,)))
            else:
                self._multipliers.append(np.zeros(max(workspace.extent)))
                potential = combine((1, -1), potential, table(self._multipliers[-1]), axis=X)
                self._means.add_integral(potential, uniform(workspace, 1.0))
                gradients.append(potential)
            if field.conserved:
                self._masses.add_integral(value, terms.area)
            self._residuals.add_magnitude(potential)
        smoothed = list(map(_smooth, system.fields, self._cubics, gradients))
        smoothed = self._long_waves.add_to(smoothed, gradients, values)
        planes = self.gradient.planes + self.smoothed.planes
        return list(zip(gradients + smoothed, planes, strict=True))

    def _frame(self, terms: Terms) -> tuple[list[tuple[Value, Plane]], Program]:
        """What an evaluation must store to turn directions into displacements, and how to."""
        system, workspace = self.system, self.system.workspace
        outputs: list[tuple[Value, Plane]] = []

        def stored(value: Value | None) -> Value | None:
            if value is None or X in value.homes:
                return value
            outputs.append((value, workspace.plane(value.dtype)))
            return source(outputs[-1][1])

        steps = self.direction.values()
        for n, field in enumerate(system.fields):
            if field.conserved:
                steps[n] = weigh(steps[n], stored(terms.shrink))
        if system.moves:
            carriers = [stored(carrier) for carrier in terms.carriers("material")]
            steps[:-1] = carry(steps[:-1], carriers, steps[-1])
        for step in steps:
            self._lengths.add_magnitude(step)
        results = [*zip(steps, self.displacement.planes, strict=True), *self._lengths.outputs]
        return outputs, Program(workspace, results)


def _smooth(field: Field, cubic: Reals, gradient: Value) -> Value:
    waves, resolvent = field.waves, field.waves.resolvent(cubic)
    if field.kind == "amplitude":
        return waves.apply(lambda modes, c: resolvent(modes, c / 2), gradient)
    # As s / (s × stiffness), which is zero for the uniform mode.
    times_s = waves.polynomial((0, 1, 0, 0))
    return waves.apply(lambda modes, c: resolvent(times_s(modes, 1.0), c), gradient)
