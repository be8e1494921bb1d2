"""A pressure, or the volume that one holds."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from ..errors import InputError
from ..unit_system import PRESSURE, VOLUME
from .load import Argument, Form, Load, Traits
from .path import extremes
from .site import Site


@dataclass(frozen=True, eq=False, repr=False)
class Pressure(Load, kind="pressure"):
    """A pressure from below: V = −p h.

    Args:
        p: in energies per volume: a number, a map, or a `Path` of numbers.
        where: a map by which `p` is multiplied.
        volume: in place of `p`, the volume that an even pressure keeps under the sheet. It counts
            from where the sheet rests on its substrate, or else from h = 0.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.

    Examples:
        >>> grid = sapfc.Grid.from_cells(6, 4)
        >>> loads = [sapfc.loads.Pressure(2e-4), sapfc.loads.Foundation(1e-4)]
        >>> model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=1, loads=loads)
        >>> print(f"{sapfc.relax(model, model.crystal()).state.height.mean():.3f}")
        2.000
    """

    p: Annotated[Any, Argument(Form.MOVING, PRESSURE)] = None
    _: KW_ONLY
    volume: Annotated[float | None, Argument(Form.POSITIVE, VOLUME, instead_of="p")] = None
    where: Annotated[Any, Argument(Form.REGION)] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.p is None) == (self.volume is None):
            raise InputError("Give a pressure either p or a volume, and not both.")
        if self.volume is not None and np.any(self.where != 1):
            raise InputError("A volume is held by an even pressure; leave where out.")

    def energy_density(self, sheet: Site) -> Any:
        return (
            0 if self.p is None else -sheet.value(self.p) * sheet.value(self.where) * sheet.height
        )

    def _traits(self) -> Traits:
        pressures = [p * self.where for p in extremes(0.0 if self.p is None else self.p)]
        # A mean that is only rounding counts as none.
        means = [np.mean(p) if abs(np.mean(p)) > 1e-12 * np.abs(p).max() else 0 for p in pressures]
        return Traits(
            acts_on_crystal=False,
            anchors=False,
            is_uniform=True,
            is_even=True,
            stiffest=lambda *_: 0,
            volume=self.volume,
            pressures=(min(means), max(means)),
            bears=np.inf if self.volume else 0,
        )
