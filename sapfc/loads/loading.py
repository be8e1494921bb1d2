"""All the loads on one layer, as its equations and the solvers see them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Reals
from ..errors import InputError
from ..unit_system import written
from .energies import Law, LoadTerms, indenter_stiffness, law_of, slope_and_stiffness
from .kinds import Adhesion, Foundation, Grip, Indenter, Load, Potential, Pressure, arguments
from .path import Path
from .site import Site
from .vetting import ON_THE_SUBSTRATE, start_inside

_PROBES = 8  # a side, at which a Potential is watched for changes in time


def first_substrate(loads: Sequence[Load]) -> Adhesion | Foundation | None:
    """The load on which the sheet rests, if any."""
    return next((load for load in loads if isinstance(load, Adhesion | Foundation)), None)


def resting_height(loads: Sequence[Load]) -> Any:
    """Where that has a sheet lie, as a number or a map; None if there is none."""
    load = first_substrate(loads)
    return None if load is None else load.surface + getattr(load, "distance", 0.0)


def lifts(loads: Sequence[Load]) -> bool:
    """Whether any of the loads acts on the height."""
    return any(not isinstance(load, Grip) for load in loads)


class Loading:
    """`crystal` is the layer's `Equations`.

    Attributes:
        lifts: whether any load acts on the height.
        volume: the one that a pressure holds, if any.
        grip: the map of all grips' stiffness.
        level: a height that the sheet has at its `start`.
    """

    def __init__(self, crystal: Any, loads: Sequence[Load]) -> None:
        self.loads, self._crystal, self._workspace = loads, crystal, crystal.basis.workspace
        self._site = Site(self._workspace)
        self.lifts = lifts(loads)
        self.volume = next((x.volume for x in self._of(Pressure) if x.volume), None)
        self.grip = sum(load.stiffness for load in self._of(Grip))
        self.paths = [x for load in loads for x in arguments(load).values() if isinstance(x, Path)]
        self.is_driven = bool(self.paths or self._of(Potential))
        self.level = 0.0
        self._probe_scales: dict[float, float] = {}

    @cached_property
    def _laws(self) -> list[Law]:
        return [law_of(load, self._site, self._crystal) for load in self.loads]

    def terms(self, values: Mapping[str, Any]) -> list[LoadTerms]:
        """Those of each load. Only grips act on a surface that is not among the unknowns."""
        h = values.get(self._crystal.height.name)
        return [
            law(h, values) if h is not None or isinstance(load, Grip) else LoadTerms(0)
            for load, law in zip(self.loads, self._laws, strict=True)
        ]

    def update(self, time: float, height: Reals) -> None:
        """Call this before running a program that has those terms. A fixed `height` is empty."""
        if self._laws:
            self._site.update(time, height)

    @property
    def anchors(self) -> bool:
        """Whether the loads, and not a convention, decide the mean height."""
        return self.volume is None and bool(self._of((Foundation, Adhesion, Indenter, Potential)))

    @property
    def pushes(self) -> bool:
        """Whether a load may move a sheet that is at rest on its substrate."""
        return bool(self._of((Pressure, Indenter, Potential)))

    @property
    def reach(self) -> float:
        """The change of height over which the forces stay roughly linear."""
        lengths = [load.distance / 2 for load in self._of(Adhesion)]
        return min([*lengths, *(load.radius / 4 for load in self._of(Indenter))], default=np.inf)

    def stiffest(self, time: float, height: Reals) -> float:
        """The largest ∂²V/∂h² that is to be expected after this start."""
        total = sum(load.stiffness for load in self._of(Foundation))
        total += sum(40 * load.energy / load.distance**2 for load in self._of(Adhesion))
        total += sum(indenter_stiffness(x, self._crystal.material) for x in self._of(Indenter))
        h, (x, y) = np.asarray(height, float), self._site.slab.mesh()
        own = sum(slope_and_stiffness(load, h, x, y, time)[1] for load in self._of(Potential))
        return float(self._workspace.communicator.max(np.max(self._site.rows(total) + own)))

    def start(self, time: float, height: Reals) -> Reals:
        """The height from which to start: the given one, or its bubble scaled to the volume."""
        workspace, slab, units = self._workspace, self._site.slab, self._crystal.model.units
        if self.volume is not None:
            rest = self._site.rows(resting_height(self.loads))
            rest = 0.0 if rest is None else rest
            found = float(workspace.communicator.sum(np.sum(height - rest))) * slab.dx * slab.dy
            if not 0.01 < found / self.volume < 100:
                held, given = (written(units, "nm³", "{:.4g}", x) for x in (self.volume, found))
                where = ON_THE_SUBSTRATE if np.any(resting_height(self.loads)) else ""
                raise InputError(
                    f"The pressure holds a volume of {held}, but the sheet starts with {given} "
                    f"under it. Start from a bump of about that volume. {where}".rstrip()
                )
            height = rest + (height - rest) * (self.volume / found)
        for load in self.loads:
            workspace.communicator.raise_together(start_inside(load, slab, height, time, units))
        self.level = float(workspace.real.type(workspace.communicator.broadcast(height[0, 0])))
        return height

    def change(self, times: Sequence[float], all_times: Reals) -> float:
        """How far the loads stray from those at the first of `times`, over their whole range."""
        shares = [0.0]
        for path in self.paths:
            ends = min(times), max(times)
            kinks = path.times[slice(*path.times.searchsorted(ends))]
            values = np.array([path(time) for time in (*ends, *kinks)])
            shares.append(np.abs(values - values[0]).max() / (np.ptp(path.values, 0).max() or 1))
        if self._of(Potential):
            if (end := all_times[-1]) not in self._probe_scales:
                self._probe_scales[end] = np.ptp(self._probed(all_times), 0).max()
            values = self._probed(times)
            shares.append(np.abs(values - values[0]).max() / (self._probe_scales[end] or np.inf))
        return float(max(shares))

    def _probed(self, times: Any) -> Reals:
        grid, steps = self._workspace.grid, np.arange(_PROBES) / _PROBES
        x, y = np.meshgrid(steps * grid.lx, steps * grid.ly)
        h = np.full(x.shape, self.level)
        with np.errstate(all="ignore"):
            slopes = [
                sum(p.derivative(h, x, y, t) for p in self._of(Potential)) + 0 * h for t in times
            ]
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _of(self, kind: Any) -> list[Any]:
        return [load for load in self.loads if isinstance(load, kind)]
