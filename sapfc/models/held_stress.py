"""Hold parts of the mean stress, by an applied strain that follows the fields at once.

The mean stress of given fields grows with the strain, by the moduli of a crystal that has had no
time to relax. So before each evaluation a few of Newton's steps find the strain, and the steppers
see equations for the fields alone. A descent takes the strain as further unknowns.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.program import Program
from .._engine.reductions import Integrals
from .._engine.vector import Vector
from ..errors import BlowUpError, InputError
from ..geometry.tensors import AS_MATRIX
from .equations import Equations
from .fields import Values
from .model import coverage_of, features
from .terms import Terms

Stress = Sequence[Sequence[float | None]]

_PARTS = ((0, 0), (0, 1), (1, 1))
_PROBE, _LONGEST_STEP, _LARGEST_STRAIN = 1e-3, 0.02, 0.3
_MOST_STEPS = 24


def plain_stress(stress: Any) -> list[list[float | None]]:
    """A checked stress, as JSON holds it."""
    try:
        (xx, xy), (yx, yy) = stress
    except (TypeError, ValueError):
        raise InputError(
            f"stress is {stress!r}; give [[xx, xy], [yx, yy]], with None where the strain is kept."
        ) from None
    xx, xy, yx, yy = (x if x is None else _checks.number("stress", x) for x in (xx, xy, yx, yy))
    if xy != yx:
        raise InputError(f"stress has xy = {xy} but yx = {yx}; a stress is symmetric.")
    if xx is None and xy is None and yy is None:
        raise InputError("stress holds nothing; give at least one number, or leave it out.")
    return [[xx, xy], [yx, yy]]


class HeldStress:
    """`update` applies the strain at which the fields in a vector have the stress.

    Attributes:
        parts: the places among xx, xy and yy of those that are held.
        target: their stress.
        weights: how often each of them counts in σ:E.
        numbers: all that passes from one update to the next: that `strain`, and the `compliance`.
        tolerance: the change of the strain that needs no second look.
    """

    def __init__(
        self,
        stress: Stress,
        layers: Sequence[Equations],
        fields: Vector,
        terms: Callable[[Values], Terms],
    ) -> None:
        stress = plain_stress(stress)
        given = [stress[i][j] for i, j in _PARTS]
        self.parts = [n for n, part in enumerate(given) if part is not None]
        self.target = np.array([given[n] for n in self.parts])
        self.weights = np.array([1 + (n == 1) for n in self.parts])
        if len(layers) > 1:
            raise InputError("Several layers must all fit one box; leave stress out.")
        if 1 in self.parts and not features(layers[0].model).takes_strain:
            raise InputError(
                "The sPFC's box cannot shear, so the xy part of stress cannot be held; give None "
                "there, or use the SAPFC."
            )
        is_sheet = np.atleast_2d(coverage_of(layers[0].model)) > 0.5
        for axis, across in enumerate(({0, 1}, {1, 2})):
            if not is_sheet.any(axis=axis).all() and across & set(self.parts):
                raise InputError(
                    f"The sheet does not reach across the box along {'xy'[axis]}, so it has no "
                    f"mean stress that way; give None for {'xy'[axis] * 2} and xy."
                )
        self._equations, self._fields = layers[0], fields
        workspace, count = fields.space.workspace, len(self.parts)
        parts = list(terms(fields.values).total_stress())
        self._integrals = Integrals(workspace, [parts[n] for n in self.parts])
        self._program = Program(workspace, self._integrals.outputs)
        self._area = workspace.grid.lx * workspace.grid.ly
        self._rounding = 10 * float(np.finfo(workspace.real).eps)
        self.tolerance = 1e-7
        self.numbers = np.zeros(count * (1 + count))
        self.strain = self.numbers[:count]
        self.compliance = self.numbers[count:].reshape(count, -1)

    @property
    def work(self) -> float:
        """What the stress has done on the box, to first order."""
        return self._area * float(self.target * self.weights @ self.strain)

    def impose(self, strain: Reals, time: float) -> bool:
        """Apply a strain that a solver has chosen, unless it is beyond any crystal."""
        if not np.abs(strain).max() <= _LARGEST_STRAIN:
            return False
        self.strain[:] = strain
        self._equations.set_time(time, self._matrix(strain))
        return True

    def update(self, vector: Vector, time: float, *, exactly: bool = False) -> None:
        self._fields.array, before = vector.array, self.numbers.copy()
        enough = self._rounding if exactly else max(self.tolerance, self._rounding)
        for step in range(_MOST_STEPS):
            excess = self._stress(time, self.strain) - self.target
            if not np.isfinite(excess).all() or np.abs(self.strain).max() > _LARGEST_STRAIN:
                break
            is_stale = step % 4 == 3 or not self.compliance.any()
            if is_stale and not self._linearise(time):
                break
            change = self.compliance @ excess
            size = float(np.abs(change).max())
            self.strain -= change * min(1, _LONGEST_STEP / (size + 1e-300))
            if size <= enough:
                self._equations.set_time(time, self._matrix(self.strain))
                return
            if not step:
                # The error that is left is then a small share of what the fields' change brought.
                enough = max(enough, 0 if exactly else min(0.03 * size, 1e-6), 10 * self._rounding)
        self.numbers[:] = before
        raise BlowUpError(
            f"At t = {time:g} no strain gives the stress that is asked for: the sheet cannot bear "
            "it, or its crystal has melted. Use a smaller stress, in the model's units, or a "
            "fixed strain."
        )

    def model(self, vector: Vector, time: float) -> Any:
        """The model under which those fields have the stress. It leaves `numbers` as they are."""
        before = self.numbers.copy()
        self.update(vector, time, exactly=True)
        strain, self.numbers[:] = self.strain.copy(), before
        return self.strained_model(strain, time)

    def is_in_reach(self, vector: Vector, time: float) -> bool:
        """Whether any strain gives those fields the stress. It leaves `numbers` as they are."""
        before = self.numbers.copy()
        try:
            self.update(vector, time)
        except BlowUpError:
            return False
        self.numbers[:] = before
        return True

    def strained_model(self, strain: Reals, time: float) -> Any:
        return self._equations.strained_model(time, self._matrix(strain))

    def _stress(self, time: float, strain: Reals) -> Reals:
        self._equations.set_time(time, self._matrix(strain))
        self._program()
        return self._integrals() / self._area

    def _linearise(self, time: float) -> bool:
        """Measure the compliances, and say whether the crystal still resists."""
        rises = [
            self._stress(time, self.strain + probe) - self._stress(time, self.strain - probe)
            for probe in _PROBE * np.eye(len(self.parts))
        ]
        moduli = np.transpose(rises) / (2 * _PROBE)
        if resists := bool(
            np.isfinite(moduli).all() and np.linalg.eigvals(moduli).real.min() > 1e-12
        ):
            self.compliance[:] = np.linalg.inv(moduli)
        return resists

    def _matrix(self, strain: Reals) -> Reals:
        parts = np.zeros(3)
        parts[self.parts] = strain
        return parts[AS_MATRIX]
