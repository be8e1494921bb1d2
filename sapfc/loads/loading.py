"""All the loads on one layer, as its equations and the solvers see them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._checks import Reals
from .._engine.differentiation import Substitution
from .._engine.expression import Expression
from ..errors import InputError
from ..geometry import Tangent
from ..unit_system import Units, written
from .load import Load, arguments, traits_of
from .path import Path
from .site import Law, LoadTerms, Site

ON_THE_SUBSTRATE = (
    "Add the substrate's surface and its distance to the height; in a configuration, add a "
    '[[surface]] of kind "substrate".'
)


def first_substrate(loads: Sequence[Load]) -> Load | None:
    """The load on which the sheet rests, if any."""
    return next((load for load in loads if traits_of(load).rest is not None), None)


def resting_height(loads: Sequence[Load]) -> Any:
    """Where the sheet rests on that load, as a number or a map; None if there is none."""
    load = first_substrate(loads)
    return load and traits_of(load).rest


class Loading:
    """The `loads` at one `site`, whose height has this name among the unknowns.

    Attributes:
        lifts, anchors, pushes, volume, grip, reach: the `Traits` of all loads together.
        is_uneven: whether their stiffness may differ from place to place.
        coupling: gives the energy between the layers and its slopes, if there are several.
        free: the map of the points outside all clamps, for the whole box; None without clamps.
        level: a height that the sheet has at its `start`.
    """

    def __init__(self, site: Site, height: str, loads: Sequence[Load], units: Units | None) -> None:
        self.loads, self._site, self._height, self._units = loads, site, height, units
        self.traits = traits = [traits_of(load) for load in loads]
        self.lifts, self.pushes = any(x.lifts for x in traits), any(x.pushes for x in traits)
        self.volume = next((x.volume for x in traits if x.volume), None)
        self.anchors = self.volume is None and any(x.anchors for x in traits)
        self.grip = sum(x.grip for x in traits)
        self.reach = min((x.reach for x in traits), default=np.inf)
        self.is_uneven = not all(x.is_even for x in traits)
        self.paths = [x for load in loads for x in arguments(load).values() if isinstance(x, Path)]
        self.has_functions = any(x.force for x in traits)
        self.coupling: Callable[[], tuple[Expression, Any]] | None = None
        self.level = 0.0
        self._clamps = {place: x.holds() for place, x in enumerate(traits) if x.holds}
        self.free = ~np.any(list(self._clamps.values()), axis=0) if self._clamps else None

    @cached_property
    def mask(self) -> Expression:
        """1 outside the clamps, and 0 in them."""
        return 1 if self.free is None else self._site.value(1.0 * self.free)

    @cached_property
    def held(self) -> dict[int, Expression]:
        """1 in each clamp, by its place among the loads. No point belongs to two."""
        first = np.argmax(list(self._clamps.values()), axis=0)
        clamps = enumerate(self._clamps.items())
        return {place: self._site.value(1.0 * (x & (first == n))) for n, (place, x) in clamps}

    def put_in_clamps(self, height: Reals) -> None:
        """Set a starting height to that of the clamps which have one."""
        for place, points in self._clamps.items():
            if (given := self.traits[place].held_height) is not None:
                np.copyto(height, self._site.rows(given), where=self._site.rows(points))

    @cached_property
    def _laws(self) -> list[Law]:
        site = self._site
        return [
            site.law(load.energy_density(site), traits.curvature)
            for load, traits in zip(self.loads, self.traits, strict=True)
        ]

    @cached_property
    def _fixed_height(self) -> Expression:
        """The first height that `update` gets, for loads that pass it on to the crystal."""
        if not any(x.lifts and x.acts_on_crystal for x in self.traits):
            return 0
        return self._site.tabulated(1, lambda _, height: [height], lambda _: "fixed")[0]

    def coupling_terms(self, actual: Substitution) -> LoadTerms:
        assert self.coupling is not None
        return self._site.law_of(*self.coupling())(actual)

    def bindings(self, values: Mapping[str, Any], slope: Tangent) -> dict[Any, Any]:
        """What the variables of this site stand for, given the unknowns."""
        return self._site.bindings(values.get(self._height, self._fixed_height), slope, values)

    def terms(self, actual: Substitution, moves: bool) -> list[LoadTerms]:
        """The terms of each load. A fixed surface feels only those that act on the crystal."""
        return [
            law(actual) if moves or traits.acts_on_crystal else LoadTerms(0)
            for traits, law in zip(self.traits, self._laws, strict=True)
        ]

    def update(self, time: float, height: Reals) -> None:
        """Call this before running a program that has those terms.

        A fixed `height` is empty after the first call. The crystal's strain must be up to date, as
        a grip follows it.
        """
        if self._laws and self._fixed_height is not None:
            self._site.update(time, height)

    def stiffest(self, time: float, height: Reals) -> float:
        """The largest ∂²V/∂h² that the loads expect after this start."""
        total = sum(x.stiffest(self._site, time, height) for x in self.traits if x.stiffest)
        return float(self._site.workspace.communicator.max(np.max(total)))

    def rise_to_volume(self, height: Reals) -> Reals | float:
        """What must be added to a starting height, so that its bubble has the held volume."""
        if self.volume is None:
            return 0.0
        site, rest = self._site, resting_height(self.loads)
        bubble = height - (0.0 if rest is None else site.rows(rest))
        found = float(site.workspace.communicator.sum(np.sum(bubble))) * site.slab.dx * site.slab.dy
        if not 0.01 < found / self.volume < 100:
            held, given = (written(self._units, "nm³", "{:.4g}", x) for x in (self.volume, found))
            where = ON_THE_SUBSTRATE if np.any(rest) else ""
            raise InputError(
                f"The pressure holds a volume of {held}, but the sheet starts with {given} "
                f"under it. Start from a bump of about that volume. {where}".rstrip()
            )
        return bubble * (self.volume / found - 1)

    def start(self, time: float, height: Reals) -> None:
        """Check the height from which a solver starts."""
        workspace = self._site.workspace
        for traits in self.traits:
            problem = traits.check_start(self._site, time, height, self._units)
            workspace.communicator.raise_together(InputError(problem) if problem else None)
        first = workspace.communicator.broadcast(height[0, 0])
        self.level = float(workspace.real.type(first - self._site.origin))

    def forces_in_time(self, height: Reals) -> list[Callable[[float], Reals]]:
        """∂V/∂h on a solver's `height`, for each load that is a function of time."""
        h, (x, y) = self._site.origin + np.asarray(height, float), self._site.slab.mesh()

        def force(function: Callable[..., Any], time: float) -> Reals:
            return np.broadcast_to(function(h, x, y, time), h.shape)

        return [partial(force, traits.force) for traits in self.traits if traits.force]
