"""Preconditioned L-BFGS in its compact form (Byrd, Nocedal and Schnabel, 1994)."""

import numpy as np

from ..._checks import Reals
from ..._engine.vector import VectorSpace

# The last three rows: P × gradient at the accepted point and at the trial point, and the direction.
_SMOOTHED, _TRIAL, _DIRECTION = -3, -2, -1


class LBFGSHistory:
    """The last steps s, and the changes P y of the preconditioned gradient over them.

    Every product that the method needs is a difference of products with two gradients, so each
    iteration reads the history twice: in `measure` and in `propose`.
    """

    def __init__(self, space: VectorSpace, depth: int) -> None:
        self._space, self._depth = space, depth
        self.rows = space.stack(2 * depth + 3)
        self.trial, self.direction = self.rows[_TRIAL], self.rows[_DIRECTION]
        self._products = np.zeros(len(self.rows))  # of each row with the accepted gradient
        self._latest = self._products
        self._sy, self._ypy = np.zeros((depth, depth)), np.zeros((depth, depth))
        self._slots: list[int] = []  # oldest first
        self._slope = 0.0

    @property
    def is_empty(self) -> bool:
        return not self._slots

    def forget(self) -> None:
        self._slots = []

    def measure(self, gradient: Reals) -> float:
        """Take the gradient at a trial point, with P × gradient in `trial`; give its slope."""
        self._latest = self._space.products(gradient, self.rows)
        return float(self._latest[_DIRECTION])

    def accept(self, length: float) -> None:
        """Move to the trial point, `length` along the direction, and learn from the step.

        Without positive curvature along it, all is forgotten, or the same direction would return.
        """
        depth, old, new = self._depth, self._products, self._latest
        sy = length * (new[_DIRECTION] - self._slope)
        ypy = new[_TRIAL] - 2 * new[_SMOOTHED] + old[_SMOOTHED]
        if sy > 0 and ypy > 0:
            slot = self._slots.pop(0) if len(self._slots) == depth else len(self._slots)
            self._slots.append(slot)
            self._sy[:, slot] = (new - old)[:depth]
            self._ypy[:, slot] = self._ypy[slot] = (new - old)[depth : 2 * depth]
            self._sy[slot, slot], self._ypy[slot, slot] = sy, ypy
            self._mix(slot, {_DIRECTION: length}, new)
            self._mix(depth + slot, {_TRIAL: 1, _SMOOTHED: -1}, new)
        else:
            self.forget()
        self._mix(_SMOOTHED, {_TRIAL: 1}, new)
        self._products = new

    def propose(self) -> float:
        """Put the quasi-Newton step in `direction`, and give the slope along it."""
        slots, g = self._slots, self._products
        weights = np.zeros(len(self.rows))
        weights[_SMOOTHED] = -1
        if slots:
            twins = [self._depth + slot for slot in slots]
            sy, ypy = np.triu(self._sy[np.ix_(slots, slots)]), self._ypy[np.ix_(slots, slots)]
            scale = sy[-1, -1] / ypy[-1, -1]
            alpha = np.linalg.solve(sy, g[slots])
            rest = scale * (g[twins] - ypy @ alpha) - sy.diagonal() * alpha
            weights[slots], weights[twins] = np.linalg.solve(sy.T, rest), scale * alpha
            weights[_SMOOTHED] = -scale
        self._space.combine(self.direction, weights, self.rows)
        self._slope = float(weights @ g)
        return self._slope

    def _mix(self, row: int, parts: dict[int, float], products: Reals) -> None:
        weights = np.zeros(len(self.rows))
        weights[list(parts)] = list(parts.values())
        self._space.combine(self.rows[row], weights, self.rows)
        products[row] = weights @ products
