"""Carry on a run from its file."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _checks
from .._engine.machine import Communicator
from ..errors import InputError, SapfcWarning
from ..io._shared import as_path, together
from ..io.solver_record import STEPPER_OPTIONS
from ..models import Model, model_from_parameters
from ..solvers import Result, Stepper, make_stepper
from . import schedule
from .keeping import Keeping, pins_of
from .loop import Observer, RunLoop, as_observers
from .preparation import planned_times, run_stage
from .progress import wants_bar
from .relaxation import relax_and_store
from .stops import CHECKPOINT_EVERY, Stops

if TYPE_CHECKING:
    from ..io.run_file.stored import RunFile


def resume(
    path: str | os.PathLike[str],
    *,
    until: float | None = None,
    observers: Iterable[Observer] | None = None,
    strain: Any = None,
    model: Model | None = None,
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
        until: a later end time t than the stored one, in the model's time.
        observers: as in `evolve`; they see only new frames. Functions cannot be stored, so a run
            that had observers warns unless it gets some again, or an empty list.
        strain: the function of time that the model had as its strain E, if it had one.
        model: the run's model, in place of `strain`, `threads` and `comm`. A `Potential` needs it.
            So does a subclass of your own, unless the class is defined already and takes no further
            arguments.
        progress: whether to show a bar; by default only on a terminal or in a notebook.
        wall_limit: seconds after which to stop with a checkpoint.
        checkpoint_every: seconds between checkpoints; by default, as the run had it.
        threads: the most threads to use.
        comm: an mpi4py communicator. The number of ranks may differ from before.

    Returns:
        As `evolve` does. Steps and evaluations count from the start of the whole run.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(2, 1), sapfc.Material.triangular())
        >>> _ = sapfc.evolve(model, model.crystal(), until=4, every=2, output="short.h5")
        >>> sapfc.resume("short.h5", until=8).state.time
        8.0
        >>> len(sapfc.load("short.h5"))
        5
    """
    path = as_path("path", path)
    if model is None:
        model = stored_model(path, strain=strain, threads=threads, comm=comm)
    elif any(option is not None for option in (strain, threads, comm)):
        raise InputError("model brings its own strain, threads and comm; leave those out.")
    else:
        _require_model_of(path, _checks.instance("model", model, Model))
    return carry_on(
        path,
        model,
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
    recalled: Callable[[], bool] = lambda: False,
) -> Result:
    """`resume`, for a caller that has the run's model already."""
    from ..io.run_file.writer import RunWriter

    with RunWriter(path, model, "continue") as writer:
        stored = _opened(path, model.comm)
        solver = stored.solver
        if checkpoint_every is None:
            checkpoint_every = solver.get("checkpoint_every", CHECKPOINT_EVERY)
        if solver["kind"] == "state":
            raise InputError(f"{path} holds a saved state, not a run; go on with `sapfc branch`.")
        if until is not None and solver.get("then", solver)["kind"] == "relax":
            raise InputError(
                f"{path} holds a relaxation, which has no end time; leave until out. To evolve its "
                "state, use `sapfc branch`."
            )
        stops = Stops(
            Communicator(model.comm),
            wall_limit=wall_limit,
            checkpoint_every=checkpoint_every,
            recalled=recalled,
        )
        keeping = Keeping(stops, writer, stored.texts(), progress)
        with stops:
            if solver["kind"] == "relax":
                return _relax_further(stored, model, keeping)
            if solver["kind"] == "evolve":
                return _evolve_further(stored, model, keeping, until, observers)
            then = solver["then"]
            if until is not None:
                planned = schedule.extended(planned_times(then), until, then.get("every"))
                ends = {} if then.get("every") else {"times": planned.tolist()}
                solver = {**solver, "then": {**then, **ends, "until": float(planned[-1])}}
            listed = [] if observers is None else as_observers(observers)
            return run_stage(model, stored.frame(0, model), solver, keeping, stored, listed)


def _evolve_further(
    stored: "RunFile",
    model: Model,
    keeping: Keeping,
    until: float | None,
    observers: Iterable[Observer] | None,
) -> Result:
    assert keeping.writer is not None
    bar, planned = wants_bar(keeping.progress, Communicator(model.comm)), stored.planned
    if until is not None:
        planned = schedule.extended(planned, until, stored.solver["every"])
    if observers is None and stored.solver["observers"]:
        warnings.warn(
            f"{stored.path} was run with observers, which are Python functions and cannot be "
            "restored. Pass them to sapfc.resume again, or pass observers=() to do without.",
            SapfcWarning,
            stacklevel=4,
        )
    listed = [] if observers is None else as_observers(observers)
    stepper, slot = _stored_stepper(stored, model)
    loop = RunLoop(
        model,
        stepper,
        planned,
        done=stored.done,
        writer=keeping.writer,
        observers=listed,
        stops=keeping.stops,
        warned=set(),
        pinned=pins_of(stored.solver),
    )
    keeping.writer.reopen(stored, planned, stepper.state(), stepper.checkpoint(), slot)
    return loop.run(observe_start=False, bar=bar)


def _relax_further(stored: "RunFile", model: Model, keeping: Keeping) -> Result:
    solver, state = stored.solver, stored.frame(0, model)
    if "stress" in solver["options"]:
        found = stored.parameters
        model = model.replace(grid=stored.grid, **{k: found[k] for k in found.keys() & {"strain"}})
    if stored.finished:
        return Result(
            state=state, model=model, steps=0, evaluations=0, converged=True, reason=stored.reason
        )
    work = solver.get("steps", 0), solver.get("evaluations", 0)
    options = {**solver["options"], "pinned": pins_of(solver), "work": work}
    return relax_and_store(model, state, keeping, **options)


def stored_model(path: Path, *, strain: Any = None, threads: int | None, comm: Any) -> Model:
    """The model with which to carry a run on."""
    stored = _opened(path, comm)
    was_function = stored.parameters.get("strain") == "callable"
    if was_function and not callable(strain):
        raise InputError(
            f"The strain of {path} was a Python function, which cannot be restored; call "
            "sapfc.resume(path, strain=that_function). A StrainPath would have been stored."
        )
    if strain is not None and not was_function:
        raise InputError(
            f"{path} holds its own strain, so leave strain out. To change it, start a new run "
            "from one of its frames."
        )
    model = stored.model(strain=strain, threads=threads, comm=comm)
    if model is None:
        raise InputError(
            f"{path} was computed with {stored.missing}, which cannot be rebuilt "
            "from the file. Make that model in Python, and call sapfc.resume(path, model=model)."
        )
    return model


def _require_model_of(path: Path, model: Model) -> None:
    from ..io.run_file.model_class import plain_parameters

    expected, given = _opened(path, model.comm).parameters, plain_parameters(model)
    if added := given.keys() - expected.keys():
        # An option that is newer than the file was at its default.
        strain = getattr(model, "strain", None)
        plain = model_from_parameters(
            {k: x for k, x in expected.items() if k != "loads"}, strain=strain, comm=model.comm
        )
        expected = {name: plain_parameters(plain).get(name) for name in added} | expected
    for name, value in expected.items():
        if given.get(name) != value:
            raise InputError(
                f"The model's {name} is {given.get(name)!s:.300}, but {path} has {value!s:.300}. "
                "To change it, start a new run from one of its frames."
            )


def _opened(path: Path, comm: Any) -> "RunFile":
    from ..io.run_file.stored import RunFile

    with together(Communicator(comm)):
        return RunFile(path)


def _stored_stepper(stored: "RunFile", model: Model) -> tuple[Stepper, int]:
    """The stepper as it was at the last checkpoint, and the slot that held it."""
    options = {name: stored.solver[name] for name in STEPPER_OPTIONS if name in stored.solver}
    options["pinned"] = pins_of(stored.solver)
    stepper = make_stepper(model, stored.frame(0, model), **options)
    checkpoint, slot = stored.checkpoint(stepper.checkpoint(), model)
    if checkpoint is not None:
        stepper.restore(*checkpoint)
        return stepper, slot
    del stepper
    state = stored.last_whole_frame(model)
    warnings.warn(
        f"The checkpoint in {stored.path} is damaged, or from another version of the solver. The "
        f"run goes on from its frame at t = {state.time:g}, to the solver's accuracy.",
        SapfcWarning,
        stacklevel=5,
    )
    return make_stepper(model, state, **options), slot
