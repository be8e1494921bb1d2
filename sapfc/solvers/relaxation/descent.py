"""Walk downhill until the forces vanish."""

import math

import numpy as np

from ..._checks import Reals
from ..._engine.vector import VectorSpace
from ...models.system import System
from ..preconditioners.flat import longest_wave
from .lbfgs import LBFGSHistory
from .objective import Objective, Reading
from .sliding import SlidingObjective, can_slide
from .turning import TurningObjective

_MOST_TRIALS = 12
_REFIT_EVERY = 20
# Steps below this share of the reach are linear, so that the slopes alone can judge them.
_LINEAR = 0.05


class Descent:
    """Holds the best point so far in `best`, and improves it by L-BFGS.

    On a deformable sheet the forces may not quite be the gradient of the deformation energy. The
    energy judges each step until that shows; then the forces lead, and it judges long steps only.
    """

    def __init__(self, system: System) -> None:
        plain = TurningObjective if len(system.layers) > 1 else Objective
        kind = SlidingObjective if can_slide(system) else plain
        kinds = {field.name: field.basis.is_complex for field in system.fields}
        self.system, self.space = system, VectorSpace(system.workspace, kinds, kind.numbers)
        # The history takes about as long to read as an evaluation takes.
        depth = min(30, 600 // self.space.bytes_per_point)
        system.require_room(2 * depth + 9, "Relaxing")
        self.best = self.space.vector()
        system.start(self.best)
        self.history = LBFGSHistory(self.space, depth)
        self.objective = kind(system, self.space, self.history.trial, self.history.direction)
        self.steps = 0
        self.height_step = math.inf
        self._is_gradient = not (system.moves or system.pins or system.held)
        self.is_height = np.array([field in system.heights for field in system.fields])
        # A strain changes the amount of crystal in the box, whose energy is then no exact judge.
        self._forces_lead = system.held is not None
        if system.held:
            system.held.tolerance = 0.0
        self.patterns = self.objective.sizes(self.best)[0]
        self.reading = self.visit(0.0)
        if self.reading.residual < math.inf:
            self._restart()

    def visit(self, length: float, *, probing: bool = False) -> Reading:
        """Evaluate the point that lies `length` times the displacement away from the best."""
        self.objective.place(self.best, length)
        return self.objective.evaluate(probing=probing)

    def reach(self, sizes: Reals) -> float:
        """The longest multiple of a displacement that the linearised equations can follow."""
        scales = np.array([field.scale for field in self.system.fields])
        rise = min(loading.reach for loading in self.system.loadings.values())
        limits = np.where(
            self.is_height,
            np.minimum(scales / 50, rise),
            np.maximum(self.patterns, scales / 15) / 2,
        )
        return float(1 / (np.max(sizes / limits) + 1e-300))

    def iterate(self) -> bool:
        """Take one step, and say whether there is hope for another."""
        slope = self.history.propose()
        if slope < 0 and self._search(slope):
            self.steps += 1
            if self.steps % _REFIT_EVERY == 0:
                self._refit()
            return True
        was_fresh = self.history.is_empty
        self.visit(0.0)
        self._restart()
        return not was_fresh

    def leave_saddle(self) -> None:
        """Follow the history's direction, one of negative curvature, for as long as it falls."""
        reach = self.reach(self.objective.displace())
        sign = -1 if self._slope_at(0.0) > 0 else 1
        length = 1e-3 * reach
        while sign * self._slope_at(sign * length) <= 0 and length < reach / 2:
            length *= 2
        self._move(0.0)
        self._restart()
        self.height_step = math.inf

    def _slope_at(self, length: float) -> float:
        self.visit(length, probing=True)
        return self.history.measure(self.objective.gradient.array)

    def _search(self, slope: float) -> bool:
        """Move along the history's direction to where the slope has mostly gone."""
        sizes = self.objective.displace()
        reach = self.reach(sizes)
        low, low_slope, high = 0.0, slope, math.inf
        length = min(1.0, reach)
        refused: tuple[float, float] | None = None
        for _ in range(_MOST_TRIALS):
            reading = self.visit(length)
            # The fall in energy, as a share of what the slope promised.
            gain = (reading.energy - self.reading.energy - reading.rounding) / (length * slope)
            if refused and length < 0.4 * _LINEAR * reach and not self._is_gradient:
                at_zero = gain + (gain - refused[1]) * length / (refused[0] - length)
                self._forces_lead |= at_zero < 0.5
            judged = not self._forces_lead or length > _LINEAR * reach
            if reading.residual == math.inf or (judged and not gain > 0.05):
                refused, high = (length, gain), length
                length = low + (high - low) * (0.5 / (1 - gain) if -4 < gain < 0.1 else 0.1)
                continue

            new_slope = self.history.measure(self.objective.gradient.array)
            still_steep = new_slope < 0.9 * slope and (gain > 0.7 or not judged)
            if new_slope > -0.9 * slope:
                high = length
                length = low + (high - low) * max(low_slope / (low_slope - new_slope), 0.05)
            elif still_steep and length < reach and high == math.inf:
                low, low_slope, length = length, new_slope, min(4 * length, reach)
            else:
                self.reading = reading
                self.height_step = length * sizes[self.is_height].max(initial=0)
                self._move(length)
                if refused and new_slope < 0.7 * slope:
                    self.history.forget()  # the coordinates have turned under its steps
                return True
        return False

    def _move(self, length: float) -> None:
        self.history.accept(length)
        self.objective.accept(self.best)

    def _restart(self) -> None:
        """Fit the preconditioner to the point last evaluated, and start afresh from the best."""
        self._stiffness = self.objective.stiffness()
        self.objective.precondition(self._stiffness, self.best)
        self.reading = self.visit(0.0)
        self.history.measure(self.objective.gradient.array)
        self._move(0.0)

    def _refit(self) -> None:
        """Start afresh if the state has changed enough to need another preconditioner."""
        self.patterns = self.objective.sizes(self.best)[0]
        grid = self.system.workspace.grid
        s = np.geomspace(longest_wave(self.system), (np.pi / min(grid.dx, grid.dy)) ** 2, 8)
        now, before = (
            np.array([np.polyval(each[::-1], s) for each in stiffness.values()])
            for stiffness in (self.objective.stiffness(), self._stiffness)
        )
        ratios = now / before
        if max(ratios.max(), 1 / ratios.min()) > 3:
            self._restart()
