"""The stages of a configuration: [prepare], then [evolve] or [relax].

While a run prepares, its file has the seed as its one frame and the work so far as its checkpoint.
The record says what is to follow, so the file alone is enough to carry on.
"""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Reals
from .._engine.machine import Communicator
from ..errors import warn
from ..io.reduction import fields_of
from ..loads.load import Load, arguments, traits_of
from ..loads.path import at
from ..models import Model, features
from ..solvers import Result, Status, descend, make_stepper, warn_at_start
from ..solvers.options import EvolveOptions, PrepareOptions, RelaxOptions
from ..state import State, state_of
from . import schedule
from .context import RunContext
from .evolution import begin
from .loop import Observer, RunLoop
from .progress import wants_bar
from .relaxation import polling, relax_and_store

if TYPE_CHECKING:
    from ..io.run_file.layout import Checkpoint
    from ..io.run_file.stored import RunFile

# A preparation is computed as the stage after it is.
_NUMERICS = ("method", "dt", "rtol", "max_step", "precision", "derivatives")


def run_stage(
    model: Model,
    state: State,
    stage: Any,
    context: RunContext,
    stored: "RunFile | None" = None,
    observers: Sequence[Observer] = (),
) -> Result:
    """Do a stage and all that follows it. `stored` is the file of a preparation that has begun."""
    if stage.kind == "prepare":
        result = _Preparation(model, state, stage, context, stored).run()
        if result.status is Status.STOPPED:
            reason = _while_preparing(result.reason)
            return dataclasses.replace(result, state=state, model=model, reason=reason)
        state = dataclasses.replace(result.state, height=state.height, time=0.0)
        stage = stage.then
        del result
    if stage.kind == "relax":
        return relax_and_store(model, state, stage, context)
    return begin(model, state, stage, context, observers)


def planned_times(stage: Any) -> Reals:
    """The times of the frames of an [evolve] or [relax] stage."""
    if stage.kind == "relax":
        return np.zeros(1)
    return schedule.frame_times(0.0, stage.until, every=stage.every, times=stage.times)


def _at_start(load: Load) -> Load:
    return dataclasses.replace(load, **{name: at(x, 0) for name, x in arguments(load).items()})


def _while_preparing(reason: str) -> str:
    return f"{reason} while preparing"


class _Preparation:
    """Forms the cores while surface, strain and grips are held. It is the loop's store, too."""

    def __init__(
        self,
        model: Model,
        seed: State,
        stage: PrepareOptions,
        context: RunContext,
        stored: "RunFile | None",
    ) -> None:
        stage = stage.starting_from(model, seed)
        self._seed, self._stage, self._context, self._stored = seed, stage, context, stored
        self._writer, self._has_file = context.writer, False
        held: dict[str, Any] = {"height_mobility": 0}
        if model.loads:
            held["loads"] = [_at_start(x) for x in model.loads if traits_of(x).acts_on_crystal]
        if features(model).takes_strain:
            held["strain"] = model.strain_at(0.0)
        self._model = model.replace(**held)
        if self._writer is not None:
            self._writer.require_space(seed, len(planned_times(stage.then)), stage.then)

    def run(self) -> Result:
        start = self._seed
        if self._stage.flat:
            start = dataclasses.replace(start, height=np.zeros_like(start.height))
        return self._relax(start, self._stage.tol) if self._stage.tol else self._evolve(start)

    def _evolve(self, start: State) -> Result:
        model, stage = self._model, self._stage
        numerics = {name: x for name, x in vars(stage.then).items() if name in _NUMERICS}
        numerics = {} if numerics.get("method") == "quasistatic" else numerics
        options = EvolveOptions(**numerics, pinned=stage.pinned, revision=stage.revision)
        stepper = make_stepper(model, start, options)
        warned = warn_at_start(stepper, start)
        if (earlier := self._earlier(stepper.checkpoint())) is not None:
            stepper.restore(*earlier)
        del earlier
        self.checkpoint(stepper.checkpoint())
        planned = np.array([0.0, stage.duration])
        loop = RunLoop(stepper, planned, stage.pinned, self._context.stops, self, warned)
        bar = wants_bar(self._context.progress, Communicator(model.comm))
        return loop.run(observe_start=False, bar=bar)

    def _relax(self, start: State, tol: float) -> Result:
        def as_checkpoint(state: State) -> "Checkpoint":
            return fields_of(state), np.array([state.time], float)

        def store(result: Result) -> None:
            self.checkpoint(as_checkpoint(result.state))

        if (earlier := self._earlier(as_checkpoint(start))) is not None:
            start = state_of({name: array[()] for name, array in earlier[0].items()}, start.time)
        poll = polling(self._context.stops, None if self._writer is None else store)
        result = descend(self._model, start, RelaxOptions(tol=tol, pinned=self._stage.pinned), poll)
        store(result)
        if result.status is Status.STOPPED:
            self.note(result.reason)
        return result

    def _earlier(self, like: "Checkpoint") -> "Checkpoint | None":
        if self._stored is None:
            return None
        checkpoint, _ = self._stored.checkpoint(like, self._model)
        if checkpoint is None:
            warn(
                f"The checkpoint in {self._stored.path} is damaged, or from another version of the "
                "solver. The preparation starts again."
            )
        return checkpoint

    def checkpoint(self, checkpoint: "Checkpoint") -> None:
        if self._writer is None:
            return
        if self._has_file:
            self._writer.checkpoint(checkpoint)
        else:
            self._context.start(self._stage, {}, np.zeros(1), self._seed, checkpoint)
            self._has_file = True

    def note(self, reason: str, failure_site: Sequence[float] | None = None) -> None:
        if self._writer is not None:
            self._writer.note(_while_preparing(reason))

    def append(self, *_: Any) -> None:
        """A preparation has no frames, and its end is not the run's."""

    keep_exact = finish = append
