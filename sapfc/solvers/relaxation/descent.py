"""Walk downhill until the forces vanish."""

import math

import numpy as np

from ..._checks import Reals
from ..._engine.vector import VectorSpace
from ...models import features
from ...models.system import System
from ..preconditioners.measurements import size_limits
from .elastic import ElasticObjective, ElasticStackObjective
from .lbfgs import LBFGSHistory
from .objective import Evaluation, Objective
from .sliding import SlidingObjective, can_slide
from .turning import TurningObjective

_MOST_TRIALS = 12
# Steps below this share of the reach are linear, so that the slopes alone can judge them.
_LINEAR = 0.05
_LEAST_TRUST = 0.02
_SEED = 1e-3  # of a field's natural size
_MOST_RISE = 0.01  # of a variational energy above its lowest, over what the sheet stores
# A descent of this many steps has many soft modes. It then remembers more, if that takes few bytes.
_LONG_DESCENT, _MOST_MEMORY, _HISTORY_BYTES = 400, 30, 2**28


def _coordinates(system: System) -> type[Objective]:
    if features(system.model).has_displacement:
        return ElasticStackObjective if system.coupling else ElasticObjective
    if features(system.model).has_amplitudes:
        return TurningObjective
    return SlidingObjective if can_slide(system) else Objective


class Descent:
    """Improves the `best` point of its objective by L-BFGS.

    On a deformable sheet the forces may not quite be the gradient of the deformation energy. The
    energy judges each step until that shows; then the forces lead, and it judges long steps only.

    Attributes:
        start, evaluation: that of the first point, and that of the best.
        stops_at_saddles: whether to refuse a step along which the energy curves down.
        is_at_saddle: whether the latest step was refused for that.
    """

    def __init__(self, system: System) -> None:
        kind, held = _coordinates(system), system.held.parts if system.held else ()
        kinds = {field.name: field.basis.is_complex for field in system.fields}
        self.system = system
        self.space = VectorSpace(system.workspace, kinds, kind.numbers + len(held))
        vector = self.space.bytes_per_point * math.prod(system.workspace.extent)
        room = max(kind.memory, min(_MOST_MEMORY, _HISTORY_BYTES // (2 * vector)))
        system.require_room(2 * room + 16, "Relaxing")
        self.history = history = LBFGSHistory(self.space, kind.memory, room)
        self.objective = kind(system, self.space, history.residual, history.direction)
        self.steps, self.stops_at_saddles, self.is_at_saddle = 0, False, False
        self._latest_step: tuple[float, Reals] | None = None
        self._trust = 1.0  # the share of its reach that a step first tries at most
        is_exact = kind.has_exact_gradient or not (system.moves or system.pins)
        self._is_gradient = is_exact and not system.held
        is_height = np.array([field in system.heights for field in system.fields])
        # A strain changes the amount of crystal in the box, whose energy is then no exact judge.
        self._forces_lead = system.held is not None
        self._bounds = np.where(is_height, np.inf, size_limits(system, self.objective.values))
        self._ceiling = math.inf
        self._must_fall = system.model.force == "variational" and not system.held
        self.evaluation = self.start = self.visit(0.0)
        if self.start.residual < math.inf:
            if self.objective.ease(self.start.residual):
                self.evaluation = self.visit(0.0)
            self._restart()

    def visit(self, length: float) -> Evaluation:
        """Evaluate the point that lies `length` times the displacement away from the best."""
        self.objective.place(length)
        return self.objective.evaluate()

    def iterate(self) -> bool:
        """Take one step, and say whether there is hope for another."""
        objective, history = self.objective, self.history
        objective.is_overloaded = self.is_at_saddle = False
        slope = history.propose(objective.precondition)
        was_eased = objective.is_eased
        if objective.thaw(slope, self.steps):
            if was_eased:
                self.evaluation = self.visit(0.0)
                self._restart()
            slope = history.propose(objective.precondition)
        if slope < 0 and self._search(slope):
            self.steps += 1
            if self.steps == _LONG_DESCENT:
                history.depth = len(history.steps)
            if objective.preconditioner.is_stale(self.steps):
                objective.refit()
            return True
        if self.is_at_saddle:
            return True
        has_hope = objective.thaw(0.0, self.steps) or not history.is_empty
        self.evaluation = self.visit(0.0)
        self._restart()
        return has_hope

    def relative_step(self) -> float:
        """The size of the last step, as the objective weighs it against `tol`."""
        if self._latest_step is None:
            return math.inf
        return self.objective.relative_step(*self._latest_step)

    def has_diverged(self) -> bool:
        """Whether a field of the crystal has grown to a size that no solution comes near."""
        if self.objective.has_exact_gradient:
            return False  # Its energy judges every step, and its displacement may have any size.
        return not (self.objective.values < self._bounds).all()

    def has_crystal(self) -> bool:
        """Whether its lattice is more than a seed that has yet to grow."""
        first = self.system.fields[0]
        return bool(first.least or self.objective.patterns[0] > _SEED * first.scale)

    def leave_saddle(self) -> None:
        """Follow the history's direction, one of negative curvature, for as long as it falls."""
        reach = self.objective.reach(self.objective.displace())
        sign = -1 if self.space.product(self.history.direction, self.history.gradient) > 0 else 1
        length = 1e-3 * reach
        while True:
            self.evaluation = self.visit(sign * length)
            if sign * self._slope() > 0 or length >= reach / 2:
                break
            length *= 2
        self._restart()
        self._latest_step, self._ceiling = None, math.inf

    def _slope(self) -> float:
        """That of the point last evaluated, along the history's direction."""
        return self.space.product(self.history.direction, self.objective.gradient.array)

    def _search(self, slope: float) -> bool:
        """Move along the history's direction to where the slope has mostly gone."""
        sizes = self.objective.displace()
        reach = self.objective.reach(sizes)
        low, low_slope, high = 0.0, slope, math.inf
        length = min(1.0, self._trust * reach)
        refused: tuple[float, float] | None = None
        for _ in range(_MOST_TRIALS):
            evaluation = self.visit(length)
            # The fall in energy, as a share of what the slope promised.
            gain = (evaluation.energy - self.evaluation.energy - evaluation.rounding) / (
                length * slope
            )
            is_short = length < 0.4 * _LINEAR * reach and not self._is_gradient
            if refused and is_short and math.isfinite(gain + refused[1]):
                at_zero = gain + (gain - refused[1]) * length / (refused[0] - length)
                self._forces_lead |= at_zero < 0.5
            judged = not self._forces_lead or length > _LINEAR * reach
            if not evaluation.energy < self._ceiling or (judged and not gain > 0.05):
                refused, high = (length, gain), length
                length = low + (high - low) * (0.5 / (1 - gain) if -4 < gain < 0.1 else 0.1)
                continue

            new_slope = self._slope()
            if self.stops_at_saddles and new_slope < slope:
                self.is_at_saddle = True
                return False
            still_steep = new_slope < 0.9 * slope and (gain > 0.7 or not judged)
            if new_slope > -0.9 * slope:
                high = length
                length = low + (high - low) * max(low_slope / (low_slope - new_slope), 0.05)
            elif still_steep and length < reach and high == math.inf:
                low, low_slope, length = length, new_slope, min(4 * length, reach)
            else:
                self.evaluation, self._latest_step = evaluation, (length, sizes)
                self.history.accept(length, self.objective.gradient.array, new_slope)
                self.objective.accept()
                self._lower_ceiling()
                trust = 2 * length / reach if refused else max(1.5 * self._trust, length / reach)
                self._trust = min(max(trust, _LEAST_TRUST), 1.0)
                return True
        return False

    def _lower_ceiling(self) -> None:
        """Where a sheet has no stiffness, the grid's errors in the forces would lead it uphill."""
        objective, (energy, rounding, _) = self.objective, self.evaluation
        if self._must_fall and not objective.is_eased:
            size = objective.stored_energy + 1e-4 * abs(self.start.energy - energy)
            self._ceiling = min(self._ceiling, energy + _MOST_RISE * size + 1e3 * rounding)

    def _restart(self) -> None:
        """Start afresh from the point last evaluated."""
        self.history.restart(self.objective.gradient.array)
        self.objective.accept()
        self.objective.refit()
