"""Tell a minimum from a saddle, with a Hessian from finite differences of the gradient."""

from collections.abc import Callable

import numpy as np

from ... import surfaces
from ...lattice import LATTICE_SPACING
from ...models.equations import Role
from .descent import Descent

_NEUTRAL = 1e-6  # curvatures below this share of the preconditioner's are rounding, or symmetries
_REMOVED = 1e-11  # of the disturbance's squared residual
_MOST_PROBES = 400


def find_instability(descent: Descent, keep_going: Callable[[], bool]) -> bool:
    """Look for negative curvature at the best point; if found, it is the history's direction."""
    probe = _Probe(descent)
    # The user's own ripple comes first, so that it decides where the sheet buckles.
    if _copy_height(descent) and probe.is_clearly_concave():
        return True
    _disturb(descent)
    return probe.descend(keep_going)


class _Probe:
    """Applies the Hessian to the history's direction, in rows that the history gives up.

    Its vectors come in pairs: one like a gradient, and its preconditioned twin.
    """

    def __init__(self, descent: Descent) -> None:
        self._descent, self._space, self._history = descent, descent.space, descent.history
        objective, rows = descent.objective, descent.history.rows
        self._history.forget()
        self._base, self._residual, self.product, self._spare = (
            rows[:2],
            rows[2:4],
            rows[4:6],
            rows[6],
        )
        self._latest = (objective.gradient.array, objective.smoothed.array)
        descent.visit(0.0, probing=True)
        self._base[:] = self._latest

    def curvature(self, step: float = 1e-6) -> float:
        """Fill `product` with the Hessian times the direction; give its part along that."""
        length = step * self._descent.reach(self._descent.objective.displace())
        self._descent.visit(length, probing=True)
        for out, now, before in zip(self.product, self._latest, self._base, strict=True):
            self._space.combine(self._spare, np.array([-1.0]), before[None], now)
            self._space.combine(out, np.array([1 / length]), self._spare[None])
        return float(self._space.products(self._history.direction, self.product[:1])[0])

    def is_clearly_concave(self) -> bool:
        """Whether the direction curves down, by far more than the differences' rounding."""
        first = self.curvature()
        second = self.curvature(1e-5)
        return first < 0 and abs(second - first) < 0.1 * abs(first)

    def square(self, pair: np.ndarray) -> float:
        return float(self._space.products(pair[0], pair[1:])[0])

    def descend(self, keep_going: Callable[[], bool]) -> bool:
        """Remove the disturbance in the direction by conjugate gradients.

        They cannot remove its unstable part without meeting negative curvature.
        """
        space, direction, residual = self._space, self._history.direction, self._residual
        self.curvature()
        residual[:] = self.product
        space.copy(direction, residual[1])
        norm = first = length = self.square(residual)
        for _ in range(_MOST_PROBES):
            if not norm > _REMOVED * first or not keep_going():
                break
            curvature = self.curvature()
            if curvature < _NEUTRAL * length:
                return curvature < -_NEUTRAL * length
            for out, change in zip(residual, self.product, strict=True):
                space.combine(out, np.array([-norm / curvature]), change[None], out)
            ratio = self.square(residual) / norm
            space.combine(self._spare, np.array([ratio]), direction[None], residual[1])
            space.copy(direction, self._spare)
            norm *= ratio
            length = norm + ratio**2 * length  # of the direction, in the preconditioner's norm
        return False


def _copy_height(descent: Descent) -> bool:
    """Make the direction the shape of the sheet, if it has one."""
    workspace, direction = descent.system.workspace, descent.objective.direction
    direction.array[:], has_shape = 0, False
    for name in (field.name for field in descent.system.heights):
        height = descent.best.views()[name]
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
    views = descent.objective.direction.views().values()
    for seed, (field, view) in enumerate(zip(system.fields, views, strict=True)):
        view[...] = 0
        varies = field.mobility and field.role is not Role.SCALAR and max(grid.nx, grid.ny) > 2
        for length in lengths if varies else ():
            rms = length if field.role is Role.HEIGHT else 1e-4 * length / lengths[0]
            view += surfaces.rough(workspace.slab, rms=rms, correlation_length=length, seed=seed)
