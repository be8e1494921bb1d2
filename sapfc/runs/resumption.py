"""Carry on a run from its file."""

import dataclasses
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._engine.machine import Communicator
from ..errors import InputError, warn
from ..io._shared import as_path, together
from ..models import Model, model_from_parameters
from ..solvers import Result, Status, Stepper, excused, make_stepper
from . import schedule
from .context import RunContext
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
        model: the run's model, in place of `strain`, `threads` and `comm`. A `Potential` needs it,
            and so does an `Elasticity` that is a function. So does a model or a load of your own,
            unless its class is defined already.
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
    is_cancelled: Callable[[], bool] = lambda: False,
) -> Result:
    """`resume`, for a caller that has the run's model already."""
    from ..io.run_file.writer import RunWriter

    with RunWriter(path, model, "continue") as writer:
        stored = _opened(path, model.comm)
        options = stored.options
        if checkpoint_every is None:
            checkpoint_every = stored.facts.get("checkpoint_every", CHECKPOINT_EVERY)
        if options.kind == "state":
            raise InputError(f"{path} holds a saved state, not a run; go on with `sapfc branch`.")
        _require_energy_of(stored, model)
        if until is not None and getattr(options, "then", options).kind == "relax":
            raise InputError(
                f"{path} holds a relaxation, which has no end time; leave until out. To evolve its "
                "state, use `sapfc branch`."
            )
        stops = Stops(
            Communicator(model.comm),
            wall_limit=wall_limit,
            checkpoint_every=checkpoint_every,
            is_cancelled=is_cancelled,
        )
        context = RunContext(stops, writer, stored.texts(), progress)
        with stops:
            if options.kind == "relax":
                return _relax_further(stored, model, context)
            if options.kind == "evolve":
                return _evolve_further(stored, model, context, until, observers)
            if until is not None:
                then = options.then
                planned = schedule.extended(planned_times(then), until, then.every)
                then = dataclasses.replace(
                    then, until=planned[-1], times=None if then.every else planned
                )
                options = dataclasses.replace(options, then=then)
            listed = [] if observers is None else as_observers(observers)
            return run_stage(model, stored.frame(0, model), options, context, stored, listed)


def _evolve_further(
    stored: "RunFile",
    model: Model,
    context: RunContext,
    until: float | None,
    observers: Iterable[Observer] | None,
) -> Result:
    assert context.writer is not None
    bar, planned = wants_bar(context.progress, Communicator(model.comm)), stored.planned
    if until is not None:
        planned = schedule.extended(planned, until, stored.options.every)
    if observers is None and stored.facts["observers"]:
        warn(
            f"{stored.path} was run with observers, which are Python functions and cannot be "
            "restored. Pass them to sapfc.resume again, or pass observers=() to do without."
        )
    if (began := stored.facts.get("numpy_version", np.__version__)) != np.__version__:
        warn(
            f"{stored.path} began with NumPy {began}, and goes on with {np.__version__}, which may "
            "draw other random numbers from the same seed. The noise is as good, but to repeat "
            f"the run exactly, install NumPy {began}."
        )
    listed = [] if observers is None else as_observers(observers)
    stepper, slot = _stored_stepper(stored, model)
    warned, pinned = excused(model, stored.frame(0, model)), stored.options.pinned
    loop = RunLoop(
        stepper, planned, pinned, context.stops, context.writer, warned, listed, stored.done
    )
    context.writer.reopen(stored, planned, stepper.state(), stepper.checkpoint(), slot)
    return loop.run(observe_start=False, bar=bar)


def _relax_further(stored: "RunFile", model: Model, context: RunContext) -> Result:
    state = stored.frame(0, model)
    if stored.options.stress is not None:
        found = stored.parameters
        model = model.replace(grid=stored.grid, **{k: found[k] for k in found.keys() & {"strain"}})
    if stored.finished:
        done = Status.CONVERGED
        return Result(
            state=state, model=model, steps=0, evaluations=0, status=done, reason=stored.reason
        )
    work = stored.facts.get("steps", 0), stored.facts.get("evaluations", 0)
    return relax_and_store(model, state, stored.options, context, work=work)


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
        plain = model_from_parameters(
            {k: x for k, x in expected.items() if k != "loads"},
            strain=model.strain,
            comm=model.comm,
        )
        expected = {name: plain_parameters(plain).get(name) for name in added} | expected
    for name, value in expected.items():
        if given.get(name) != value:
            raise InputError(
                f"The model's {name} is {given.get(name)!s:.300}, but {path} has {value!s:.300}. "
                "To change it, start a new run from one of its frames."
            )


def _require_energy_of(stored: "RunFile", model: Model) -> None:
    """A user's code is not stored, so the stored energies must show that it is the same."""
    loads = stored.parameters.get("loads", ())
    has_own_law = stored.parameters.get("elasticity") == "callable"
    if not (stored.model_class or has_own_law or any("." in x["kind"] for x in loads)):
        return
    if stored.options.stress is not None and not stored.follows_stress:
        return
    # The first frame may be at rest, where all energies agree.
    for state in (stored.frame(0, model), stored.last_whole_frame(model)):
        number = int(stored.times.searchsorted(state.time))
        now = stored.strained(model, number).energy(state).total
        then = stored.series["energy/total"][number]
        if not np.isclose(now, then, rtol=1e-4 if number else 1e-7):
            raise InputError(
                f"Frame {number} of {stored.path} has the energy {then:.8g}, but your code now "
                f"gives {now:.8g}. Restore it, or start a new run from one of the frames."
            )


def _opened(path: Path, comm: Any) -> "RunFile":
    from ..io.run_file.stored import RunFile

    with together(Communicator(comm)):
        return RunFile(path)


def _stored_stepper(stored: "RunFile", model: Model) -> tuple[Stepper, int]:
    """The stepper as it was at the last checkpoint, and the slot that held it."""
    stepper = make_stepper(model, stored.frame(0, model), stored.options)
    checkpoint, slot = stored.checkpoint(stepper.checkpoint(), model)
    if checkpoint is not None:
        stepper.restore(*checkpoint)
        stepper.snaps = tuple(sorted({*stored.snaps, *stepper.snaps}))
        return stepper, slot
    state = stored.last_whole_frame(model)
    warn(
        f"The checkpoint in {stored.path} is damaged, or from another version of the solver. The "
        f"run goes on from its frame at t = {state.time:g}, to the solver's accuracy."
    )
    stepper.snaps = stored.snaps
    stepper.restart(state, stored.planned[stored.planned <= state.time])
    return stepper, slot
