"""A relaxation that can be stopped, stored and taken up again, as a run in time can."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dislocation import Dislocation
from ..models import Model
from ..solvers import Result, relax
from ..state import State
from .evolution import plain_dislocations
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.writer import RunWriter


def relax_and_store(
    model: Model,
    state: State,
    *,
    pinned: Sequence[Dislocation],
    stops: Stops,
    writer: "RunWriter | None",
    texts: Mapping[str, str],
    **options: Any,
) -> Result:
    """Relax `state`, and store what comes of it as a run of one frame."""
    with stops:
        result = relax(model, state, **options, pinned=pinned, stop=lambda: stops.poll()[0])
        if writer is not None:
            solver = {
                "kind": "relax",
                "options": options,
                "pinned": plain_dislocations(pinned),
                "converged": bool(result.converged),
            }
            texts = {**texts, "solver": json.dumps(solver)}
            writer.start(texts, np.array([result.state.time]), result.state, None, result.reason)
    return result
