"""Carry on a run from its file."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..errors import InputError, SapfcWarning
from ..io._shared import as_path, together
from ..models import Model, model_from_parameters
from ..solvers import Result, Stepper, make_stepper
from . import schedule
from .evolution import CHECKPOINT_EVERY
from .loop import Observer, RunLoop, as_observers
from .progress import wants_bar
from .relaxation import relax_and_store
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.reader import Run
    from ..io.run_file.writer import RunWriter


def resume(
    path: str | os.PathLike[str],
    *,
    until: float | None = None,
    observers: Iterable[Observer] | None = None,
    strain: Any = None,
    progress: bool | None = None,
    wall_limit: float | None = None,
    checkpoint_every: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> Result:
    """Carry on the run in a file from its last checkpoint, as if it had never stopped.

    A file that holds an unconverged relaxation is relaxed further.

    Args:
        path: the run file.
        until: a later end time than the stored one.
        observers: as in `evolve`; they see only new frames. Functions cannot be stored, so a run
            that had observers warns unless it gets some again, or an empty list.
        strain: the function of time that the model had as its strain, if it had one.
        progress: as in `evolve`.
        wall_limit: as in `evolve`.
        checkpoint_every: as in `evolve`; by default, as the run had it.
        threads: as in the models.
        comm: as in the models. The number of ranks may differ from before.

    Returns:
        As `evolve` does. Steps and evaluations count from the start of the whole run.
    """
    path = as_path("path", path)
    return carry_on(
        path,
        stored_model(path, strain=strain, threads=threads, comm=comm),
        until=until,
        observers=observers,
        progress=progress,
        wall_limit=wall_limit,
        checkpoint_every=checkpoint_every,
    )


def carry_on(
    path: Path,
    model: Model,
    *,
    until: float | None = None,
    observers: Iterable[Observer] | None = None,
    progress: bool | None,
    wall_limit: float | None,
    checkpoint_every: float | None = None,
) -> Result:
    """`resume`, for a caller that has the run's model already."""
    from ..io.run_file.reader import Run
    from ..io.run_file.writer import RunWriter

    communicator = Communicator(model.comm)
    bar = wants_bar(progress, communicator)
    with RunWriter(path, model, "continue") as writer:
        with together(communicator):
            run = Run(path)
        if checkpoint_every is None:
            checkpoint_every = run._solver.get("checkpoint_every", CHECKPOINT_EVERY)
        stops = Stops(communicator, wall_limit=wall_limit, checkpoint_every=checkpoint_every)
        if run._solver["kind"] == "relax":
            return _relax_further(run, model, until, stops, writer)
        planned, done = run._planned, run._planned_count
        if until is not None:
            planned = schedule.extended(planned, until, run._solver["every"])
        if observers is None and run._solver["observers"]:
            warnings.warn(
                f"{run.path} was run with observers, which are Python functions and cannot be "
                "restored. Pass them to sapfc.resume again, or pass observers=() to do without.",
                SapfcWarning,
                stacklevel=3,
            )
        listed = [] if observers is None else as_observers(observers)
        stepper, slot = _stored_stepper(run, model)
        loop = RunLoop(
            model,
            stepper,
            planned,
            done=done,
            writer=writer,
            observers=listed,
            stops=stops,
            warned=set(),
            pinned=_pins(run),
        )
        with stops:
            writer.reopen(planned, done, stepper.state(), stepper.checkpoint(), slot)
            return loop.run(observe_start=False, bar=bar)


def _relax_further(
    run: "Run", model: Model, until: float | None, stops: Stops, writer: "RunWriter"
) -> Result:
    if until is not None:
        raise InputError(
            f"{run.path} holds a relaxation, which has no end time; leave until out. To evolve its "
            "state, name it in a configuration as crystal.file."
        )
    state = run._frame(0, model.slab.rows, Communicator(model.comm))
    if run.finished:
        return Result(state=state, steps=0, evaluations=0, converged=True, reason=run.reason)
    return relax_and_store(
        model,
        state,
        **run._solver["options"],
        pinned=_pins(run),
        stops=stops,
        writer=writer,
        texts={"title": run.title, "configuration": run.configuration},
    )


def stored_model(path: Path, *, strain: Any = None, threads: int | None, comm: Any) -> Model:
    """The model with which to carry a run on."""
    from ..io.run_file.reader import Run

    with together(Communicator(comm)):
        run = Run(path)
    was_function = run._parameters.get("strain") == "callable"
    if was_function and not callable(strain):
        raise InputError(
            f"The strain of {run.path} was a Python function, which cannot be restored; call "
            "sapfc.resume(path, strain=that_function). A StrainPath would have been stored."
        )
    if strain is not None and not was_function:
        raise InputError(
            f"{run.path} holds its own strain, so leave strain out. To change it, start a new run "
            "from one of its frames."
        )
    given = {"strain": strain} if was_function else {}
    return model_from_parameters(run._parameters, threads=threads, comm=comm, **given)


def _pins(run: "Run") -> list[Dislocation]:
    return [Dislocation(**core) for core in run._solver["pinned"]]


def _stored_stepper(run: "Run", model: Model) -> tuple[Stepper, int]:
    """The stepper as it was at the last checkpoint, and the slot that held it."""
    rows, communicator = model.slab.rows, Communicator(model.comm)
    options = {name: run._solver.get(name) for name in ("method", "dt", "rtol", "max_step")}
    options["pinned"] = _pins(run)
    stepper = make_stepper(model, run._frame(0, rows, communicator), **options)
    checkpoint, slot = run._checkpoint(stepper.checkpoint(), rows, communicator)
    if checkpoint is not None:
        stepper.restore(*checkpoint)
        return stepper, slot
    del stepper
    state = run._frame(run._planned_count - 1, rows, communicator)
    warnings.warn(
        f"The checkpoint in {run.path} is damaged, or from another version of the solver. The run "
        f"goes on from its frame at t = {state.time:g}, to the solver's accuracy.",
        SapfcWarning,
        stacklevel=4,
    )
    return make_stepper(model, state, **options), slot
