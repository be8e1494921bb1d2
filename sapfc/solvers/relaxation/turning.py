"""Coordinates in which the phases of amplitudes can turn far.

A moiré relaxes by displacements of a good part of a lattice spacing. A straight step that turns an
amplitude also lengthens it at second order, which costs far more than the stacking gains, so the
steps stay short. Here a step follows the circle, and the descent's vectors are those of a frame
that turns along at each point.
"""

from typing import Any

import numpy as np

from ..._engine.expression import Expression, Parameter, abs2, cis, conj, inner
from ..._engine.program import Output, Program
from ..._engine.vector import Vector, VectorSpace
from ...models.equations import Values
from ...models.system import System
from ...models.terms import Terms
from .objective import Objective

# In a core, where an amplitude is below this share of the crystal's, steps become straight.
_FADED = 0.1


class TurningObjective(Objective):
    """Only `x` and `displacement` are in the box's frame."""

    def __init__(self, system: System, space: VectorSpace, *arguments: Any) -> None:
        faded = {
            field.name: _FADED * each.material.phi
            for each in system.layers
            for field in each.fields
            if field.basis.is_complex
        }
        self._frames = VectorSpace(system.workspace, dict.fromkeys(faded, True))
        self._of_best, self._of_x = self._frames.vector(), self._frames.vector()
        self._of_best.fill(dict.fromkeys(faded, np.array(1.0)))
        super().__init__(system, space, *arguments)
        self._best, self._length = space.vector(np.zeros(0)), Parameter()
        best, step, frames = self._best.values, self.displacement.values, {}
        x = {name: value + self._length * step[name] for name, value in best.items()}
        for name, floor in faded.items():
            eta = best[name]
            angle = self._length * inner(step[name], 1j * eta) / (abs2(eta) + floor**2)
            turn = cis(angle)
            x[name] = (x[name] - 1j * eta * angle) * turn
            frames[name] = self._of_best.values[name] * turn
        self._place = Program(system.workspace, self.x.outputs(x) + self._of_x.outputs(frames))

    def place(self, best: Vector, length: float) -> None:
        self._best.array, self._length.value = best.array, length
        self._place()

    def accept(self, best: Vector) -> None:
        super().accept(best)
        self._frames.copy(self._of_best.array, self._of_x.array)

    def _gradient_outputs(self, terms: Terms, gradients: Values, smoothed: Values) -> list[Output]:
        back = {name: conj(frame) for name, frame in self._of_x.values.items()}
        turned = ({k: x * back.get(k, 1) for k, x in v.items()} for v in (gradients, smoothed))
        return super()._gradient_outputs(terms, *turned)

    def _steps(self) -> dict[str, Expression]:
        return {k: x * self._of_x.values.get(k, 1) for k, x in self.direction.values.items()}
