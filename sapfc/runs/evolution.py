"""Start a run."""

import dataclasses
import os
import secrets
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..io.reduction import Reduction
from ..models import Model
from ..models.held_stress import Stress
from ..solvers import DEFAULT_RTOL, Result, make_stepper, warn_at_start
from ..solvers.options import EvolveOptions
from ..state import State
from . import schedule
from .context import RunContext, claim, titled
from .loop import Observer, RunLoop, as_observers
from .progress import wants_bar
from .stops import CHECKPOINT_EVERY, Stops


def evolve(
    model: Model,
    state: State,
    *,
    until: float,
    method: str = "adaptive",
    dt: float | None = None,
    rtol: float = DEFAULT_RTOL,
    max_step: float | None = None,
    precision: str = "double",
    derivatives: str = "spectral",
    stress: Stress | None = None,
    temperature: float = 0,
    seed: int | None = None,
    cutoff: float | None = None,
    tol: float | None = None,
    max_evaluations: int | None = None,
    output: str | os.PathLike[str] | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    observers: Iterable[Observer] = (),
    progress: bool | None = None,
    pinned: Iterable[Dislocation] | Literal["all"] = (),
    overwrite: bool = False,
    wall_limit: float | None = None,
    checkpoint_every: float = CHECKPOINT_EVERY,
    title: str = "",
    frame_precision: str = "double",
    frame_fields: Iterable[str] | None = None,
) -> Result:
    """Carry `state` forward to the time `until`.

    Ctrl-C and a scheduler's signals store a checkpoint first, and then end the program as usual.

    Args:
        model: any model.
        state: where to start. It is not changed.
        until: the time t at which to end, not the length of the run. All times are the model's.
        method: "adaptive", or "etd1" or "etdrk2" with a fixed step. "quasistatic" relaxes the
            sheet at each frame, while the loads and the strain follow their paths.
        dt: Δt, the largest step of the fixed-step methods.
        rtol: the relative accuracy of the adaptive method.
        max_step: the longest step of any method. Keep it below the length of a load's shortest
            pulse, if that is shorter than the time between frames.
        precision: "single" computes in half the memory and much faster, for an `rtol` from 1e-5.
            States and frames are in double precision either way.
        derivatives: "stencil" is faster than "spectral" on a curved sheet, and needs a slightly
            finer grid. It is for the sAPFC with a constant mean density.
        stress: the mean stress σ to hold, as 2 × 2 in energies per area, with None where the strain
            is kept. The strain, or the sPFC's box, then follows.
        temperature: T, for the fixed-step methods: in kelvin if the model has `units`, and
            otherwise in the model's energies.
        seed: that of the noise; by default a new one, which a run file keeps.
        cutoff: the largest wave number that gets noise; by default 0.5, and 2 in the sPFC.
        tol: for each relaxation of the quasistatic method, as in `relax`.
        max_evaluations: likewise.
        output: an HDF5 file for the frames, which `load` reads and `resume` carries on.
        every: the time between frames. The start and the end are always frames.
        times: the times of the frames, in place of `every`.
        observers: functions called with the state of each frame. Returning True stops the run.
            One that has an argument `model` gets the frame's, which differs under a held `stress`.
        progress: whether to show a bar; by default only on a terminal or in a notebook.
        pinned: dislocations to hold in place, or "all" for every core that `state` has.
        overwrite: whether `output` may replace a file.
        wall_limit: seconds after which to stop with a checkpoint.
        checkpoint_every: seconds between checkpoints: the most work that a kill can cost.
        title: a name to store with the run.
        frame_precision: "single" halves the size of the stored frames.
        frame_fields: the fields that frames store, such as ``["height"]``; by default all. With
            either option the first frame, the last and the checkpoint stay whole and exact.

    Returns:
        The state reached, with the work done and why the run stopped. `converged` says whether it
        reached `until`.

    Raises:
        BlowUpError: the fields diverged. Its `state` is the last good one.

    Examples:
        >>> grid = sapfc.Grid.from_cells(6, 4)
        >>> model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=10)
        >>> wavy = model.crystal(height=sapfc.surfaces.mode(grid, height=1))
        >>> result = sapfc.evolve(model, wavy, until=20, every=5, output="wave.h5")
        >>> result.converged, bool(result.state.height.max() < 1)
        (True, True)
    """
    communicator = Communicator(_checks.instance("model", model, Model).comm)
    options = EvolveOptions.among(locals())
    stops = Stops(communicator, wall_limit=wall_limit, checkpoint_every=checkpoint_every)
    texts = titled(title)
    with claim(output, model, overwrite=overwrite) as writer, stops:
        return begin(model, state, options, RunContext(stops, writer, texts, progress), observers)


def begin(
    model: Model,
    state: State,
    options: EvolveOptions,
    context: RunContext,
    observers: Iterable[Observer] = (),
) -> Result:
    """`evolve`, for a caller that holds the output already."""
    observers, communicator = as_observers(observers), Communicator(model.comm)
    bar = wants_bar(context.progress, communicator)
    if options.temperature and options.seed is None:
        options = dataclasses.replace(options, seed=communicator.broadcast(secrets.randbits(52)))
    options = options.starting_from(model, state)
    stepper = make_stepper(model, state, options)
    planned = schedule.frame_times(
        stepper.time, options.until, every=options.every, times=options.times
    )
    Reduction(options).check(model, state)
    stepper.settle()
    warned = warn_at_start(stepper, state)
    loop = RunLoop(
        stepper, planned, options.pinned, context.stops, context.writer, warned, observers
    )
    if context.writer is not None:
        facts: dict[str, object] = {"observers": len(observers)}
        facts |= {"numpy_version": np.__version__} if stepper.is_noisy else {}
        # The file has the planned times in a dataset.
        options = dataclasses.replace(options, until=None, times=None)
        first = stepper.state(), stepper.checkpoint()
        context.start(options, facts, planned, *first, strained=stepper.model())
    return loop.run(observe_start=True, bar=bar)
