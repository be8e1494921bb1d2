"""Anderson mixing: the next iterate is the blend of earlier ones with the least residual."""

import numpy as np

from ..._checks import Reals
from ..._engine.vector import Array, VectorSpace
from ..._kernels import vectors


class Anderson:
    """Accelerates x ← x + step(x).

    The history holds corrections to the first iterate, so single precision is enough for it. That
    halves its memory and the time that the mixing takes.
    """

    def __init__(self, space: VectorSpace, depth: int) -> None:
        self._space, self._depth = space, depth
        self._steps, self._images = space.stack(depth, np.float32), space.stack(depth, np.float32)
        self._partial = np.zeros((space.chunks, depth))
        self._gram = np.zeros((depth, depth))

    def begin(self, origin: Array, weights: Reals, size: float) -> None:
        """Start from `origin`. `weights` make the fields comparable; steps will be near `size`."""
        self._origin, self._weights = origin, (weights / weights.max()) ** 2
        self._scale = 1 / size
        self._count = 0

    def mix(self, x: Array, step: Array, out: Array) -> None:
        """Put the next iterate in `out`, which may be `x`."""
        space, slot = self._space, self._count % self._depth
        self._count += 1
        used = min(self._count, self._depth)
        vectors.record(
            self._partial,
            self._steps[:used],
            self._images,
            slot,
            x,
            step,
            self._origin,
            self._scale,
            space.workspace.threads(),
        )
        products = self._scale * (self._weights @ space.sum_by_field(self._partial))[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = products
        blend = _least_residual(self._gram[:used, :used], slot)
        space.combine(out, blend / self._scale, self._images, self._origin)


def _least_residual(gram: Reals, newest: int) -> Reals:
    """Weights with sum 1 that minimise the norm of a blend of vectors, from their Gram matrix."""
    norms = np.sqrt(np.abs(gram.diagonal()))
    if not (np.isfinite(gram).all() and norms.all()):
        return np.eye(len(gram))[newest]
    # The shift is the rounding of the single-precision history.
    scaled = gram / np.outer(norms, norms) + 1e-7 * np.eye(len(gram))
    weights = np.linalg.solve(scaled, 1 / norms) / norms
    return weights / weights.sum()
