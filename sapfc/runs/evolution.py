"""Start a run."""

import os
import secrets
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._engine.machine import Communicator
from ..dislocation import Dislocation, as_dislocations
from ..io.reduction import Reduction
from ..models import Model
from ..models.held_stress import Stress, plain_stress
from ..solvers import DEFAULT_RTOL, Result, make_stepper, warn_at_start
from ..state import State
from . import schedule
from .keeping import Keeping, claim, plain_dislocations, titled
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
    frame_precision: str = "double",
    frame_fields: Iterable[str] | None = None,
) -> Result:
    """Carry `state` forward to the time `until`.

    Ctrl-C and a scheduler's signals store a checkpoint first, and then end the program as usual.

    Args:
        model: an `SAPFC` or an `SPFC`.
        state: where to start. It is not changed.
        until: the time t at which to end, not the length of the run. All times are the model's.
        method: "adaptive", or "etd1" or "etdrk2" with a fixed step.
        dt: Δt, the largest step of the fixed-step methods.
        rtol: the relative accuracy of the adaptive method.
        max_step: the longest step of any method. Keep it below the length of a load's shortest
            pulse, if that is shorter than the time between frames.
        precision: "single" computes in half the memory and much sooner, for an `rtol` from 1e-5.
            States and frames are in double precision either way.
        derivatives: "stencil" is faster than "spectral" on a curved sheet, and needs a slightly
            finer grid. It is for the sAPFC with a constant mean density.
        stress: the mean stress σ to hold, as 2 × 2 in energies per area, with None where the strain
            is kept. The strain, or the sPFC's box, then follows.
        temperature: T, for the fixed-step methods: in kelvin if the model has `units`, and
            otherwise in the model's energies.
        seed: that of the noise; by default a new one, which a run file keeps.
        cutoff: the largest wave number that gets noise; by default 0.5, and 2 in the sPFC.
        output: an HDF5 file for the frames, which `load` reads and `resume` carries on.
        every: the time between frames. The start and the end are always frames.
        times: the times of the frames, in place of `every`.
        observers: functions called with the state of each frame. Returning True stops the run.
            One that has an argument `model` gets the frame's, which differs under a held `stress`.
        progress: whether to show a bar; by default only on a terminal or in a notebook.
        pinned: dislocations to hold in place.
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
    _checks.instance("model", model, Model)
    stops = Stops(
        Communicator(model.comm), wall_limit=wall_limit, checkpoint_every=checkpoint_every
    )
    texts = titled(title)
    with claim(output, model, overwrite=overwrite) as writer, stops:
        return begin(
            model,
            state,
            Keeping(stops, writer, texts, progress),
            until=until,
            method=method,
            dt=dt,
            rtol=rtol,
            max_step=max_step,
            precision=precision,
            derivatives=derivatives,
            **({} if stress is None else {"stress": plain_stress(stress)}),
            **(
                {"temperature": temperature, "seed": seed, "cutoff": cutoff}
                if temperature != 0
                else {}
            ),
            every=every,
            times=times,
            pinned=pinned,
            observers=observers,
            frame_precision=frame_precision,
            frame_fields=frame_fields,
        )


def begin(
    model: Model,
    state: State,
    keeping: Keeping,
    *,
    until: float,
    every: float | None = None,
    times: ArrayLike | None = None,
    pinned: Iterable[Dislocation] = (),
    observers: Iterable[Observer] = (),
    frame_precision: str = "double",
    frame_fields: Iterable[str] | None = None,
    **stepping: Any,
) -> Result:
    """`evolve`, for a caller that holds the output already. `stepping` goes to `make_stepper`."""
    pinned, observers = as_dislocations("pinned", pinned), as_observers(observers)
    bar = wants_bar(keeping.progress, Communicator(model.comm))
    stepping = {"method": "adaptive", "dt": None, "rtol": DEFAULT_RTOL, **stepping}
    if "temperature" in stepping and stepping.get("seed") is None:
        stepping["seed"] = Communicator(model.comm).broadcast(secrets.randbits(52))
    stepper = make_stepper(model, state, **stepping, pinned=pinned)
    planned = schedule.frame_times(stepper.time, until, every=every, times=times)
    reduction = Reduction(frame_precision, frame_fields)
    reduction.check(model, state)
    warned = warn_at_start(stepper, state)
    solver = {
        "kind": "evolve",
        **stepping,
        "every": every,
        "pinned": plain_dislocations(pinned),
        "checkpoint_every": keeping.stops.checkpoint_every,
        "observers": len(observers),
        **reduction.record(),
    }
    loop = RunLoop(
        model,
        stepper,
        planned,
        done=1,
        writer=keeping.writer,
        observers=observers,
        stops=keeping.stops,
        warned=warned,
        pinned=pinned,
    )
    if keeping.writer is not None:
        keeping.writer.start(
            keeping.texts,
            solver,
            planned,
            stepper.state(),
            stepper.checkpoint(),
            strained=stepper.model(),
        )
    return loop.run(observe_start=True, bar=bar)
