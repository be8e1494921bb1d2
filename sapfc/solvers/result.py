"""What a solver hands back."""

from dataclasses import dataclass

from ..models import Model
from ..state import State, described


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of `evolve`, `resume` or `relax`.

    Attributes:
        state: the last state.
        model: its model. Under a held `stress` that has the strain, or the box, that was found.
        steps: time steps, or iterations of `relax`.
        evaluations: every right-hand side that was computed.
        converged: whether the end time or the tolerance was reached.
        reason: why the solver stopped.
    """

    state: State
    steps: int
    evaluations: int
    converged: bool
    reason: str
    model: Model = None  # type: ignore[assignment]  # as in results that version 0.1 pickled

    def __repr__(self) -> str:
        state = described(self.state, getattr(self.model, "units", None))
        return f"<Result after {self.evaluations} evaluations, {self.reason}: {state}>"
