"""Find a steady state without following the dynamics."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import OUT_OF_RANGE, BlowUpError, warn
from ...models import Model, discretisation_of, features
from ...models.elastic_equations import law_of
from ...models.system import System
from ...state import State
from ..diagnostics.drift import energy_rise
from ..diagnostics.failure import failure
from ..diagnostics.pins import has_slipped
from ..diagnostics.plasticity import changes, defects_of, warning_of
from ..diagnostics.troubles import warn_about
from ..options import RelaxOptions
from ..result import Result, Status
from .descent import Descent
from .seeding import with_ripple
from .stability import Verdict, check_stability

_STUCK = "no step lowers it, so raise tol"
_LOST = "no step lowers it, though it is far from rest, so use a smaller load or a finer grid"
_FAR_FROM_REST = 0.1
_OVERLOADED = (
    "the crystal cannot bear this stress, or a fold has left the box too soft to hold it; hold a "
    "smaller one, or fix the strain"
)
_TORN = "a dislocation has torn loose from its pin"
_SLIPPED = (
    "In relax the cores broke away and hopped to other pins, which relieved the stress. The load "
    'is above the strength of this crystal; find that with evolve(method="quasistatic").'
)
_DIVERGED = (
    "relax has diverged: the crystal's fields grow without end. Either the crystal has failed "
    "under a load beyond its strength, on a grid too coarse to follow that, or the energy of a "
    "load has no minimum. Use a smaller load, a finer grid, or an ElasticSheet."
)
_UNCHECKED = (
    "relax has found a steady state and no unstable mode, but its check stalled before it could "
    "rule one out. A finer grid helps. To test the state, add a little roughness and relax again."
)
# A descent has stalled if it gains nothing in this many evaluations, and in the latter half of all.
_PATIENCE = 300
# After every so many steps, a descent ends if a strain is past its law's peak by this factor.
_WATCH_EVERY, _CLEARLY_PAST = 10, 1.3


Poll = Callable[[Callable[[], Result]], str | None]
"""It may give a reason to stop, and may ask for the result so far."""


def descend(model: Model, state: State, options: RelaxOptions, poll: Poll | None = None) -> Result:
    """What `relax` computes, with its warnings."""
    search = Search(model, state, options)
    warned = warn_about(model, state, starting=True, skip={"flat"}, when="At the start of relax")
    before = defects_of(model, state)
    result = search.run(poll)
    if result.status is Status.FAILED:
        warn(f"In relax {result.reason}. The state means nothing there; use a smaller load.")
        return result
    is_interrupted = result.status is Status.STOPPED
    if search.rise and (result.converged or is_interrupted):
        warn(f"In relax {search.rise}.")
    if search.may_be_unstable:
        warn(_UNCHECKED)
    troubles = warn_about(
        result.model,
        result.state,
        starting=False,
        skip=warned,
        pinned=options.pinned,
        when="After relax",
    )
    if result.converged and "pins" in troubles:
        return replace(result, status=Status.UNSTABLE, reason=_TORN)
    if not (result.converged or is_interrupted):
        warn(f"relax has {result.reason}.")
    found = changes(before, defects_of(result.model, result.state), result.model)
    if len(options.pinned) >= len(before.cores):
        # Pinned cores cannot climb, though their phases shift a little as the cores form.
        found = found._replace(climbed=0, climb_strain=0.0)
        start, count = discretisation_of(model).checked(state), len(options.pinned)
        is_same = count and not (found.appeared or found.vanished or is_interrupted)
        if is_same and has_slipped(model, start, result.state, moving=count):
            warn(_SLIPPED)
            return replace(result, status=Status.UNSTABLE, reason=_TORN)
    if "molten" in troubles | warned or is_interrupted or search.rise:
        return result
    if message := warning_of(found, before, model, state, holds_stress=options.stress is not None):
        warn(message)
    is_news = result.converged and str(found)
    return replace(result, reason=f"{result.reason}; {found}") if is_news else result


class Search:
    """One search for a steady state. It gives no warning.

    Attributes:
        rise: after `run`, what to say if the energy has risen.
        may_be_unstable: whether the check of its stability has stalled.
    """

    def __init__(self, model: Model, state: State, options: RelaxOptions) -> None:
        self._model, self._start, self._options = model, state, options
        state = with_ripple(model, state)
        system = System(model, state, options.pinned, may_buckle=True, stress=options.stress)
        self._descent = Descent(system)
        if not self._descent.evaluation.residual < np.inf:
            raise BlowUpError(f"The forces of the starting state overflow; {OUT_OF_RANGE}.")
        self._first = self._lowest = self._descent.start.energy
        self._interruption: str | None = None
        self._earlier = 0, 0  # the steps and evaluations that led to the start
        self._watched, self._has_failed, self._has_given_way = 0, False, False
        self.rise: str | None = None
        self.may_be_unstable = False

    def run(self, poll: Poll | None = None) -> Result:
        """A rough start may carry an elastic sheet past its law's peak, so that is tried twice."""
        result = self._descend(poll)
        if result.status is not Status.FAILED:
            return result
        linear = Search(self._model.replace(elasticity=None), self._start, self._options)
        start = linear._descend(poll and (lambda _: poll(self._at_start)))
        if start.status is Status.STOPPED:
            return replace(start, model=result.model)
        again = Search(self._model, start.state, self._options)
        again._earlier = result.steps + start.steps, result.evaluations + start.evaluations
        result = again._descend(poll)
        self.may_be_unstable = again.may_be_unstable
        return result

    def _descend(self, poll: Poll | None) -> Result:
        descent, tol, model = self._descent, self._options.tol, self._model
        verdict, stuck = _settle(descent, tol, partial(self._keeps_going, poll))
        converged, self.may_be_unstable = verdict is not None, verdict is Verdict.UNKNOWN
        if not descent.system.held:
            # A steady state of the paper's force may lie a little above the lowest point so far.
            before, cell = self._first if converged else self._lowest, model.grid.dx * model.grid.dy
            self.rise = energy_rise(
                model, cell * before, cell * descent.evaluation.energy, steps=False
            )
        result, residual = self._so_far(is_at_rest=converged), descent.evaluation.residual
        if self._interruption:
            return replace(result, reason=self._interruption)
        if failed := failure(result.model, result.state):
            return replace(
                result, status=Status.FAILED, reason=failed.words, failure_site=failed.site
            )
        if converged:
            reason = f"converged: the residual is {residual:.2g}"
            return replace(result, status=Status.CONVERGED, reason=reason)
        status, cause = Status.MAX_EVALUATIONS, "raise max_evaluations"
        cause += "" if features(model).has_displacement else ", or pin cores that move"
        if self._has_given_way or (stuck and descent.objective.is_overloaded):
            status, cause = Status.UNSTABLE, _OVERLOADED
        elif stuck:
            status, cause = Status.STALLED, _STUCK if residual < _FAR_FROM_REST else _LOST
        elif residual < tol:
            cause = "the height is not yet known to be at rest, so raise max_evaluations"
        reason = (
            f"not converged after {result.evaluations} evaluations: the residual is "
            f"{residual:.2g} for tol = {tol:g}; {self.rise or cause}"
        )
        return replace(result, status=status, reason=reason)

    def _at_start(self) -> Result:
        return replace(self._so_far(), state=self._start)

    def _so_far(self, *, is_at_rest: bool = False) -> Result:
        descent = self._descent
        return Result(
            state=descent.objective.state(),
            model=descent.objective.model(exactly=is_at_rest),
            steps=self._earlier[0] + descent.steps,
            evaluations=self._earlier[1] + descent.objective.evaluations,
            status=Status.STOPPED,
            reason="",
        )

    def _keeps_going(self, poll: Poll | None) -> bool:
        descent = self._descent
        if not descent.objective.is_eased:
            self._lowest = min(self._lowest, descent.evaluation.energy)
        if descent.has_diverged():
            error = BlowUpError(_DIVERGED)
            error.state = self._start
            raise error
        self._interruption = self._interruption or (poll(self._so_far) if poll else None)
        if self._interruption or descent.objective.evaluations >= self._options.max_evaluations:
            return False
        if law_of(self._model) and descent.steps >= self._watched + _WATCH_EVERY:
            self._watched, latest = descent.steps, self._so_far()
            self._has_failed = bool(failure(latest.model, latest.state, margin=_CLEARLY_PAST))
        self._has_given_way = self._has_given_way or descent.objective.has_given_way()
        return not (self._has_failed or self._has_given_way)


class _Progress:
    """A descent gains if its energy moves by more than rounding, or its residual falls by 10%."""

    def __init__(self, descent: Descent) -> None:
        self._descent = descent
        self._energy, _, self._residual = descent.evaluation
        self._last_gain = descent.objective.evaluations

    def has_stalled(self) -> bool:
        energy, rounding, residual = self._descent.evaluation
        work = self._descent.objective.evaluations
        # Under the paper's force, a sheet that is on its way may rise in energy.
        if abs(energy - self._energy) > rounding or residual < 0.9 * self._residual:
            self._energy, self._residual, self._last_gain = energy, residual, work
        return work - self._last_gain > max(_PATIENCE, self._last_gain)


def _has_saddles(system: System) -> bool:
    """Whether a symmetric start is known to end on saddles, so that stability must be checked.

    Among flat moirés that is so wherever a layer is strained, or lies between two others.
    """
    if system.moves or not (coupling := system.coupling):
        return system.moves
    is_one_twist = len(system.layers) == 2 and not coupling.layering.strains.any()
    return bool(coupling.moire_vectors.any()) and not is_one_twist


def _settle(
    descent: Descent, tol: float, keep_going: Callable[[], bool]
) -> tuple[Verdict | None, bool]:
    """Descend until at rest. Returns the verdict on that point, if any, and whether it stuck."""
    may_tip = _has_saddles(descent.system)
    calm, progress, is_stuck, is_wary = 0, _Progress(descent), False, may_tip
    while keep_going():
        is_at_rest = False
        if descent.evaluation.residual < tol and not descent.objective.is_eased:
            if not (may_tip or descent.objective.has_exact_gradient):
                return Verdict.STABLE, False
            # A long sheet is so soft that a force below `tol` can still move it far.
            calm = calm + 1 if is_stuck or descent.relative_step() < tol else 0
            is_at_rest = calm >= 3 or descent.evaluation.residual < 1e-7 * tol
            # From here, rounding would decide on which side of a saddle the descent goes down.
            descent.stops_at_saddles = is_wary and descent.has_crystal()
        if is_at_rest or descent.is_at_saddle:
            verdict = check_stability(descent, keep_going) if may_tip else Verdict.STABLE
            descent.stops_at_saddles = False
            if verdict is Verdict.UNSTABLE:
                descent.leave_saddle()
                calm, progress = 0, _Progress(descent)
            elif is_at_rest:
                return verdict if keep_going() else None, False
            else:
                is_wary = False
        is_stuck = not descent.iterate() or progress.has_stalled()
        if is_stuck and descent.evaluation.residual >= tol:
            return None, True
    return None, False
