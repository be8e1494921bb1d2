"""A region in which the sheet cannot move."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .load import Argument, Form, Load, Traits
from .site import Site


@dataclass(frozen=True, eq=False, repr=False)
class Clamp(Load, kind="clamp"):
    """Holds the height and the lattice exactly as the starting state has them. It has no energy.

    The lattice that it holds follows the applied strain.

    Args:
        where: a map [y, x] that is 1 in the clamp and 0 outside it. The edge lies where it is ½.
        height: the h to which the start is set in the clamp, in the model's lengths: a number or a
            map. Give it if the start has a seed or a bump that reaches into the clamp.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.

    Examples:
        >>> grid = sapfc.Grid(nx=27, ny=27, lx=300, ly=300)
        >>> hole = sapfc.loads.disc(grid, radius=120)
        >>> loads = [sapfc.loads.Clamp(1 - hole), sapfc.loads.Pressure(1e-6)]
        >>> material = sapfc.Material.honeycomb()
        >>> drum = sapfc.ElasticSheet(grid, material, height_mobility=1, loads=loads)
        >>> print(sapfc.relax(drum, drum.crystal()).state.height[0, 0])
        0.0
    """

    where: Annotated[Any, Argument(Form.REGION)]
    _: KW_ONLY
    height: Annotated[Any, Argument(Form.SURFACE)] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.min(self.where) < 0.5 <= np.max(self.where) <= 1 + 1e-9:
            raise InputError(
                f"where goes from {np.min(self.where):g} to {np.max(self.where):g}; give a map "
                "that is 1 in the clamp and 0 outside it, such as 1 - disc(grid, radius=...)."
            )

    def energy_density(self, sheet: Site) -> Any:
        return 0

    def _traits(self) -> Traits:
        return Traits(
            pushes=False,
            is_uniform=True,
            is_even=True,
            stiffest=lambda *_: 0,
            holds=self._points,
            held_height=self.height,
        )

    def _points(self) -> NDArray[np.bool_]:
        """Those in the clamp, or less than half a spacing from it.

        The edge then lies midway between the nearest and the furthest of the first held points.
        """
        rises = (np.roll(self.where, -1, axis) - np.roll(self.where, 1, axis) for axis in (0, 1))
        return self.where + np.hypot(*rises) / 4 >= 0.5
