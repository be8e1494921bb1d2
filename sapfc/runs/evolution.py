"""Start a run."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .. import _checks
from .._engine.machine import Communicator
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError
from ..io._shared import as_path
from ..models import Model
from ..solvers import DEFAULT_RTOL, Result, make_stepper, warn_about
from ..state import State
from . import schedule
from .loop import Observer, RunLoop, as_observers
from .progress import wants_bar
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.writer import RunWriter

CHECKPOINT_EVERY = 60.0


def evolve(
    model: Model,
    state: State,
    *,
    until: float,
    method: str = "adaptive",
    dt: float | None = None,
    rtol: float = DEFAULT_RTOL,
    max_step: float | None = None,
    output: str | os.PathLike[str] | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    observers: Iterable[Observer] = (),
    progress: bool | None = None,
    pinned: Iterable[Dislocation] = (),
    overwrite: bool = False,
    wall_limit: float | None = None,
    checkpoint_every: float = CHECKPOINT_EVERY,
    title: str = "",
) -> Result:
    """Carry `state` forward to the time `until`.

    Ctrl-C and SIGTERM store a checkpoint first, and then end the program as usual.

    Args:
        model: an `SAPFC` or an `SPFC`.
        state: where to start. It is not changed.
        until: the time at which to end, not the length of the run.
        method: "adaptive", or "etd1" or "etdrk2" with a fixed step.
        dt: the largest step of the fixed-step methods.
        rtol: the accuracy of the adaptive method.
        max_step: the longest step of any method. Keep it below the length of a load's shortest
            pulse, if that is shorter than the time between frames.
        output: an HDF5 file for the frames, which `load` reads and `resume` carries on.
        every: the time between frames. The start and the end are always frames.
        times: the times of the frames, in place of `every`.
        observers: functions called with the state of each frame. Returning True stops the run.
        progress: whether to show a bar; by default only on a terminal or in a notebook.
        pinned: dislocations to hold in place.
        overwrite: whether `output` may replace a file.
        wall_limit: seconds after which to stop with a checkpoint.
        checkpoint_every: seconds between checkpoints: the most work that a kill can cost.
        title: a name to store with the run.

    Returns:
        The state reached, with the work done and why the run stopped. `converged` says whether it
        reached `until`.

    Raises:
        BlowUpError: the fields diverged. Its `state` is the last good one.
    """
    _checks.instance("model", model, Model)  # type: ignore[type-abstract]
    stops = Stops(
        Communicator(model.comm), wall_limit=wall_limit, checkpoint_every=checkpoint_every
    )
    texts = {"title": _checks.instance("title", title, str), "configuration": ""}
    with claim(output, model, overwrite=overwrite) as writer:
        return begin(
            model,
            state,
            until=until,
            method=method,
            dt=dt,
            rtol=rtol,
            max_step=max_step,
            every=every,
            times=times,
            pinned=pinned,
            observers=observers,
            progress=progress,
            stops=stops,
            writer=writer,
            texts=texts,
        )


def claim(
    output: str | os.PathLike[str] | None, model: Model, *, overwrite: bool
) -> "contextlib.AbstractContextManager[RunWriter | None]":
    """The writer of a new run file, or none if there is no `output`."""
    if overwrite not in (True, False):
        raise InputError(f"overwrite is {overwrite!r}; give True or False.")
    if output is None:
        return contextlib.nullcontext()
    from ..io.run_file.writer import RunWriter

    return RunWriter(as_path("output", output), model, "overwrite" if overwrite else "create")


def begin(
    model: Model,
    state: State,
    *,
    until: float,
    method: str = "adaptive",
    dt: float | None = None,
    rtol: float = DEFAULT_RTOL,
    max_step: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    pinned: Iterable[Dislocation] = (),
    observers: Iterable[Observer] = (),
    progress: bool | None,
    stops: Stops,
    writer: "RunWriter | None",
    texts: Mapping[str, str],
) -> Result:
    """`evolve`, for a caller that holds the output already."""
    pinned, observers = as_dislocations("pinned", pinned), as_observers(observers)
    bar = wants_bar(progress, Communicator(model.comm))
    stepper = make_stepper(
        model, state, method=method, dt=dt, rtol=rtol, max_step=max_step, pinned=pinned
    )
    planned = schedule.frame_times(stepper.time, until, every=every, times=times)
    warned = warn_about(model, stepper.state(), starting=True)
    solver = {
        "kind": "evolve",
        "method": method,
        "dt": None if dt is None else float(dt),
        "rtol": float(rtol),
        "max_step": None if max_step is None else float(max_step),
        "every": None if every is None else float(every),
        "pinned": plain_dislocations(pinned),
        "checkpoint_every": stops.checkpoint_every,
        "observers": len(observers),
    }
    loop = RunLoop(
        model,
        stepper,
        planned,
        done=1,
        writer=writer,
        observers=observers,
        stops=stops,
        warned=warned,
        pinned=pinned,
    )
    with stops:
        if writer is not None:
            texts = {**texts, "solver": json.dumps(solver)}
            writer.start(texts, planned, stepper.state(), stepper.checkpoint())
        return loop.run(observe_start=True, bar=bar)


def plain_dislocations(cores: Iterable[Dislocation]) -> list[dict[str, Any]]:
    """Dislocations as JSON holds them."""
    return [{"x": core.x, "y": core.y, "burgers": core.burgers} for core in cores]
