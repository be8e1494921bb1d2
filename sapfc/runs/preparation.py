"""The stages of a configuration: [prepare], then [evolve] or [relax]. Each is a plain record.

While a run prepares, its file has the seed as its one frame and the work so far as its checkpoint.
The record says what is to follow, so the file alone is enough to carry on.
"""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Reals
from .._engine.machine import Communicator
from ..errors import SapfcWarning
from ..io.solver_record import NUMERICAL_OPTIONS
from ..loads.kinds import Grip
from ..loads.path import at
from ..models import Model
from ..solvers import Result, descend, make_stepper, warn_at_start
from ..state import State
from . import schedule
from .evolution import begin
from .keeping import Keeping, pins_of
from .loop import Observer, RunLoop
from .progress import wants_bar
from .relaxation import polling, relax_and_store
from .stops import was_stopped

if TYPE_CHECKING:
    from ..io.run_file.layout import Checkpoint
    from ..io.run_file.stored import RunFile


def run_stage(
    model: Model,
    state: State,
    stage: Mapping[str, Any],
    keeping: Keeping,
    stored: "RunFile | None" = None,
    observers: Sequence[Observer] = (),
) -> Result:
    """Do a stage and all that follows it. `stored` is the file of a preparation that has begun."""
    if stage["kind"] == "prepare":
        result = _Preparation(model, state, stage, keeping, stored).run()
        if was_stopped(result.reason):
            reason = _while_preparing(result.reason)
            return dataclasses.replace(result, state=state, model=model, reason=reason)
        state = dataclasses.replace(result.state, height=state.height, time=0.0)
        stage = stage["then"]
        del result
    options = {**stage, "pinned": pins_of(stage)}
    if options.pop("kind") == "relax":
        return relax_and_store(model, state, keeping, **options)
    return begin(model, state, keeping, **options, observers=observers)


def planned_times(stage: Mapping[str, Any]) -> Reals:
    """The times of the frames of an [evolve] or [relax] stage."""
    if stage["kind"] == "relax":
        return np.zeros(1)
    every, times = stage.get("every"), stage.get("times")
    return schedule.frame_times(0.0, stage["until"], every=every, times=times)


def _while_preparing(reason: str) -> str:
    return f"{reason} while preparing"


class _Preparation:
    """Forms the cores while surface, strain and grips are held. It is the loop's store, too."""

    def __init__(
        self,
        model: Model,
        seed: State,
        stage: Mapping[str, Any],
        keeping: Keeping,
        stored: "RunFile | None",
    ) -> None:
        self._seed, self._stage, self._keeping, self._stored = seed, stage, keeping, stored
        self._writer, self._pinned, self._has_file = keeping.writer, pins_of(stage), False
        held: dict[str, Any] = {"height_mobility": 0}
        if model.loads:
            grips: Any = (load for load in model.loads if isinstance(load, Grip))
            held["loads"] = [
                dataclasses.replace(x, displacement=at(x.displacement, 0)) for x in grips
            ]
        if hasattr(model, "strain_at"):
            held["strain"] = model.strain_at(0.0)
        self._model = model.replace(**held)
        if self._writer is not None:
            self._writer.require_space(seed, len(planned_times(stage["then"])), stage["then"])

    def run(self) -> Result:
        start = self._seed
        if self._stage["flat"]:
            start = dataclasses.replace(start, height=np.zeros_like(start.height))
        return self._evolve(start) if self._stage["tol"] is None else self._relax(start)

    def _evolve(self, start: State) -> Result:
        model, then = self._model, self._stage["then"]
        options = {name: then[name] for name in NUMERICAL_OPTIONS if name in then}
        stepper = make_stepper(model, start, **options, pinned=self._pinned)
        warned = warn_at_start(stepper, start)
        if (earlier := self._earlier(stepper.checkpoint())) is not None:
            stepper.restore(*earlier)
        del earlier
        self.checkpoint(stepper.checkpoint())
        loop = RunLoop(
            model,
            stepper,
            np.array([0.0, self._stage["duration"]]),
            done=1,
            writer=self,
            observers=[],
            stops=self._keeping.stops,
            warned=warned,
            pinned=self._pinned,
        )
        bar = wants_bar(self._keeping.progress, Communicator(model.comm))
        return loop.run(observe_start=False, bar=bar)

    def _relax(self, start: State) -> Result:
        def as_checkpoint(state: State) -> "Checkpoint":
            fields = {name: np.asarray(x) for name, x in vars(state).items() if x is not None}
            return fields, np.atleast_1d(fields.pop("time")).astype(float)

        def store(result: Result) -> None:
            self.checkpoint(as_checkpoint(result.state))

        if (earlier := self._earlier(as_checkpoint(start))) is not None:
            fields: Any = {name: array[()] for name, array in earlier[0].items()}
            start = dataclasses.replace(start, **fields)
        poll = polling(self._keeping.stops, None if self._writer is None else store)
        result = descend(self._model, start, tol=self._stage["tol"], pinned=self._pinned, poll=poll)
        store(result)
        self.note(result.reason)
        return result

    def _earlier(self, like: "Checkpoint") -> "Checkpoint | None":
        if self._stored is None:
            return None
        checkpoint, _ = self._stored.checkpoint(like, self._model)
        if checkpoint is None:
            warnings.warn(
                f"The checkpoint in {self._stored.path} is damaged, or from another version of the "
                "solver. The preparation starts again.",
                SapfcWarning,
                stacklevel=2,
            )
        return checkpoint

    def checkpoint(self, checkpoint: "Checkpoint") -> None:
        if self._writer is None:
            return
        if self._has_file:
            self._writer.checkpoint(checkpoint)
        else:
            solver = {**self._stage, "checkpoint_every": self._keeping.stops.checkpoint_every}
            self._writer.start(self._keeping.texts, solver, np.zeros(1), self._seed, checkpoint)
            self._has_file = True

    def note(self, reason: str) -> None:
        if self._writer is not None and reason.startswith(("stopped by", "blew up", "failed")):
            self._writer.note(_while_preparing(reason))

    def append(self, state: State, strained: Model | None = None) -> None:
        """A preparation has no frames."""

    keep_exact = append
