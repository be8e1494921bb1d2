"""Preconditioned L-BFGS in its compact form (Byrd, Nocedal and Schnabel, 1994).

The preconditioner is applied once in each iteration, between the two halves of the recursion. So
it may change from step to step, and the history is kept when it does.
"""

from collections.abc import Callable

import numpy as np

from ..._checks import Reals
from ..._engine.vector import VectorSpace
from ..._kernels import vectors

_SCALES = 1e-4, 3.0  # the least and the largest factor on the preconditioner
_LEARNING = 0.3  # the power of a step's best length by which that factor changes
_SYMMETRY = 4  # the least eigenvalue of the curvatures, over their asymmetry, in a quadratic energy


class LBFGSHistory:
    """The last `steps` s, and the `changes` y of the gradient over them.

    Attributes:
        depth: how many steps it keeps. It may be raised to the `room` that it was given.
        gradient: that of the accepted point.
        residual: what the preconditioner is to read.
        direction: where it is to write. `propose` then makes the step of that.
    """

    def __init__(self, space: VectorSpace, depth: int, room: int) -> None:
        self._space, self.depth = space, depth
        self.steps, self.changes = space.stack(room), space.stack(room)
        self.gradient, self.residual, self.direction = space.stack(3)
        self._sy = np.zeros((room, room))
        # The products of the steps with the gradient, and of the changes with the direction.
        self._sg, self._yd = np.zeros(room), np.zeros(room)
        self._slots: list[int] = []  # oldest first
        self._slope, self._scale = 0.0, 1.0

    @property
    def is_empty(self) -> bool:
        return not self._slots

    def restart(self, gradient: Reals) -> None:
        """Forget all steps, and go on from a point with this gradient."""
        self._slots = []
        self._space.copy(self.gradient, gradient)

    def accept(self, length: float, gradient: Reals, slope: float) -> None:
        """Move `length` along the direction, to where there is this gradient and its slope.

        Without positive curvature along it, all is forgotten, or the same direction would return.
        """
        if not (sy := length * (slope - self._slope)) > 0:
            return self.restart(gradient)
        best_length = min(max(-self._slope * length**2 / sy, 0.25), 4)
        self._scale = min(max(self._scale * best_length**_LEARNING, _SCALES[0]), _SCALES[1])
        slot = self._slots.pop(0) if len(self._slots) == self.depth else len(self._slots)
        self._slots.append(slot)
        count, space, workspace = len(self._slots), self._space, self._space.workspace
        shares, steps = np.empty((space.chunks, 2, count)), self.steps[:count]
        pair, threads = (self.steps[slot], self.changes[slot]), workspace.threads()
        vectors.learn(
            shares, *pair, steps, length, self.direction, gradient, self.gradient, threads
        )
        self._sy[slot] = length * self._yd
        self._sg[:count], self._sy[:count, slot] = workspace.communicator.sum(shares.sum(axis=0))
        self._sy[slot, slot] = sy

    def propose(self, precondition: Callable[[], None]) -> float:
        """Put the quasi-Newton step in `direction`, and give the slope along it."""
        space, slots, count = self._space, self._slots, len(self._slots)
        sy, order = self._sy[slots][:, slots], np.argsort(slots)
        # A quadratic energy lets all the secant equations hold at once, and not only the last.
        first, middle = (sy, sy.T) if _is_quadratic(sy) else (np.triu(sy), np.diag(sy.diagonal()))
        alpha = np.asarray(np.linalg.solve(first, self._sg[slots]), float)
        space.combine(self.residual, -alpha[order], self.changes, self.gradient)
        precondition()
        ys = self._scale * space.products(self.direction, self.changes[:count])[slots]
        beta = np.asarray(np.linalg.solve(first.T, ys - middle @ alpha), float)
        space.combine(self.direction, beta[order], self.steps, self.direction, -self._scale)
        self._yd[slots] = sy.T @ beta - ys
        self._slope = space.product(self.direction, self.gradient)
        return self._slope


def _is_quadratic(sy: Reals) -> bool:
    if len(sy) < 2:
        return False
    sizes = np.sqrt(sy.diagonal())
    scaled = sy / sizes / sizes[:, None]
    asymmetry = max(np.abs(scaled - scaled.T).max(), 1e-6)
    return bool(np.linalg.eigvalsh(scaled + scaled.T)[0] > _SYMMETRY * asymmetry)
