"""Coordinates in which a lattice of atoms can slide as a whole.

Cores that a bump or pins hold in place find their seats only as the whole lattice slides under
them. That costs almost nothing, but to follow it by adding multiples of ∇ψ is to distort every atom
at second order, so the steps stay tiny. Here the slide U is two more unknowns, by which the density
is shifted exactly, and the descent's vectors are those of a frame that slides along.
"""

from typing import Any

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.fourier import Translation
from ..._engine.program import Output, Program
from ..._engine.reductions import Integrals
from ..._engine.storage import X, Y
from ..._engine.vector import Vector
from ...models.equations import Values
from ...models.system import System
from ...models.terms import Terms
from .objective import Objective, Reading

_PROBE = 1e-3


def can_slide(system: System) -> bool:
    """Whether the crystal is one density, with something to slide against."""
    field, *others = (each for each in system.fields if each not in system.heights)
    is_held = bool(system.pins) or not (system.moves or system.is_flat)
    return field.is_conserved and bool(field.mobility) and not others and is_held


class SlidingObjective(Objective):
    """A vector's `numbers` are the slide. Only `x` and `displacement` are in the box's frame."""

    numbers = 2

    def __init__(self, system: System, *arguments: Any) -> None:
        self._field, workspace = system.fields[0], system.workspace
        self._there, self._back, self._step = (self._field.basis.translation() for _ in range(3))
        self._compliance = np.zeros(2)
        super().__init__(system, *arguments)
        self._unshifted = self.space.vector()
        shifted = self._shifted(self._step, self._unshifted.values)
        sqrt_g = system.mass_weights(self._field)[0]
        self._mass = Integrals(workspace, [shifted[self._field.name] * sqrt_g, sqrt_g])
        self._shift = Program(workspace, self.x.outputs(shifted) + self._mass.outputs)

    def place(self, best: Vector, length: float) -> None:
        step = self.displacement.array[None]
        self.space.combine(self._unshifted.array, np.array([length]), step, best.array)
        self.x.numbers = slide = self._unshifted.numbers
        self._step.set(slide - best.numbers)
        self._back.set(-slide)
        self._shift()
        self._restore_means(self.x)
        if not self.system.moves:
            # Atoms that slide over a curved surface change its mass.
            mass, area = self._mass()
            self.x.views()[self._field.name] += self.system.mean_densities[0] - mass / area

    def evaluate(self, *, probing: bool = False) -> Reading:
        reading = super().evaluate(probing=probing)
        grid = self.system.workspace.grid
        self.gradient.numbers = gradient = self._pull() / (grid.dx * grid.dy)
        self.smoothed.numbers = self._compliance * gradient
        return reading

    def displace(self) -> Reals:
        self._there.set(self.x.numbers)
        sizes = super().displace()
        self.displacement.numbers = slide = self.direction.numbers
        # A slide is exact, but it must not pass many seats at once.
        sizes[0] = max(sizes[0], np.abs(slide).max() * self._pattern / 2)
        return sizes

    def precondition(self, stiffness: dict[str, Reals], best: Vector) -> None:
        super().precondition(stiffness, best)
        self._pattern = self.sizes(best)[0][0]
        self.displacement.array[:] = 0
        pulls = []
        for slide in _PROBE * np.array([(0, 0), (1, 1), (1, -1)]):
            self.displacement.numbers = slide
            self.place(best, 1.0)
            self.evaluate(probing=True)
            pulls.append(self.gradient.numbers)
        curvatures = (pulls[1] - pulls[0]) @ (1, 1), (pulls[2] - pulls[0]) @ (1, -1)
        # Between two seats the curvature is negative or zero. A wave of number 1 is then as stiff
        # as that curvature is large, or as its force.
        stiffness = np.abs(curvatures).sum() / (4 * _PROBE)
        self._compliance[:] = 1 / max(stiffness, np.hypot(*pulls[0]), 1e-7)

    def _gradient_outputs(self, terms: Terms, gradients: Values, smoothed: Values) -> list[Output]:
        name, basis = self._field.name, self._field.basis
        force = -gradients[name] * terms.surface_of[name].sqrt_g
        slopes = (basis.derivative(self.x.values[name], axis) for axis in (X, Y))
        self._pull = Integrals(self.system.workspace, [force * slope for slope in slopes])
        sliding = (self._shifted(self._back, each) for each in (gradients, smoothed))
        return super()._gradient_outputs(terms, *sliding) + self._pull.outputs

    def _steps(self) -> dict[str, Expression]:
        return self._shifted(self._there, self.direction.values)

    def _shifted(self, translation: Translation, values: Values) -> dict[str, Expression]:
        name, basis = self._field.name, self._field.basis
        return {**values, name: basis.filtered(translation.symbol, values[name])}
