"""A sphere that presses on the sheet."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, positive_part, sqrt
from .._engine.workspace import Workspace
from ..errors import InputError
from ..unit_system import LENGTH, STIFFNESS
from .load import Argument, Form, Load, Tip, Traits
from .path import at
from .regions import offsets
from .site import Site


@dataclass(frozen=True, eq=False, repr=False)
class Indenter(Load, kind="indenter"):
    """A sphere that presses from above: V = k δ²/2, where the sheet lies δ inside it.

    Args:
        radius: R, in the model's lengths.
        position: (x, y, z) of its lowest point, in the model's lengths, or a `Path` of those.
        stiffness: k, in energies per length⁴. By default it is 20Y/R², at which a sheet under 2%
            of strain enters by R/500.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    radius: Annotated[float, Argument(Form.POSITIVE, LENGTH)]
    position: Annotated[Any, Argument(Form.MOVING, LENGTH, (3,))]
    _: KW_ONLY
    stiffness: Annotated[float | None, Argument(Form.POSITIVE, STIFFNESS)] = None
    layer: int = -1

    def energy_density(self, sheet: Site) -> Any:
        def place(time: float) -> tuple[float, ...]:
            return tuple(at(self.position, time)[:2])

        R, (shift_x, shift_y) = self.radius, sheet.shift
        x, y = sheet.tabulated(2, lambda time, _: offsets(sheet.slab, *place(time)), place)
        tip = sheet.number(lambda time: at(self.position, time)[2] - sheet.origin)
        # Above its centre it goes on as a rod.
        d = sheet.above(sheet.origin) - tip
        d -= positive_part(d - R)
        rho2 = (x - shift_x) ** 2 + (y - shift_y) ** 2
        r = sqrt(rho2 + (R - d) ** 2 + (1e-8 * R) ** 2)
        # This is R − r, in a form that keeps the digits of a first, light touch.
        overlap = (d * (2 * R - d) - rho2) / (R + r)
        return sheet.firmness * (self._stiffness(sheet) / 2) * positive_part(overlap) ** 2

    def _traits(self) -> Traits:
        return Traits(
            acts_on_crystal=False,
            stiffest=self._stiffness,
            curvature=self._curvature,
            reach=self.radius / 4,
            bears=0,
            presses=True,
            tip=Tip(self.radius, self.position, self.layer),
            check=self._check_grid,
            check_start=self._check_start,
        )

    def _stiffness(self, site: Site, *_: object) -> float:
        return self.stiffness or 20 * site.material.young_modulus / self.radius**2

    def _curvature(self, site: Site, energy: Expression) -> Expression:
        """k wherever it touches, as the true ∂²V/∂h² is too soft on the sphere's flanks."""
        k = site.firmness * self._stiffness(site)
        overlap = sqrt(energy * (2 / k))
        return k * (overlap / (overlap + 1e-6 * self.radius))

    def _check_grid(self, workspace: Workspace) -> None:
        if 2 * self.radius < max(workspace.grid.dx, workspace.grid.dy):
            raise InputError(f"{self} would pass between the grid's points; use a finer grid.")

    def _check_start(self, site: Site, time: float, height: Reals, _: object) -> str | None:
        x, y, z = at(self.position, time)
        if (height[np.hypot(*offsets(site.slab, x, y)) < self.radius / 2] <= z + self.radius).all():
            return None
        return (
            "The sheet starts above the indenter's centre; raise the indenter, and press it "
            "down along a Path or in several relaxations."
        )
