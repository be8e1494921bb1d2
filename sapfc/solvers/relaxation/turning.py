"""Coordinates in which the phases of amplitudes can turn far.

A bubble or a moiré relaxes by displacements of a lattice spacing or many. A straight step that
turns an amplitude also lengthens it at second order, so such steps stay short, or tear the crystal.
Here a step follows the circle, and the descent's vectors are those of a frame that turns along at
each point.

A load that comes on at once strains the sheet near it far more than it will in the end. So under
loads the descent begins with the lattice's displacement alone, as in an elastic sheet, and with
soft contacts. Each time that has nearly settled the contacts stiffen, and at last the sizes of the
amplitudes are set free.
"""

from typing import Any

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, abs2, cis, conj, inner
from ..._engine.program import Output, Program
from ..._engine.vector import VectorSpace
from ...models.fields import Values
from ...models.system import System
from ...models.terms import Terms
from ..preconditioners.amplitudes import AmplitudeShell
from .objective import Objective

# In a core, where an amplitude is below this share of the crystal's, steps become straight.
_FADED = 0.1
_STRAIGHT = 1e-4  # a step of less than this share of its reach need not follow the circle
_TURNS = 4  # a single sheet's amplitudes may turn this many times as far as they may grow
# A contact first presses with at most this share of Y over its reach, and then stiffens in stages.
_GENTLE, _FIRMER = 0.01, 6
# The displacement has settled once a step promises less than this share of the elastic energy.
_SETTLED, _MOST_FROZEN_STEPS = 0.01, 500


class TurningObjective(Objective):
    """Only `best`, `x` and `displacement` are in the box's frame."""

    memory, preconditioner_class = 8, AmplitudeShell
    preconditioner: AmplitudeShell

    def __init__(self, system: System, space: VectorSpace, *arguments: Any) -> None:
        self._faded = {f.name: Parameter() for f in system.fields if f.basis.is_complex}
        frames = VectorSpace(system.workspace, dict.fromkeys(self._faded, True))
        self._of_best, self._of_x = frames.vector(), frames.vector()
        self._turned, self._latest_sizes = self._of_x.array, np.zeros(len(system.fields))
        self._of_best.fill(dict.fromkeys(self._faded, np.array(1.0)))
        super().__init__(system, space, *arguments)
        self.preconditioner.freedom.value = 0.0 if system.model.loads else 1.0
        self._follow_patterns()

        self._length = Parameter()
        best, step, turned = self.best.values, self.displacement.values, {}
        x = {name: value + self._length * step[name] for name, value in best.items()}
        for name in self._faded:
            angle = self._length * self._angle(name, step[name])
            turn = cis(angle)
            x[name] = (x[name] - 1j * best[name] * angle) * turn
            turned[name] = self._of_best.values[name] * turn
        self._place = Program(system.workspace, self.x.outputs(x) + self._of_x.outputs(turned))

    def displace(self) -> Reals:
        self._latest_sizes = super().displace()
        return self._latest_sizes

    def place(self, length: float, *, probing: bool = False) -> None:
        is_turning = not probing and abs(length) * self._extent(self._latest_sizes) > _STRAIGHT
        if is_turning:
            self._length.value = length
            self._of_x.array = self._turned
            self._place()
            self.x.numbers = self.best.numbers + length * self.displacement.numbers
            self._restore_means(self.x)
        else:
            self._of_x.array = self._of_best.array
            super().place(length)

    def accept(self) -> None:
        super().accept()
        if self._of_x.array is self._turned:
            self._turned, self._of_best.array = self._of_best.array, self._turned
        self._follow_patterns()

    def ease(self, residual: float) -> bool:
        for layer in self.system.layers if self.system.moves else ():
            if any(x.presses for x in layer.loading.traits):
                modulus = 8 / 3 * layer.moduli(self.patterns[0]).shear
                gentle = _GENTLE * modulus / layer.loading.reach
                layer.site.firmness.value = min(1.0, gentle / (residual + 1e-300))
        return self.is_eased

    def thaw(self, slope: float, steps: int) -> bool:
        freedom = self.preconditioner.freedom
        is_unsettled = -slope > _SETTLED * self.stored_energy and steps < _MOST_FROZEN_STEPS
        if freedom.value or is_unsettled:
            return False
        freedom.value = float(not self.is_eased)
        for layer in self.system.layers:
            layer.site.firmness.value = min(1.0, _FIRMER * layer.site.firmness.value)
        return True

    def _follow_patterns(self) -> None:
        for field, pattern in zip(self.system.fields, self.patterns, strict=True):
            if field.name in self._faded:
                self._faded[field.name].value = _FADED * max(pattern, field.scale / 15)

    def _angle(self, name: str, step: Expression) -> Expression:
        eta = self.best.values[name]
        return inner(step, 1j * eta) / (abs2(eta) + self._faded[name] ** 2)

    def _strides(self, steps: list[Expression]) -> list[Expression]:
        if len(self.system.layers) > 1:  # A long turn would pass from one stacking to another.
            return steps
        return [
            step - (1 - 1 / _TURNS) * 1j * eta * self._angle(name, step)
            if name in self._faded
            else step
            for (name, eta), step in zip(self.best.values.items(), steps, strict=True)
        ]

    def _gradient_outputs(self, terms: Terms, gradients: Values) -> list[Output]:
        turned = {k: x * conj(self._of_x.values.get(k, 1)) for k, x in gradients.items()}
        return super()._gradient_outputs(terms, turned)

    def _in_box(self, values: Values) -> Values:
        return {k: x * self._of_best.values.get(k, 1) for k, x in values.items()}

    def _in_frame(self, values: Values) -> Values:
        return {k: x * conj(self._of_best.values.get(k, 1)) for k, x in values.items()}
