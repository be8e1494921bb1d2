"""Hold parts of the mean stress, by an applied strain that follows the fields at once.

The mean stress of given fields grows with the strain, by the moduli of a crystal that has had no
time to relax. So before each evaluation a few of Newton's steps find the strain, and the solvers
see equations for the fields alone.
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
from .equations import Equations, Values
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
        numbers: all that passes from one update to the next: that strain, and the compliances.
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
        self._held = [n for n, part in enumerate(given) if part is not None]
        self._target = np.array([given[n] for n in self._held])
        if len(layers) > 1:
            raise InputError("Several layers must all fit one box; leave stress out.")
        if 1 in self._held and not layers[0].can_shear:
            raise InputError(
                "The sPFC's box cannot shear, so the xy part of stress cannot be held; give None "
                "there, or use the SAPFC."
            )
        (self._equations,), self._fields, count = layers, fields, len(self._held)
        workspace, ((surface, sigma, _),) = (
            fields.space.workspace,
            terms(fields.values).layers.values(),
        )
        parts = list(sigma * surface.sqrt_g)
        self._integrals = Integrals(workspace, [parts[n] for n in self._held])
        self._program = Program(workspace, self._integrals.outputs)
        self._area = workspace.grid.lx * workspace.grid.ly
        self._rounding = 10 * float(np.finfo(workspace.real).eps)
        self.tolerance = 1e-7
        self.numbers = np.zeros(count * (1 + count))
        self._strain, self._compliance = (
            self.numbers[:count],
            self.numbers[count:].reshape(count, -1),
        )

    @property
    def work(self) -> float:
        """What the stress has done on the box, to first order."""
        shears = [1 + (n == 1) for n in self._held]
        return self._area * float(self._target * shears @ self._strain)

    def update(self, vector: Vector, time: float, *, exactly: bool = False) -> None:
        self._fields.array, before = vector.array, self.numbers.copy()
        enough = self._rounding if exactly else max(self.tolerance, self._rounding)
        for step in range(_MOST_STEPS):
            excess = self._stress(time, self._strain) - self._target
            if not np.isfinite(excess).all() or np.abs(self._strain).max() > _LARGEST_STRAIN:
                break
            is_stale = step % 4 == 3 or not self._compliance.any()
            if is_stale and not self._linearise(time):
                break
            change = self._compliance @ excess
            size = float(np.abs(change).max())
            self._strain -= change * min(1, _LONGEST_STEP / (size + 1e-300))
            if size <= enough:
                self._equations.set_time(time, self._matrix(self._strain))
                return
            if not step:
                # The error that is left is then a small share of what the fields' change brought.
                enough = max(enough, 0 if exactly else min(0.03 * size, 1e-6), 10 * self._rounding)
        self.numbers[:] = before
        raise BlowUpError(
            f"At t = {time:g} no strain gives the stress that is asked for: the crystal has melted "
            "or cannot bear it. Use a smaller stress, in the model's units, or a fixed strain."
        )

    def model(self, vector: Vector, time: float) -> Any:
        """The model under which those fields have the stress. It leaves `numbers` as they are."""
        before = self.numbers.copy()
        self.update(vector, time, exactly=True)
        strain, self.numbers[:] = self._matrix(self._strain), before
        return self._equations.strained_model(time, strain)

    def _stress(self, time: float, strain: Reals) -> Reals:
        self._equations.set_time(time, self._matrix(strain))
        self._program()
        return self._integrals() / self._area

    def _linearise(self, time: float) -> bool:
        """Measure the compliances, and say whether the crystal still resists."""
        rises = [
            self._stress(time, self._strain + probe) - self._stress(time, self._strain - probe)
            for probe in _PROBE * np.eye(len(self._held))
        ]
        moduli = np.transpose(rises) / (2 * _PROBE)
        if resists := bool(
            np.isfinite(moduli).all() and np.linalg.eigvals(moduli).real.min() > 1e-12
        ):
            self._compliance[:] = np.linalg.inv(moduli)
        return resists

    def _matrix(self, strain: Reals) -> Reals:
        parts = np.zeros(3)
        parts[self._held] = strain
        return parts[AS_MATRIX]
