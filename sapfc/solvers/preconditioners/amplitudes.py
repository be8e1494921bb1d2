"""The preconditioner of amplitudes: a shell, and flat operators for all other changes."""

import math

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter
from ...models.equations import Moduli
from ...models.fields import Role, Values
from ...models.system import System
from .flat import FlatInverse, stiffnesses
from .protocol import Setting
from .shell import Shell

_STALE = 1.3  # the factor by which the amplitudes may grow or shrink


class AmplitudeShell(Shell):
    """It is weak where the crystal is.

    Attributes:
        freedom: 1, or 0 to leave out all changes of the amplitudes that are no displacement.
    """

    def __init__(self, system: System, setting: Setting) -> None:
        self._flat, self.freedom = FlatInverse(system), Parameter(1.0)
        self._shear_per_order = [Parameter() for _ in system.layers]
        super().__init__(system, setting)

    def fit(self) -> None:
        self._amplitudes = self._sizes()
        crystals = self._crystals()
        # Most changes of a crystal are stiffer than one of its contrast.
        stiffer = [x._replace(contrast=2 * x.contrast) for x in crystals]
        self._flat.set(stiffnesses(self._system, stiffer, np.zeros((len(crystals), 2))))
        for layer, crystal, phi, ratio in zip(
            self._layers, crystals, self._amplitudes, self._shear_per_order, strict=True
        ):
            ratio.value = crystal.shear / (2 * len(layer.carriers) * phi**2)
        super().fit()

    def _other_changes(self, given: Values) -> dict[str, Expression]:
        return {
            f.name: self._flat(f, given[f.name]) * (self.freedom if f.role is Role.LATTICE else 1)
            for f in self._system.fields
            if f.role is not Role.HEIGHT
        }

    def _crystals(self) -> list[Moduli]:
        return [x.moduli(phi) for x, phi in zip(self._layers, self._amplitudes, strict=True)]

    def _shear(self, n: int, values: Values) -> Expression:
        return self._shear_per_order[n] * self._layers[n].order_parameter(values)

    def _has_changed(self) -> bool:
        growth = np.abs(np.log(self._sizes() / self._amplitudes)).max()
        return growth > math.log(_STALE) or super()._has_changed()

    def _sizes(self) -> Reals:
        """The root mean square of each layer's amplitudes."""
        views, workspace = self._best.views(), self._system.workspace
        sums = [
            np.mean([np.sum(views[f.name].view(float) ** 2) for f in x.carriers])
            for x in self._layers
        ]
        return np.sqrt(workspace.communicator.sum(sums) / math.prod(workspace.extent)).clip(1e-3)
