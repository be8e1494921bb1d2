"""Find a steady state without following the dynamics."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ... import _checks
from ...dislocation import Dislocation, as_dislocations
from ...errors import BlowUpError, warn
from ...models import Model
from ...models.held_stress import Stress
from ...models.system import System
from ...state import State
from ..diagnostics.drift import energy_rise
from ..diagnostics.troubles import warn_about
from ..result import Result
from .descent import Descent
from .stability import find_instability

_STUCK = "no step lowers it, so raise tol"
_OVERLOADED = "the crystal cannot bear this stress, so hold a smaller one, or fix the strain"
_TORN = "a dislocation has torn loose from its pin"


def descend(
    model: Model,
    state: State,
    *,
    tol: float = 1e-8,
    max_evaluations: int = 20000,
    pinned: Iterable[Dislocation] = (),
    stress: Stress | None = None,
    poll: Callable[[Callable[[], Result]], str | None] | None = None,
) -> Result:
    """What `relax` computes. `poll` may give a reason to stop, or ask for the result so far."""
    tol = _checks.positive("tol", tol)
    budget = _checks.integer("max_evaluations", max_evaluations, minimum=1)
    pinned = as_dislocations("pinned", pinned)
    descent = Descent(System(model, state, pinned, may_buckle=True, stress=stress))
    system, objective = descent.system, descent.objective
    if not descent.reading.residual < np.inf:
        raise BlowUpError("The forces of the starting state overflow; its fields are too large.")
    warned = warn_about(model, state, starting=True, skip={"flat"})
    interruption: str | None = None
    first = lowest = descent.reading.energy

    def outcome(converged: bool = False, reason: str = "") -> Result:
        return Result(
            state=objective.state(descent.best),
            model=system.model_of(descent.best, system.start_time),
            steps=descent.steps,
            evaluations=objective.evaluations,
            converged=converged,
            reason=reason,
        )

    def keep_going() -> bool:
        nonlocal interruption, lowest
        lowest = min(lowest, descent.reading.energy)
        interruption = interruption or (poll(outcome) if poll else None)
        return not interruption and objective.evaluations < budget

    converged, stuck = _settle(descent, tol, keep_going)
    # A steady state of the paper's force may lie a little above the lowest point on the way.
    cell = model.grid.dx * model.grid.dy
    rise = energy_rise(
        model, cell * (first if converged else lowest), cell * descent.reading.energy, steps=False
    )
    rise = None if system.held else rise
    if rise and (converged or interruption):
        warn(f"In relax {rise}.")
    result = outcome()
    troubles = warn_about(result.model, result.state, starting=False, skip=warned, pinned=pinned)
    if converged and "pins" in troubles:
        converged, interruption = False, _TORN

    reason = interruption or f"converged: the residual is {descent.reading.residual:.2g}"
    if not converged and not interruption:
        cause = "raise max_evaluations, or pin cores that move"
        if rise:
            cause = rise
        elif stuck:
            cause = _OVERLOADED if objective.is_overloaded else _STUCK
        elif descent.reading.residual < tol:
            cause = "the height is not yet known to be at rest, so raise max_evaluations"
        reason = (
            f"not converged after {objective.evaluations} evaluations: the residual is "
            f"{descent.reading.residual:.2g} for tol = {tol:g}; {cause}"
        )
        warn(f"relax has {reason}.")
    return replace(result, converged=converged, reason=reason)


def is_hopeless(reason: str) -> bool:
    """Whether a relaxation that ended for this reason would end so again."""
    return reason.endswith((_STUCK, _OVERLOADED, _TORN))


def _settle(descent: Descent, tol: float, keep_going: Callable[[], bool]) -> tuple[bool, bool]:
    """Descend to a stable point. Returns whether it was reached, and whether the descent stuck."""
    calm = 0
    while keep_going():
        if descent.reading.residual < tol:
            if not descent.system.moves:
                return True, False
            # A long sheet is so soft that a force below `tol` can still move it far.
            scale = descent.objective.sizes(descent.best)[0][descent.is_height].max(initial=1.0)
            calm = calm + 1 if descent.height_step < tol * scale else 0
            if calm >= 3 or descent.reading.residual < 1e-7 * tol:
                if not find_instability(descent, keep_going):
                    return keep_going(), False
                descent.leave_saddle()
                calm = 0
        if not descent.iterate():
            if descent.reading.residual >= tol:
                return False, True
            descent.height_step = 0.0
    return False, False
