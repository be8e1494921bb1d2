"""Dislocations followed from frame to frame."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..lattice import LATTICE_SPACING
from ..models import Model
from ..state import State
from . import inputs, periodic
from .dislocations import find_dislocations
from .inputs import Box
from .spline import Spline


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Track:
    """The path of one dislocation.

    Attributes:
        burgers: its Burgers vector. A reaction that changes it ends the track and starts another.
        times: the times of the frames that show it, shape (T,).
        positions: (x, y, h), continuous across the edge of the box, shape (T, 3).
        created: the time of its first frame; None if it was there from the start.
        annihilated: the time of the first frame without it; None if it lasts to the end.
        created_with: the index of the opposite track that appeared with it, if there is one.
        annihilated_with: the index of the opposite track that vanished with it, if there is one.
    """

    burgers: tuple[float, float]
    times: Reals
    positions: Reals
    created: float | None
    annihilated: float | None
    created_with: int | None
    annihilated_with: int | None

    @property
    def velocities(self) -> Reals:
        """Finite differences of the positions, shape (T, 3); NaN if only one frame shows it."""
        if len(self.times) < 2:
            return np.full((1, 3), np.nan)
        return np.gradient(self.positions, self.times, axis=0)

    def __repr__(self) -> str:
        (bx, by), (x0, y0, _), (x1, y1, _) = self.burgers, self.positions[0], self.positions[-1]
        return (
            f"<Track of b = ({bx:.4g}, {by:.4g}) from ({x0:.4g}, {y0:.4g}) at t = {self.times[0]:g}"
            f" to ({x1:.4g}, {y1:.4g}) at t = {self.times[-1]:g}>"
        )


@dataclass
class _Growing:
    burgers: tuple[float, float]
    created: float | None
    times: list[float] = field(default_factory=list)
    positions: list[Reals] = field(default_factory=list)
    annihilated: float | None = None
    created_with: int | None = None
    annihilated_with: int | None = None

    def finished(self) -> Track:
        arrays: dict[str, Any] = {
            name: np.array(vars(self)[name]) for name in ("times", "positions")
        }
        return Track(**vars(self) | arrays)


def track_dislocations(
    model: Model, states: Iterable[State], *, max_jump: float = 10 * LATTICE_SPACING
) -> list[Track]:
    """Follow the dislocations from frame to frame.

    Cores of equal Burgers vector are linked for the least sum of squared steps.

    Args:
        model: an sAPFC or an sPFC.
        states: its states in order of time, such as a loaded run.
        max_jump: the longest step of a core between two frames, in the model's lengths.

    Returns:
        One track for each core, in order of appearance.
    """
    inputs.require_serial(model)
    max_jump = _checks.positive("max_jump", max_jump)
    box = inputs.as_box(model.grid)
    tracks: list[_Growing] = []
    alive: list[int] = []
    previous = None
    for state in inputs.as_states(model, states):
        if previous is not None and state.time <= previous:
            raise InputError(
                f"A state at t = {state.time:g} follows one at t = {previous:g}; "
                "give the states in order of increasing time."
            )
        cores = find_dislocations(model, state)
        places = np.array([(core.x, core.y) for core in cores]).reshape(-1, 2)
        places = np.column_stack([places, Spline(model.grid, state.height).at(*places.T)])
        burgers = np.array([core.burgers for core in cores]).reshape(-1, 2)
        links = _link(*_heads(tracks, alive, box), places[:, :2], burgers, max_jump, box)
        continued = {new: alive[old] for old, new in links}

        ended, born = sorted(set(alive) - set(continued.values())), []
        for k, (core, place) in enumerate(zip(cores, places, strict=True)):
            if k in continued:
                last = tracks[continued[k]].positions[-1]
                place = last + periodic.nearest_image(place - last, box)
            else:
                continued[k] = len(tracks)
                born.append(len(tracks))
                tracks.append(_Growing(core.burgers, None if previous is None else state.time))
            tracks[continued[k]].times.append(state.time)
            tracks[continued[k]].positions.append(place)
        for index in ended:
            tracks[index].annihilated = state.time
        for one, other in _opposites(tracks, ended, 2 * max_jump, box):
            tracks[one].annihilated_with, tracks[other].annihilated_with = other, one
        for one, other in _opposites(tracks, [] if previous is None else born, 2 * max_jump, box):
            tracks[one].created_with, tracks[other].created_with = other, one
        alive, previous = sorted(continued.values()), state.time
    return [track.finished() for track in tracks]


def _heads(tracks: list[_Growing], which: list[int], box: Box) -> tuple[Reals, Reals]:
    """The latest place in the box and the Burgers vector of some tracks."""
    places = np.array([tracks[k].positions[-1][:2] for k in which]).reshape(-1, 2)
    return periodic.wrap(places, box), np.array([tracks[k].burgers for k in which]).reshape(-1, 2)


def _link(
    old: Reals, old_burgers: Reals, new: Reals, new_burgers: Reals, reach: float, box: Box
) -> list[tuple[int, int]]:
    rows, columns = periodic.pair_up(
        old,
        new,
        reach=min(reach, sum(box)),
        box=box,
        allowed=lambda i, j: np.isclose(old_burgers[i], new_burgers[j]).all(axis=1),
    )
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _opposites(
    tracks: list[_Growing], which: list[int], reach: float, box: Box
) -> list[tuple[int, int]]:
    """Pairs, among some tracks, of opposite Burgers vector."""
    # No lattice vector is at right angles to (1, π), so this puts b and −b on different sides.
    plus = [k for k in which if np.dot(tracks[k].burgers, (1, np.pi)) > 0]
    minus = sorted(set(which) - set(plus))
    places, burgers = _heads(tracks, minus, box)
    links = _link(*_heads(tracks, plus, box), places, -burgers, reach, box)
    return [(plus[i], minus[j]) for i, j in links]
