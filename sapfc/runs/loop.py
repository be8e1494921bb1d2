"""The run loop: step, hand out frames, keep checkpoints, and stop for a recorded reason."""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .._checks import Reals
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..errors import BlowUpError, InputError, warn
from ..io._shared import together
from ..models import Model
from ..models.elastic_equations import law_of
from ..solvers import (
    DriftWatch,
    Result,
    Status,
    Stepper,
    failure,
    lost_in_rounding,
    warn_about,
    warn_of_step,
)
from ..state import State
from .progress import progress_bar
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.layout import Checkpoint

Observer = Callable[..., Any]

# Judging a state costs transforms, so a run with many frames has only some of them judged.
_INSPECTIONS = 16
# Trouble may come and go between frames, so a state is also judged after this much work.
_EVALUATIONS_PER_INSPECTION = 500
_EVALUATIONS_PER_TEST = 10


def as_observers(observers: Iterable[Observer] | Observer) -> list[Observer]:
    """A checked list of observers."""
    listed: list[Any] = list(observers) if isinstance(observers, Iterable) else [observers]
    for observer in listed:
        if not callable(observer):
            raise InputError(f"Each observer must be a function of a state, not {observer!r}.")
    return listed


def _takes_model(observer: Observer) -> bool:
    try:
        arguments = list(inspect.signature(observer).parameters.values())
    except ValueError:  # of some built-in functions
        return False
    # One with a default has its own way to a model.
    return any(each.name == "model" and each.default is each.empty for each in arguments[1:])


class Store(Protocol):
    """What the loop asks of a `RunWriter`."""

    def append(self, state: State, strained: Model, snaps: Sequence[float]) -> None: ...
    def keep_exact(self, state: State) -> None: ...
    def checkpoint(self, checkpoint: "Checkpoint") -> None: ...
    def note(self, reason: str, failure_site: Sequence[float] | None = None) -> None: ...
    def finish(self, reason: str) -> None: ...


class RunLoop:
    """Carries `stepper` through the `planned` times, of which the first `done` have their frame."""

    def __init__(
        self,
        stepper: Stepper,
        planned: Reals,
        pinned: Sequence[Dislocation],
        stops: Stops,
        writer: Store | None,
        warned: set[str],
        observers: Sequence[Observer] = (),
        done: int = 1,
    ) -> None:
        self._model, self._stepper, self._planned = stepper.system.model, stepper, planned
        self._done, self._writer = done, writer
        self._observers = [(observer, _takes_model(observer)) for observer in observers]
        self._stops, self._warned, self._pinned = stops, set(warned), pinned
        stepper.frames, stepper.is_interrupted = planned, lambda: stops.poll()[0]
        self._watch = DriftWatch(self._model, stepper)
        self._inspection_stride = max(1, len(planned) // _INSPECTIONS)
        self._inspected = self._tested = stepper.evaluations
        if message := lost_in_rounding(stepper, planned[-1]):
            warn(message)

    def run(self, *, observe_start: bool, bar: bool) -> Result:
        """Go to the end, or to whatever stops the run before it."""
        stepper = self._stepper
        try:
            with progress_bar(bar, stepper.time, self._planned[-1]) as move_bar:
                interruption, state = self._advance(observe_start, move_bar)
        except BlowUpError as error:
            error.state = stepper.state()
            with np.errstate(all="ignore"), contextlib.suppress(BlowUpError):
                self._store_end(error.state)
            self._note(f"blew up: {error}")
            raise
        except BaseException as error:
            # The stepper may be anywhere in a step, so the last checkpoint has to do.
            self._note(f"failed: {type(error).__name__}: {error}".removesuffix(": "))
            raise
        self._store_end(state)
        reason = interruption or "reached the end time"
        if self._writer is not None and interruption:
            self._writer.note(reason, stepper.failure_site)
        elif self._writer is not None:
            self._writer.finish(reason)
        status = Status.STOPPED if interruption else Status.FINISHED
        if stepper.ending:
            status = stepper.ending[0]
            warn(f"The run ends early: {reason}.")
        self._inspect(state)
        self._watch(now=True)
        return Result(
            state=state,
            model=stepper.model(state.time),
            steps=stepper.steps,
            evaluations=stepper.evaluations,
            status=status,
            reason=reason,
            snaps=stepper.snaps,
            failure_site=stepper.failure_site,
        )

    def _advance(
        self, observe_start: bool, move_bar: Callable[[float], object]
    ) -> tuple[str | None, State]:
        """The reason if the run is interrupted, and the state reached."""
        stepper, planned = self._stepper, self._planned
        if observe_start and self._observers and self._observe(stepper.state(), stepper.model()):
            return "stopped by an observer", stepper.state()
        while self._done < len(planned) or stepper.time < planned[-1]:
            reason, checkpoint_due = self._stops.poll()
            if reason is not None:
                return reason, stepper.state()
            if checkpoint_due:
                self._checkpoint()
            if self._done < len(planned) and planned[self._done] <= stepper.time:
                time = float(planned[self._done])
                if self._frame(time):
                    return "stopped by an observer", stepper.state(time)
            else:
                following = (
                    -1 if stepper.interpolates else planned.searchsorted(stepper.time, "right")
                )
                stepper.step(float(planned[following]))
                self._test_strength()
                if stepper.ending:
                    return stepper.ending[1], stepper.state()
                self._watch()
                if stepper.evaluations >= self._inspected + _EVALUATIONS_PER_INSPECTION:
                    self._inspect(stepper.state())
                move_bar(stepper.time)
        return None, stepper.state()

    def _test_strength(self) -> None:
        """End the run if an elastic sheet has failed. Every step that has a frame is tested."""
        stepper = self._stepper
        has_frame = self._done < len(self._planned) and self._planned[self._done] <= stepper.time
        is_due = has_frame or stepper.evaluations >= self._tested + _EVALUATIONS_PER_TEST
        if is_due and law_of(self._model) and not stepper.follows_minima:
            self._tested = stepper.evaluations
            if failed := failure(stepper.model(), stepper.state(), margin=None if has_frame else 1):
                stepper.ending = Status.FAILED, f"by t = {stepper.time:.6g} {failed.words}"
                stepper.failure_site = failed.site

    def _frame(self, time: float) -> bool:
        """Hand out the next frame, and say whether an observer asks to stop."""
        self._done += 1
        is_judged = self._done % self._inspection_stride == 0 and self._done < len(self._planned)
        if self._writer is None and not self._observers and not is_judged:
            return False
        state, model = self._stepper.state(time), self._stepper.model(time)
        if self._writer is not None:
            self._writer.append(state, model, self._stepper.snaps)
        if is_judged:
            self._inspect(state)
        return bool(self._observers) and self._observe(state, model)

    def _inspect(self, state: State) -> None:
        self._inspected = self._stepper.evaluations
        self._warned |= warn_of_step(self._stepper, state, self._warned)
        self._warned |= warn_about(
            self._model,
            state,
            starting=False,
            skip=self._warned,
            pinned=self._pinned,
            derivatives=self._stepper.system.derivatives,
        )

    def _observe(self, state: State, model: Model) -> bool:
        communicator = Communicator(self._model.comm)
        try:
            with together(communicator):
                answers = [
                    observer(state, model=model) if takes_model else observer(state)
                    for observer, takes_model in self._observers
                ]
        except Exception:
            self._checkpoint()
            raise
        # Only True stops: an observer may well return a figure, or the count from a write().
        return any(
            communicator.gather(any(answer is True or answer is np.True_ for answer in answers))
        )

    def _checkpoint(self) -> None:
        if self._writer is not None:
            self._writer.checkpoint(self._stepper.checkpoint())
        self._stops.checkpointed()

    def _store_end(self, state: State) -> None:
        """Keep the stepper, and the state reached as a last frame if it lies between two."""
        self._checkpoint()
        around = self._planned[self._done - 1 : self._done + 1]
        if self._writer is not None:
            if around[0] < state.time < around[-1]:
                self._writer.append(state, self._stepper.model(state.time), self._stepper.snaps)
            self._writer.keep_exact(state)

    def _note(self, reason: str) -> None:
        if self._writer is not None:
            self._writer.note(reason)
