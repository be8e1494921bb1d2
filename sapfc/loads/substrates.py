"""What a sheet rests on: springs, or adhesion."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np

from .._checks import Reals
from .._engine.expression import positive_part
from ..grid import Grid
from ..unit_system import LENGTH, STIFFNESS, STRESS, Units, written
from .load import Argument, Form, Load, Traits
from .loading import ON_THE_SUBSTRATE
from .site import Site

# Below this share of its distance, adhesion goes on as a parabola, which lets nothing through.
_CLOSEST = 0.5
_SLOPE_THERE, _CURVATURE_THERE = -13440, 298240  # of V/Γ, with respect to z/d
_STRONGEST_PULL = 40 / 11 * (5 / 11) ** (5 / 6)  # over Γ/d


@dataclass(frozen=True, eq=False, repr=False)
class Foundation(Load, kind="foundation"):
    """Springs to a surface s: V = K (h − s)²/2.

    Args:
        stiffness: K, in energies per length⁴: a number or a map. It is zero over a hole.
        surface: s, in the model's lengths: a number or a map.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    stiffness: Annotated[Any, Argument(Form.STRENGTH, STIFFNESS)]
    _: KW_ONLY
    surface: Annotated[Any, Argument(Form.SURFACE)] = 0.0

    def energy_density(self, sheet: Site) -> Any:
        return sheet.value(self.stiffness) / 2 * sheet.above(self.surface) ** 2

    def _traits(self) -> Traits:
        return Traits(
            acts_on_crystal=False,
            pushes=False,
            is_uniform=True,
            is_even=not np.ptp(self.stiffness),
            stiffest=lambda site, *_: site.rows(self.stiffness),
            rest=self.surface,
            bears=np.inf if np.any(self.stiffness) else 0,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Adhesion(Load, kind="adhesion"):
    """A substrate s to which the sheet sticks: V = Γ [(2/3)(d/z)¹⁰ − (5/3)(d/z)⁴], z = h − s.

    Args:
        energy: Γ, in energies per area: a number or a map. It is zero over a hole.
        distance: d, at which the sheet rests above the substrate, in the model's lengths.
        surface: s, in the model's lengths: a number or a map, such as a height map's `to_surface`.
        range: r, in the model's lengths. It puts r/(z − d + r) in the place of d/z, which keeps Γ
            and the height at rest. By default it is d, and in an `ElasticSheet` at least half a
            grid spacing, so that the grid cannot pin the line of contact.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    energy: Annotated[Any, Argument(Form.STRENGTH, STRESS)]
    distance: Annotated[float, Argument(Form.POSITIVE, LENGTH)]
    _: KW_ONLY
    surface: Annotated[Any, Argument(Form.SURFACE)] = 0.0
    range: Annotated[float | None, Argument(Form.POSITIVE, LENGTH)] = None

    @property
    def _width(self) -> float:
        return self.range or self.distance

    @property
    def _wall(self) -> Any:
        """The height at which the repulsion would be endless."""
        return self.surface + (self.distance - self._width)

    def energy_density(self, sheet: Site) -> Any:
        z = sheet.above(self._wall) / self._width
        below = -positive_part(_CLOSEST - z)
        x2 = (1 / (z - below)) ** 2
        parabola = below * (_SLOPE_THERE + _CURVATURE_THERE / 2 * below)
        return sheet.value(self.energy) * (x2**2 * (2 / 3 * x2**3 - 5 / 3) + parabola)

    def _traits(self) -> Traits:
        return Traits(
            acts_on_crystal=False,
            pushes=False,
            is_uniform=True,
            stiffest=lambda site, *_: 40 * site.rows(self.energy) / self._width**2,
            reach=self._width / 2,
            rest=self.surface + self.distance,
            bears=_STRONGEST_PULL * np.mean(self.energy) / self._width,
            check_start=self._check_start,
        )

    def _check_start(self, site: Site, _: float, height: Reals, units: Units | None) -> str | None:
        gap = np.where(site.rows(self.energy) > 0, height - site.rows(self.surface), np.inf).min()
        if gap >= self.distance - (1 - _CLOSEST) * self._width:
            return None
        least, rest = (written(units, "Å", "{:.3g}", x) for x in (gap, self.distance))
        return (
            f"The sheet starts inside its substrate: its gap is down to {least}, where it "
            f"rests at {rest}. {ON_THE_SUBSTRATE}"
        )


def widened(load: Load, grid: Grid) -> Load:
    """An adhesion whose line of contact the grid can follow. Any other load stays as it is."""
    if not isinstance(load, Adhesion) or load.range:
        return load
    return replace(load, range=max(load.distance, max(grid.dx, grid.dy) / 2))


def adhesion_range(loads: Iterable[Load], *, if_widened: bool = False) -> float | None:
    """That of the first adhesion among some loads."""
    first = next((load for load in loads if isinstance(load, Adhesion)), None)
    if first is None or (if_widened and (first.range or 0) <= first.distance):
        return None
    return first.range or first.distance
