"""Two strips that mirror each other in their boundaries."""

import math
from functools import partial

import numpy as np

from .._checks import Complexes, Reals
from ..defects.plasticity import lattice_vector
from ..grid import Grid
from .orientation import (
    BOUNDARY_WIDTH,
    Grain,
    Located,
    Mosaic,
    fitted_grain,
    nearest_image,
    reduced,
)


class Mirror(Mosaic):
    """An outer and an inner strip, with boundaries across the axis `normal`."""

    def __init__(self, grid: Grid, grains: list[Grain], normal: int) -> None:
        super().__init__(grid, grains, partial(strips, normal, (grid.lx, grid.ly)[normal]))
        self._normal = normal

    def factors(self, slab: Grid, wave_vectors: Reals, spacing: float | None) -> Complexes:
        if spacing is None:
            return super().factors(slab, wave_vectors, spacing)
        return self._blended(slab, self._gradients(wave_vectors, spacing), wave_vectors)

    def _blended(self, slab: Grid, gradients: Reals, wave_vectors: Reals) -> Complexes:
        """The two lattices, which share a point of the first boundary, each fading into the other.

        They cancel just where the cores belong. A density's cores cannot climb, so those that
        formed by chance in a molten boundary would leave too many atoms or too few.
        """
        labels, depth = self._locate(slab)
        shared = self._box / 4 * np.eye(2)[self._normal]
        factors = np.zeros((3, *slab.shape), complex)
        for label, (grain, gradient) in enumerate(zip(self._grains, gradients, strict=True)):
            x, y = (
                nearest_image(position - center, period) + center - origin
                for position, center, period, origin in zip(
                    (slab.x, slab.y), grain.center, self._box, shared, strict=True
                )
            )
            weight = (1 + np.tanh(np.where(labels == label, depth, -depth) / BOUNDARY_WIDTH)) / 2
            for factor, (gx, gy) in zip(factors, gradient, strict=True):
                factor += weight * np.outer(np.exp(1j * gy * y), np.exp(1j * gx * x))
        return factors * np.exp(-1j * wave_vectors @ shared)[:, None, None]


def mirror_grains(grid: Grid, angle: float, normal: int) -> list[Grain]:
    """The outer and the inner strip, with the whole number of cores that is nearest to `angle`."""
    box, half = np.array([grid.lx, grid.ly]), float(reduced(angle / 2))
    closed, length = (normal == 1, normal == 0), box[1 - normal]
    # The turns of the shortest lattice vector across the boundaries; Frank's formula counts them.
    step = np.array([(-1, 0, 1), (1, -2, 1)][normal])
    burgers = float(np.linalg.norm(lattice_vector(step)))
    count = round(2 * length * math.sin(half) / burgers)
    half = math.asin(count * burgers / (2 * length))
    inner = fitted_grain(grid, box / 2 * np.eye(2)[normal], half, closed)
    return [
        Grain(np.zeros(2), -half, closed, inner.turns - count * np.outer(step, closed)),
        Grain(inner.center, half, closed, inner.turns),
    ]


def strips(axis: int, period: float, x: Reals, y: Reals) -> Located:
    """The layout of a bicrystal."""
    beyond = np.abs(nearest_image((x, y)[axis], period)) - period / 4
    return (beyond > 0).astype(np.intp), np.abs(beyond)
