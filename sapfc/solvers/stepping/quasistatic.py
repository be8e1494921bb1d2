"""Follow the steady state while the loads move along their paths. Time only orders the loads.

An increment is relaxed from a start that is extrapolated from the last states, and is halved if
that fails. If its end lies far from that start, it is bisected. The change of a smooth path then
shrinks with the interval, and that of a snap-through does not.

If pins hold all the cores, any change of those is the failure of the sheet. The descent is watched
for it, since the place of failure no longer shows once the crystal has healed.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._checks import Reals
from ..._engine.vector import Vector
from ...errors import BlowUpError, InputError, warn
from ...models import Model
from ...models.fields import arrays_of
from ...models.system import System
from ...state import State, state_of
from ..diagnostics.failure import Failure
from ..diagnostics.pins import fracture, has_slipped
from ..diagnostics.plasticity import changes, defects_of
from ..options import RelaxOptions
from ..relaxation.steady_state import Search
from ..result import Result, Status
from .stepper import Stepper

_MOST_HALVINGS = 6
_MEMORY = 3  # states, so that the extrapolation is quadratic
_SURPRISE = 0.3  # the miss of the extrapolation, over the change, that makes an increment suspect
_JUMP = 0.6  # the share of an increment's change that one of its halves keeps in a snap-through
_NOTABLE = 1e-3  # the least change that can be a snap-through, in the model's units
_WATCH_EVERY = 10  # steps of a descent; in the shortest increment each step is watched
_SLIPPED = Failure(None, "the sheet has failed: its lattice has slipped through the pins")


class _Interrupted(Exception):
    """The run is to stop, so the increment is dropped."""


class Quasistatic(Stepper):
    """Each step is one increment. The first state is relaxed too, by `settle`."""

    follows_minima = True

    def __init__(self, system: System, options: RelaxOptions, max_step: float) -> None:
        super().__init__(system)
        self.longest_step, self._options = max_step, options
        self._rows = [system.space.vector() for _ in range(_MEMORY)]
        system.start(self._rows[0])
        self._times = [self.time]  # of the rows that lie on one smooth path, newest first
        self._increment = math.inf
        self._is_held = False  # whether the cores of the current state are just those of the pins

    def settle(self) -> None:
        start = self.state()
        result = Search(self.system.model, start, self._options).run()
        self.evaluations += result.evaluations
        if not result.converged:
            raise InputError(
                f"The run has no steady state to start from: {result.reason}. Let its loads begin "
                "with smaller values."
            )
        self._warn_if_torn(start, result.state)
        if self._holds(start) and (broken := self._damage(start, result.state, from_seed=True)):
            raise InputError(
                f"The run has no steady state to start from: {broken.words}. Let its loads begin "
                "with smaller values, or evolve the state for longer before you pin its cores."
            )
        self.system.fill(self._rows[0], result.state)

    def step(self, limit: float) -> None:
        self._is_held = self._holds(self.state())
        corner = self.system.next_corner(self.time, limit)
        try:
            reached = self._increment_towards(corner)
            if reached is None:
                return
            reached, has_snapped = self._examined(reached)
        except _Interrupted:
            return
        self._warn_if_torn(self.state(), reached)
        self.snaps += (reached.time,) * has_snapped
        is_smooth = (
            not has_snapped
            and not np.isclose(self.system.driving.corners, reached.time, 1e-12, 0).any()
        )
        self._times = [reached.time, *self._times][: _MEMORY if is_smooth else 1]
        self._rows.insert(0, self._rows.pop())
        self.system.fill(self._rows[0], reached)
        self.time, self.steps = reached.time, self.steps + 1

    def restart(self, state: State, frames: Reals) -> None:
        super().restart(state, frames)
        self._times = [self.time]

    def _increment_towards(self, limit: float) -> State | None:
        """The first increment that succeeds. If even the shortest fails, that is the `ending`."""
        later = self.frames.searchsorted(self.time, "right")
        frames = (
            self.frames[later - 1 : later + 1] if later < len(self.frames) else (self.time, limit)
        )
        shortest = min(np.ptp(frames), self.longest_step) / 2**_MOST_HALVINGS
        now, left = self.state(), limit - self.time
        while True:
            count = math.ceil(left / min(self._increment, self.longest_step, left) * (1 - 1e-9))
            time, span = limit if count == 1 else self.time + left / count, left / count
            is_last = span <= 1.01 * shortest
            try:
                result = self._relax(self._extrapolated(time), 1 if is_last else _WATCH_EVERY)
            except (InputError, BlowUpError):
                # The start may lie inside a load that has moved too far.
                if is_last:
                    raise
            else:
                if result.converged and (is_last or not self._tearing(now, result.state)):
                    self._increment *= 2
                    return result.state
                if is_last:
                    self.ending = result.status, f"at t = {time:.6g} {_cause(result)}"
                    self.failure_site = result.failure_site
                    return None
            self._increment = span / 2

    def _examined(self, end: State) -> tuple[State, bool]:
        """The `end` of an increment, or else the state just after a snap-through within it."""
        before = self.state()
        jump = self._distance(before, end)
        if self._distance(self._extrapolated(end.time), end) <= max(_SURPRISE * jump, _NOTABLE):
            return end, False
        after = end
        for _ in range(_MOST_HALVINGS):
            middle = self._steady(replace(before, time=(before.time + after.time) / 2))
            if middle and self._distance(before, middle) > _JUMP * jump:
                after = middle
            elif middle and self._distance(middle, after) > _JUMP * jump:
                before = middle
            else:
                return end, False
        # The far side may have been reached only because the increment was long.
        landed = self._steady(replace(before, time=after.time)) or after
        return landed, self._distance(before, landed) > _JUMP**2 * jump

    def _steady(self, start: State) -> State | None:
        try:
            result = self._relax(start)
        except (InputError, BlowUpError):
            return None
        return result.state if result.converged else None

    def _relax(self, start: State, watch_every: int = _WATCH_EVERY) -> Result:
        model, pins, polls = self.system.model, self._options.pinned, itertools.count(1)

        def poll(so_far: Callable[[], Result]) -> str | None:
            if self.is_interrupted():
                raise _Interrupted
            is_due = self._is_held and next(polls) % watch_every == 0
            return "broken" if is_due and fracture(model, so_far().state, pins) else None

        result = Search(model, start, self._options).run(poll)
        self.evaluations += result.evaluations
        if self._is_held and (broken := self._damage(self.state(), result.state)):
            site, words = broken
            return replace(result, status=Status.FAILED, reason=words, failure_site=site)
        return result

    def _damage(self, before: State, after: State, *, from_seed: bool = False) -> Failure | None:
        model, pins = self.system.model, self._options.pinned
        is_slipped = has_slipped(model, before, after, moving=len(pins) * from_seed)
        return fracture(model, after, pins) or (_SLIPPED if is_slipped else None)

    def _holds(self, state: State) -> bool:
        pins = self._options.pinned
        return bool(pins) and not fracture(self.system.model, state, pins)

    def _extrapolated(self, time: float) -> State:
        """Amplitudes are continued in their phases, and all other fields in their values."""
        times, now = self._times, self.state()
        # Over a much longer span than they cover, the last states say nothing.
        count = sum(time - times[0] <= 4 * (times[0] - each) for each in times[1:2]) * len(times)
        fields = dict(now.fields)
        for t, row in zip(times[1:count], self._rows[1:], strict=False):
            weight = math.prod((time - other) / (t - other) for other in times if other != t)
            for name, past in self.system.state(row, t).fields.items():
                if np.iscomplexobj(past):
                    turn = np.angle(past * now.fields[name].conj())
                    fields[name] = fields[name] * np.exp(1j * weight * turn)
                else:
                    fields[name] = fields[name] + weight * (past - now.fields[name])
        return state_of(fields, time)

    def _distance(self, one: State, other: State) -> float:
        """The largest difference in the heights, or on a sheet that stays flat in all fields."""
        system = self.system
        a, b = (arrays_of(state, system.fields) for state in (one, other))
        gaps = system.workspace.communicator.max([np.abs(a[k] - b[k]).max() for k in a])
        of_heights = gaps[len(gaps) - len(system.heights) :].max(initial=0)
        return float(of_heights if of_heights > _NOTABLE else gaps.max())

    def _tearing(self, before: State, after: State) -> str:
        """What has happened to a crystal that was perfect, if anything."""
        model: Model = self.system.model
        if self._is_held or (defects := defects_of(model, before)).cores or defects.turns is None:
            return ""
        return str(changes(defects, defects_of(model, after), model))

    def _warn_if_torn(self, before: State, after: State) -> None:
        if tearing := self._tearing(before, after):
            warn(f"At t = {after.time:g} the crystal gave way under its load: {tearing}.")

    def current(self) -> Vector:
        return self._rows[0]

    def _memory(self) -> dict[str, Vector]:
        return {f"state{index}": row for index, row in enumerate(self._rows)}

    def _numbers(self) -> list[float]:
        times = [*self._times, *[math.nan] * _MEMORY][:_MEMORY]
        return [self._increment, max(self.snaps, default=math.nan), *times]

    def _set_numbers(self, numbers: Reals) -> None:
        self._increment, snap, *times = numbers.tolist()
        self._times = [time for time in times if not math.isnan(time)]
        self.snaps = () if math.isnan(snap) else (snap,)


def _cause(result: Result) -> str:
    return (
        result.reason if result.status is Status.FAILED else f"the relaxation has {result.reason}"
    )
