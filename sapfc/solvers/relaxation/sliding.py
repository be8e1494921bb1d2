"""Coordinates in which a lattice of atoms can slide as a whole.

Cores that a bump or pins hold in place, and the dents of loads, find their Peierls minima only as
the whole lattice slides under them. That costs almost nothing, but to follow it by adding multiples
of ∇ψ is to distort every atom at second order, so the steps stay tiny. Here the slide U is two more
unknowns, by which the density is shifted exactly, and the descent's vectors are in a frame that
slides along.
"""

from typing import Any

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.fourier import Translation
from ..._engine.program import Output, Program
from ..._engine.reductions import Integrals
from ..._engine.storage import X, Y
from ...models.fields import Values
from ...models.system import System
from ...models.terms import Terms
from .objective import Objective
from .symmetries import is_invariant

_PROBE = 1e-3


def can_slide(system: System) -> bool:
    """Whether the crystal is one density, with something to slide against."""
    field, *others = (each for each in system.fields if each not in system.heights)
    is_dented = system.moves and not all(is_invariant(system.model, axis) for axis in (X, Y))
    is_held = bool(system.pins) or not (system.moves or system.is_flat)
    is_held |= is_dented and not np.any(system.layers[0].grip)
    return field.is_conserved and bool(field.mobility) and not others and is_held


class SlidingObjective(Objective):
    """It adds the slide to the unknowns. `best`, `x` and `displacement` are in the box's frame."""

    numbers = 2

    def __init__(self, system: System, *arguments: Any) -> None:
        self._field, workspace = system.fields[0], system.workspace
        # From the sliding frame to the best point's box and back, back from x, and from best to x.
        self._there, self._back, self._back_from_x, self._step = (
            self._field.basis.translation() for _ in range(4)
        )
        self._compliance = 0.0
        super().__init__(system, *arguments)
        self._unshifted = self.space.vector()
        shifted = self._shifted(self._step, self._unshifted.values)
        sqrt_g = system.mass_weights(self._field)[0]
        self._mass = Integrals(workspace, [shifted[self._field.name] * sqrt_g, sqrt_g])
        self._shift = Program(workspace, self.x.outputs(shifted) + self._mass.outputs)

    def place(self, length: float, *, probing: bool = False) -> None:
        step = self.displacement.array[None]
        self.space.combine(self._unshifted.array, np.array([length]), step, self.best.array)
        self.x.numbers = numbers = self._unshifted.numbers
        self._step.set((numbers - self.best.numbers)[:2])
        self._back_from_x.set(-numbers[:2])
        self._shift()
        self._restore_means(self.x)
        if not self.system.moves:
            # Atoms that slide over a curved surface change its mass.
            mass, area = self._mass()
            self.x.views()[self._field.name] += self.system.mean_densities[0] - mass / area

    def accept(self) -> None:
        super().accept()
        slide = self.best.numbers[:2]
        self._there.set(slide)
        self._back.set(-slide)

    def displace(self) -> Reals:
        sizes, slide = super().displace(), self.displacement.numbers[:2]
        # A slide is exact, but it must not pass many Peierls minima at once.
        sizes[0] = max(sizes[0], np.abs(slide).max() * self.patterns[0] / 2)
        return sizes

    def refit(self) -> None:
        super().refit()
        self.displacement.array[:], pulls = 0, []
        for slide in _PROBE * np.array([(0, 0), (1, 1), (1, -1)]):
            self.displacement.numbers = np.append(slide, 0 * self.strain)
            self.place(1.0)
            self.evaluate(probing=True)
            pulls.append(self.gradient.numbers[:2])
        curvatures = (pulls[1] - pulls[0]) @ (1, 1), (pulls[2] - pulls[0]) @ (1, -1)
        # Between two minima the curvature is negative or zero. A wave of number 1 is then as stiff
        # as that curvature is large, or as its force.
        stiffness = np.abs(curvatures).sum() / (4 * _PROBE)
        self._compliance = 1 / max(stiffness, np.hypot(*pulls[0]), 1e-7)

    def _own_slopes(self) -> Reals:
        return self._pull()

    def _own_steps(self, slopes: Reals) -> Reals:
        return self._compliance * slopes

    def _gradient_outputs(self, terms: Terms, gradients: Values) -> list[Output]:
        name, basis = self._field.name, self._field.basis
        force = -gradients[name] * terms.surface_of[name].sqrt_g
        slopes = (basis.derivative(self.x.values[name], axis) for axis in (X, Y))
        self._pull = Integrals(self.system.workspace, [force * slope for slope in slopes])
        sliding = self._shifted(self._back_from_x, gradients)
        return super()._gradient_outputs(terms, sliding) + self._pull.outputs

    def _in_box(self, values: Values) -> Values:
        return self._shifted(self._there, values)

    def _in_frame(self, values: Values) -> Values:
        return self._shifted(self._back, values)

    def _shifted(self, translation: Translation, values: Values) -> dict[str, Expression]:
        name, basis = self._field.name, self._field.basis
        return {**values, name: basis.filtered(translation.symbol, values[name])}
