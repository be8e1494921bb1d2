"""A relaxation that can be stopped, stored and taken up again, as a run in time can."""

import dataclasses
import os
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np

from .. import _checks
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..io._shared import as_path
from ..models import Model, discretisation_of
from ..models.held_stress import Stress
from ..solvers import Result, descend
from ..solvers.options import Options, RelaxOptions
from ..state import State
from .context import RunContext, claim, stretched, titled
from .stops import CHECKPOINT_EVERY, Stops


def relax(
    model: Model,
    state: State,
    *,
    tol: float = 1e-8,
    max_evaluations: int = 20000,
    pinned: Iterable[Dislocation] | Literal["all"] = (),
    stop: Callable[[], str | None] | None = None,
    stress: Stress | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    wall_limit: float | None = None,
    checkpoint_every: float = CHECKPOINT_EVERY,
    title: str = "",
) -> Result:
    """The steady state downhill from `state`: the largest |μ| and normal force are below `tol`.

    The mean density and height are kept, so a density's μ and the force count from their means.
    On a deformable sheet the height must have settled too, and the state must be stable: from a
    saddle, such as a flat sheet past its buckling threshold, the descent goes on. The mobilities
    matter only where zero, where a field has no motion of its own.

    Args:
        model: the model; a strain that changes in time is taken at the state's time.
        state: where to start.
        tol: the largest chemical potential μ and normal force that count as zero.
        max_evaluations: give up, with a warning, after about this many right-hand sides.
        pinned: dislocations to hold in place, or "all" for every core that `state` has.
        stop: called at each iteration; returning a reason ends the relaxation.
        stress: the mean stress σ to hold, as 2 × 2 in energies per area, with None where the strain
            is kept. The result's `model` has the strain, or in the sPFC the box, that gives it.
        output: an HDF5 file for the state, which `load` reads and `resume` carries on.
        overwrite: whether `output` may replace a file.
        wall_limit: seconds after which to stop with a checkpoint.
        checkpoint_every: seconds between checkpoints: the most work that a kill can cost.
        title: a name to store with the state.

    Returns:
        The state reached, with the work done and its `status`.

    Examples:
        >>> grid = sapfc.Grid.from_cells(26, 15)
        >>> model = sapfc.SAPFC(grid, sapfc.Material.triangular(kappa=0))
        >>> bump = sapfc.surfaces.gaussian_bump(grid, height=9, width=30)
        >>> result = sapfc.relax(model, model.crystal(height=bump))
        >>> print(result.converged, f"{model.energy(result.state).deformation:.2f}")
        True 0.23
    """
    communicator = Communicator(_checks.instance("model", model, Model).comm)
    stops = Stops(communicator, wall_limit=wall_limit, checkpoint_every=checkpoint_every)
    options, texts = RelaxOptions.among(locals()), titled(title)
    with claim(output, model, overwrite=overwrite) as writer, stops:
        return relax_and_store(
            model, state, options, RunContext(stops, writer, texts, None), stop=stop
        )


def save(
    model: Model,
    state: State,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    title: str = "",
) -> None:
    """Store any state with its model, as a run file of one frame.

    Args:
        model: the state's model.
        state: the state.
        path: the HDF5 file, which `load` reads.
        overwrite: whether it may replace a file.
        title: a name to store with the state.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(2, 1), sapfc.Material.triangular())
        >>> sapfc.save(model, model.crystal(time=3), "crystal.h5")
        >>> sapfc.load("crystal.h5")[0].time
        3.0
    """
    state, texts = discretisation_of(model).checked(state), titled(title)
    with claim(as_path("path", path), model, overwrite=overwrite) as writer:
        assert writer is not None
        writer.start(texts, Options(), {}, np.array([state.time]), state, None, "saved")


def relax_and_store(
    model: Model,
    state: State,
    options: RelaxOptions,
    context: RunContext,
    *,
    work: tuple[int, int] | None = None,
    stop: Callable[[], str | None] | None = None,
) -> Result:
    """Relax `state` into a run of one frame, which each checkpoint replaces.

    `work` is the steps and evaluations that led to `state`, if it comes from that run's file.
    """
    writer, (steps, evaluations) = context.writer, work or (0, 0)
    options = options.starting_from(model, state)

    def counted(result: Result) -> Result:
        return dataclasses.replace(
            result, steps=steps + result.steps, evaluations=evaluations + result.evaluations
        )

    def store(result: Result) -> None:
        if writer is not None:
            result, writer.model = counted(result), result.model
            moved = dataclasses.replace(
                options, pinned=stretched(options.pinned, model.grid, result.model.grid)
            )
            facts = {name: getattr(result, name) for name in ("converged", "steps", "evaluations")}
            context.start(
                moved, facts, np.array([result.state.time]), result.state, None, result.reason
            )

    if writer is not None and work is None:
        # The file and the checkpoint that replaces it are on the disk together for a moment.
        writer.require_space(discretisation_of(model).checked(state), 2, options)
    poll = polling(context.stops, None if writer is None else store, stop)
    result = descend(model, state, options, poll)
    store(result)
    return counted(result)


def polling(
    stops: Stops,
    store: Callable[[Result], object] | None,
    stop: Callable[[], str | None] | None = None,
) -> Callable[[Callable[[], Result]], str | None]:
    """What `descend` calls at each iteration. It stores the first, and then each that is due."""
    first = True

    def poll(snapshot: Callable[[], Result]) -> str | None:
        nonlocal first
        reason, due = stops.poll()
        reason = reason or (stop() if stop else None)
        if store is not None and reason is None and (first or due):
            store(snapshot())
            stops.checkpointed()
        first = False
        return reason

    return poll
