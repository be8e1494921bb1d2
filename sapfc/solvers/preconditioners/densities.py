"""The preconditioner of a descent of densities that show the atoms."""

import numpy as np

from ..._checks import Reals
from ..._engine.program import Program
from ...models.system import System
from .flat import FlatInverse, longest_wave, moduli, stiffnesses, supports
from .long_waves import LongWaves
from .measurements import FieldSizes, StressAndCurvature
from .protocol import Setting

_LOOK_EVERY = 20  # steps
_STALE = 3  # the factor by which the stiffness of any wave may change


class DensityPreconditioner:
    """The flat operators, and the elasticity of long waves. It is a `Preconditioner`."""

    def __init__(self, system: System, setting: Setting) -> None:
        self._system, self._best, self._sizes = system, setting.best, FieldSizes(system)
        self._flat, self._long_waves = FlatInverse(system), LongWaves(system.layers[0])
        self._measure = StressAndCurvature(system, setting.terms)
        setting.outputs.extend(self._measure.outputs)
        given = system.unclamped(setting.given)
        changes = {f.name: self._flat(f, given[f.name]) for f in system.fields}
        changes = self._long_waves.add_to(changes, given, setting.best.values)
        self._program = Program(system.workspace, setting.finish(system.unclamped(changes)))

    def __call__(self, strain: Reals) -> Reals:
        self._program()
        return strain

    def fit(self) -> None:
        (crystal,) = moduli(self._system, self._sizes(self._best)[0])
        self._fitted = self._stiffness()
        self._flat.set(self._fitted)
        self._long_waves.fit(crystal, floor=0.6 * longest_wave(self._system), gain=1.0)

    def is_stale(self, steps: int) -> bool:
        if steps % _LOOK_EVERY:
            return False
        grid = self._system.workspace.grid
        s = np.geomspace(longest_wave(self._system), (np.pi / min(grid.dx, grid.dy)) ** 2, 8)
        now, before = (
            np.array([np.polyval(each[::-1], s) for each in stiffness.values()])
            for stiffness in (self._stiffness(), self._fitted)
        )
        ratios = now / before
        return bool(max(ratios.max(), 1 / ratios.min()) > _STALE)

    def exclude(self, shapes: Reals) -> None:
        """Its atoms hold a shape in place, so no motion of that is free."""

    def _stiffness(self) -> dict[str, Reals]:
        system, measured = self._system, self._measure()
        found = stiffnesses(system, moduli(system, self._sizes(self._best)[0]), measured)
        return found | {k: found[k] + (x, 0, 0) for k, x in supports(system, measured).items()}
