"""What a solver hands back."""

import enum
from dataclasses import dataclass, field
from typing import Any

from ..loads.substrates import adhesion_range
from ..models import Model
from ..state import State, described
from ..unit_system import written


class Status(enum.StrEnum):
    """Why a solver ended. Each is equal to its name in lower case.

    Attributes:
        FINISHED: `evolve` reached its end time.
        CONVERGED: `relax` reached a steady state.
        STOPPED: a signal, the wall-clock limit, an observer or `stop` ended it early.
        MAX_EVALUATIONS: `relax` used all that it was allowed.
        STALLED: no step brings `relax` any closer to `tol`.
        UNSTABLE: there is no steady state, as the crystal cannot bear the stress or a pin its core.
        FAILED: an elastic sheet is strained past the peak of its law, or a crystal whose cores are
            all pinned has given way in a quasistatic run.
    """

    FINISHED = enum.auto()
    CONVERGED = enum.auto()
    STOPPED = enum.auto()
    MAX_EVALUATIONS = enum.auto()
    STALLED = enum.auto()
    UNSTABLE = enum.auto()
    FAILED = enum.auto()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of `evolve`, `resume` or `relax`.

    Attributes:
        state: the last state.
        model: its model. Under a held `stress` that has the strain, or the box, that was found.
        steps: time steps, or iterations of `relax`.
        evaluations: every right-hand side that was computed.
        status: why the solver ended, for programs.
        reason: the same for people, in words that may change.
        converged: whether the end time or the tolerance was reached.
        snaps: the times at which a quasistatic run snapped through to a distant state.
        failure_site: where a sheet has failed, as (x, y) in the model's lengths; or else None.
    """

    state: State
    model: Model
    steps: int
    evaluations: int
    status: Status
    reason: str
    snaps: tuple[float, ...] = ()
    failure_site: tuple[float, float] | None = None
    converged: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "converged", self.status in (Status.FINISHED, Status.CONVERGED))

    @property
    def adhesion_range(self) -> float | None:
        """The range of the model's first `Adhesion`, which an elastic sheet may have widened."""
        return adhesion_range(self.model.loads) if self.model else None

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        # Results of sapfc 0.1 have no model, and those of 0.2 no status.
        has_finished = pickled["reason"] == "reached the end time"
        done = Status.FINISHED if has_finished else Status.CONVERGED
        earlier = {"model": None, "status": done if pickled["converged"] else Status.STOPPED}
        vars(self).update(earlier | pickled)

    def __repr__(self) -> str:
        units, loads = getattr(self.model, "units", None), getattr(self.model, "loads", ())
        state = described(self.state, units)
        if widening := adhesion_range(loads, if_widened=True):
            state += (
                f", with the adhesion's range widened to {written(units, 'nm', '{:.3g}', widening)}"
            )
        return f"<Result after {self.evaluations} evaluations, {self.reason}: {state}>"
