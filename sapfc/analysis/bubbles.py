"""The size of a bubble, and the pressure in it."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._engine.machine import Communicator
from ..errors import InputError
from ..grid import own_rows
from ..loads import Adhesion
from ..loads.load import traits_of
from ..loads.substrates import adhesion_range
from ..models import Model
from ..state import State
from ..unit_system import Units, written


@dataclass(frozen=True, kw_only=True, repr=False)
class Bubble:
    """What `bubble` measures, in the model's units.

    Attributes:
        height: the sheet's largest rise above where it would rest.
        radius: that of a disc with the area that has come unstuck: the adhesion energy lost, over
            Γ.
        pressure: that which holds the volume.
        adhesion_range: the range of the adhesion, if that was widened for a coarse grid.
    """

    height: float
    radius: float
    pressure: float
    adhesion_range: float | None = None
    _units: Units | None

    def __repr__(self) -> str:
        height, radius = (
            written(self._units, "nm", "{:.4g}", x) for x in (self.height, self.radius)
        )
        pressure = written(self._units, "MPa", "{:.4g}", self.pressure)
        widening = ""
        if self.adhesion_range:
            widening = (
                f", adhesion's range {written(self._units, 'nm', '{:.3g}', self.adhesion_range)}"
            )
        return f"<Bubble: height {height}, radius {radius}, pressure {pressure}{widening}>"


def bubble(model: Model, state: State) -> Bubble:
    """Measure the bubble under a sheet. On a rough substrate its radius includes other gaps.

    Args:
        model: a free sheet whose loads have one `Adhesion` of an even energy, and a `Pressure` that
            holds a volume. It may be shared among ranks.
        state: one of its states, usually a relaxed one.

    Returns:
        The height, the radius and the pressure.

    Examples:
        >>> grid = sapfc.Grid(nx=32, ny=32, lx=300, ly=300)
        >>> loads = [sapfc.loads.Adhesion(1e-4, 4), sapfc.loads.Pressure(volume=8e4)]
        >>> model = sapfc.SAPFC(grid, sapfc.Material.honeycomb(), height_mobility=1, loads=loads)
        >>> start = model.crystal(height=4 + sapfc.surfaces.gaussian_bump(grid, height=9, width=35))
        >>> found = sapfc.analysis.bubble(model, sapfc.relax(model, start, tol=1e-6).state)
    """
    if not has_bubble(_checks.instance("model", model, Model)):
        raise InputError(
            "This model holds no bubble; give it a positive height_mobility, one Adhesion whose "
            "energy is a number, and a Pressure(volume=...)."
        )
    area, energies = model.grid.lx * model.grid.ly, model.energy(state).loads
    (i, substrate), j = _adhesions(model)[0], _volumes(model)[0]
    layer = state.height.reshape(-1, *model.slab.shape)[substrate.layer]
    rise = layer - own_rows(model.slab, substrate.surface + substrate.distance)
    return Bubble(
        height=float(Communicator(model.comm).max(rise.max(initial=-np.inf))),
        radius=math.sqrt(max(area + energies[i] / substrate.energy, 0) / math.pi),
        pressure=float(model.load_forces(state)[j, 2]) / area,
        adhesion_range=adhesion_range([substrate], if_widened=True),
        _units=model.units,
    )


def has_bubble(model: Model) -> bool:
    """Whether `bubble` can measure the states of this model."""
    energies = [load.energy for _, load in _adhesions(model)]
    is_even = len(energies) == 1 and not np.ndim(energies[0]) and energies[0] > 0
    return bool(model.height_mobility and is_even and len(_volumes(model)) == 1)


def _adhesions(model: Model) -> list[tuple[int, Adhesion]]:
    return [(n, x) for n, x in enumerate(model.loads) if isinstance(x, Adhesion)]


def _volumes(model: Model) -> list[int]:
    return [n for n, load in enumerate(model.loads) if traits_of(load).volume]
