"""A relaxation that can be stopped, stored and taken up again, as a run in time can."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..dislocation import Dislocation
from ..models import Model
from ..solvers import Result, descend
from ..state import State
from .keeping import Keeping, plain_dislocations
from .stops import Stops


def relax_and_store(
    model: Model,
    state: State,
    keeping: Keeping,
    *,
    pinned: Sequence[Dislocation],
    work: tuple[int, int] | None = None,
    **options: Any,
) -> Result:
    """Relax `state` into a run of one frame, which each checkpoint replaces.

    `work` is the steps and evaluations that led to `state`, if it comes from that run's file.
    """
    writer, (steps, evaluations) = keeping.writer, work or (0, 0)

    def counted(result: Result) -> Result:
        total: dict[str, Any] = {
            "steps": steps + result.steps,
            "evaluations": evaluations + result.evaluations,
        }
        return dataclasses.replace(result, **total)

    def store(result: Result) -> None:
        if writer is not None:
            result = counted(result)
            solver = {
                "kind": "relax",
                "options": options,
                "pinned": plain_dislocations(pinned),
                "converged": bool(result.converged),
                "steps": int(result.steps),
                "evaluations": int(result.evaluations),
                "checkpoint_every": keeping.stops.checkpoint_every,
            }
            planned = np.array([result.state.time])
            writer.start(keeping.texts, solver, planned, result.state, None, result.reason)

    if writer is not None and work is None:
        # The file and the checkpoint that replaces it are on the disk together for a moment.
        writer.require_space(state, 2, {})
    poll = polling(keeping.stops, None if writer is None else store)
    result = descend(model, state, **options, pinned=pinned, poll=poll)
    store(result)
    return counted(result)


def polling(
    stops: Stops, store: Callable[[Result], object] | None
) -> Callable[[Callable[[], Result]], str | None]:
    """What `descend` calls at each iteration. It stores the first, and then each that is due."""
    first = True

    def poll(snapshot: Callable[[], Result]) -> str | None:
        nonlocal first
        reason, due = stops.poll()
        if store is not None and reason is None and (first or due):
            store(snapshot())
            stops.checkpointed()
        first = False
        return reason

    return poll
