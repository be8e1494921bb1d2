"""Tell a minimum from a saddle, by the process of Lanczos on the Jacobian of the forces.

The process starts from the forces that a random disturbance calls up. Those have no part along a
neutral mode, such as a translation. It builds directions that are conjugate to each other, and the
first one with negative curvature appears when the lowest eigenvalue found so far turns negative.
Until then, the residuals r_j bound the share that any unstable mode has in the start: it is at most
1/Σ (|r₀|/|r_j|)². So the search ends when that bound is small.

On the grid the normal force is not quite a gradient, and the paper's force is none. The Jacobian is
thus slightly asymmetric, and the usual recurrence of three terms stalls on it. Here each direction
is made conjugate to several earlier ones.
"""

import enum
from collections.abc import Callable

import numpy as np

from ... import surfaces
from ..._checks import Reals
from ...lattice import LATTICE_SPACING
from ...loads.load import tips_of
from ...models.fields import Role
from .descent import Descent
from .lowest_mode import sharpen
from .symmetries import free_translations

_NEUTRAL = 1e-6  # curvatures below this share of the preconditioner's are rounding, or symmetries
_LEAST_SHARE = 1e-11  # of an unstable mode in the square of the start, that it is sure to find
_DEPTH = 8  # fewer take more products on a coarse grid, and more only cost time
# It gives up if that bound has not halved in this many products.
_PATIENCE = 100
# The forces have a kink where a tip just touches. So the sheet is probed lower, by this share of
# the tip's radius, which is more than any probe moves it.
_CLEARANCE = 1e-5


class Verdict(enum.Enum):
    STABLE = enum.auto()
    UNSTABLE = enum.auto()
    UNKNOWN = enum.auto()


def check_stability(descent: Descent, keep_going: Callable[[], bool]) -> Verdict:
    """Look for negative curvature at the best point; if found, it is the history's direction."""
    objective = descent.objective
    objective.refit()
    for shapes in free_translations(descent.system, objective.best):
        objective.preconditioner.exclude(shapes)
    jacobian = _Jacobian(descent)
    # The user's own ripple comes first, so that it decides where the sheet buckles.
    if _copy_height(descent) and jacobian.is_clearly_concave():
        return Verdict.UNSTABLE
    _disturb(descent)
    descent.space.copy(descent.history.residual, jacobian.product())
    if (verdict := _lanczos(descent, jacobian, keep_going)) is Verdict.UNSTABLE:
        # Any other mixture of the unstable modes may lead to a higher minimum.
        sharpen(descent, jacobian.product, keep_going)
    return verdict


class _Jacobian:
    """Applies it to the history's direction, by a difference of two gradients."""

    def __init__(self, descent: Descent) -> None:
        self._descent, self._objective = descent, descent.objective
        radii = (tip.radius for tip in tips_of(descent.system.model.loads).values())
        self._clearance = _CLEARANCE * min(radii, default=0.0)
        self._visit(0.0)
        descent.history.restart(self._objective.gradient.array)

    def _visit(self, length: float) -> None:
        objective = self._objective
        objective.place(length, probing=True)
        for field in self._descent.system.heights if self._clearance else ():
            objective.x.views()[field.name][...] -= self._clearance
        objective.evaluate(probing=True)

    def product(self, step: float = 1e-6) -> Reals:
        """The result lasts until the next evaluation."""
        descent, objective, out = self._descent, self._objective, self._objective.gradient.array
        length = step * objective.reach(objective.displace())
        self._visit(length)
        before = descent.history.gradient[None]
        descent.space.combine(out, np.array([-1 / length]), before, out, 1 / length)
        return out

    def is_clearly_concave(self) -> bool:
        """Whether the direction curves down, by far more than the differences' rounding."""
        space, direction = self._descent.space, self._descent.history.direction
        if not (first := space.product(direction, self.product())) < 0:
            return False
        return abs(space.product(direction, self.product(1e-5)) - first) < 0.1 * abs(first)


def _lanczos(descent: Descent, jacobian: _Jacobian, keep_going: Callable[[], bool]) -> Verdict:
    """Reduce the history's residual along conjugate directions, which it keeps in its rows."""
    space, history = descent.space, descent.history
    residual, direction = history.residual, history.direction
    directions, products, depth = history.steps, history.changes, _DEPTH
    curvatures = np.zeros((depth, depth))  # of each direction with each product
    first = total = halved = last = size = 0.0
    count = halved_at = 0
    while keep_going():
        descent.objective.precondition()
        if not (square := space.product(residual, direction)) > 0:
            # Nothing is left but rounding, unless the products have overflowed.
            return Verdict.STABLE if square >= -_LEAST_SHARE * first else Verdict.UNKNOWN
        first = first or square
        total += first / square
        # This is the square of the next direction, in the preconditioner's norm.
        size, last = square + size * (square / (last or square)) ** 2, square
        if total > 1 / _LEAST_SHARE:
            return Verdict.STABLE
        if total > 2 * halved:
            halved, halved_at = total, count
        elif count > halved_at + _PATIENCE:
            break

        product, kept, slot = jacobian.product(), min(count, depth), count % depth
        overlaps = space.products(product, directions[:kept])
        weights = np.asarray(-np.linalg.solve(curvatures[:kept, :kept], overlaps), float)
        space.combine(directions[slot], weights, directions, direction)
        space.combine(products[slot], weights, products, product)
        kept, count = min(count + 1, depth), count + 1
        curvatures[:, slot] = 0
        curvatures[slot, :kept] = space.products(directions[slot], products[:kept])
        if (curvature := curvatures[slot, slot]) < _NEUTRAL * size:
            space.copy(direction, directions[slot])
            return Verdict.UNSTABLE if curvature < -_NEUTRAL * size else Verdict.STABLE
        length = space.product(residual, directions[slot]) / curvature
        space.combine(residual, np.array([-length]), products[slot, None], residual)
    return Verdict.UNKNOWN


def _copy_height(descent: Descent) -> bool:
    """Make the direction the shape of the sheet, if it has one."""
    workspace, direction = descent.system.workspace, descent.objective.direction
    direction.array[:], has_shape = 0, False
    for name in (field.name for field in descent.system.heights):
        height = descent.objective.best.views()[name]
        mean = workspace.communicator.sum(height.sum()) / (workspace.grid.nx * workspace.grid.ny)
        size = workspace.communicator.max(np.abs(height - mean).max())
        if size > 1e-12 * abs(mean) + 1e-100:
            direction.views()[name][...], has_shape = (height - mean) / size, True
    return has_shape


def _disturb(descent: Descent) -> None:
    """A direction with long and short waves in every field, the same on any number of ranks."""
    system = descent.system
    workspace, grid = system.workspace, system.workspace.grid
    lengths = max(grid.lx, grid.ly) / 8, max(LATTICE_SPACING, grid.dx, grid.dy)
    descent.objective.direction.array[:] = 0
    views = descent.objective.direction.views().values()
    for seed, (field, view) in enumerate(zip(system.fields, views, strict=True)):
        varies = field.mobility and max(grid.nx, grid.ny) > 2
        for length in lengths if varies else ():
            rms = length if field.role is Role.HEIGHT else 1e-4 * length / lengths[0]
            rms = 0.01 * length if field.least else rms
            view += surfaces.rough(workspace.slab, rms=rms, correlation_length=length, seed=seed)
