"""The rise with which layers answer a normal force, once their lattices have given way.

It is the inverse of the operator of ½ ∫ [κ (Δξ)² + T |∇ξ|² + V ξ²]. The tension T is the size of
the stress, and V is the stiffness of the loads and what is left of that of stretching. Beside a
clamp it is a sparse matrix.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, source
from ..._engine.storage import Y
from ...grid import own_rows
from ...models.layer_modes import LayerModes
from ...models.system import System
from .bands import BandedInverse
from .constraints import Constrained
from .flat import longest_wave
from .in_plane import free_points, holds
from .measurements import mean_of
from .pipeline import on_arrays
from .sparse import MOST_SPARSE_POINTS, Differences, SparseInverse

# These are empirical, and affect only the number of iterations.
_UNRELIEVED = 0.2  # the share of Y |II|² that is left once the lattice has slid
_UNAVERAGED = 0.3  # the share of T and V that a long wave feels although their signs alternate
_SOFTEST = 0.01  # the least V, over Y times the fourth power of the longest wave's number
_TYPICAL = 30  # the squared wave number of the motions that matter, over that of the longest
_EVEN_SHARE, _MOST_EVEN = 0.2, 3  # of the loads in the bands, and that over the sheet's own part
_UNEVEN_SHARE = 0.6  # of the loads in the mask
_CONTACT_WIDTH = 0.7  # in grid spacings; a point so near a stiff one is about to be stiff too
_AS_DIFFERENCES = 1.5  # the factor on κ that makes up for the softness of finite differences
_STALE = 0.2  # the root mean square change in the logarithm of the typical stiffness


class Shape(NamedTuple):
    """Maps of σ^ij, of II_ij and of the loads' stiffness, as the means over the layers."""

    stress: Reals
    curvature: Reals
    support: Reals


class OutOfPlaneInverse:
    """`fit` it, and then call it on the stack of the layers' normal forces."""

    def __init__(self, system: System) -> None:
        self._system, self._basis, workspace = system, system.layers[0].basis, system.workspace
        self._mean, self._longest = partial(mean_of, workspace), longest_wave(system)
        gaps = system.coupling.gap_stiffnesses if system.coupling else []
        self._modes, grid = LayerModes(gaps), workspace.grid
        self._kappa = float(np.mean([x.material.kappa for x in system.layers]))
        self._free = free_points(system)
        is_clamped = bool(np.ndim(self._free))
        is_sparse = is_clamped and grid.nx * grid.ny <= MOST_SPARSE_POINTS
        self._matrices = Differences(grid) if is_sparse and len(system.layers) == 1 else None
        if self._matrices:
            return
        is_loaded = any(x.loading.lifts and x.loading.is_uneven for x in system.layers)
        self._has_mask = is_clamped or is_loaded
        self._together = BandedInverse(self._basis, self._longest, has_mask=self._has_mask)
        self._apart = [workspace.storage(False, Y, self._basis.extent) for _ in system.layers[1:]]
        self._by_transforms = on_arrays(workspace, len(system.layers), self._solve)
        self._width = Parameter()
        bell = 1 / (1 + self._width**2 * self._basis.s) ** 2
        self._blur = on_arrays(workspace, 1, lambda f: [self._basis.filtered(bell, f)])

    def __call__(self, forces: Reals) -> Reals:
        return self._inverse(forces)

    def exclude(self, shapes: Reals) -> None:
        self._inverse.exclude(shapes)

    def fit(self, shape: Shape, young_modulus: float) -> None:
        system, self._young = self._system, young_modulus
        self._floor = _SOFTEST * young_modulus * self._longest**2
        self._fitted = self._typical(shape)
        operator = self._sparse(shape, self._matrices) if self._matrices else self._spectral(shape)
        self._inverse = Constrained(system.workspace.communicator, operator)
        for height in filter(system.keeps_mean, system.heights):
            weights = system.from_mean_modes({h.name: float(h is height) for h in system.heights})
            self.exclude(np.array([np.full(shape.support.shape, x) for x in weights.values()]))

    def is_stale(self, shape: Shape) -> bool:
        return self._mean(np.log(self._typical(shape) / self._fitted) ** 2) > _STALE**2

    def _solve(self, *forces: Expression) -> Sequence[Expression]:
        first, *others = self._modes.of_layers(forces)
        apart = map(self._basis.filtered, map(source, self._apart), others)
        return self._modes.to_layers([self._together(first), *apart])

    def _sparse(self, shape: Shape, matrices: Differences) -> SparseInverse:
        workspace, (tension, stretching) = self._system.workspace, self._own(*shape[:2])
        mine = np.array([tension, stretching + shape.support + self._floor])
        tension, springs = np.concatenate(workspace.communicator.gather(mine), axis=1)
        matrix = matrices.tension(tension, 0, tension) + matrices.springs(springs)
        matrix += matrices.bending(_AS_DIFFERENCES * self._kappa)
        return SparseInverse(workspace, matrix, self._free)

    def _spectral(self, shape: Shape) -> Callable[[Reals], Reals]:
        tension, stretching = self._own(*shape[:2])
        soft, even = self._fit_mask(shape) if self._has_mask else (None, self._mean(shape.support))
        springs = [felt + even + self._floor for felt in self._felt_by_bands(shape)]
        self._together.fit(self._bending, springs, soft)
        for table, gap in zip(self._apart, self._modes.stiffnesses[1:], strict=True):
            others = self._mean(stretching + shape.support)
            self._basis.tabulate(table, self._flat(self._mean(tension), gap + others))
        return self._by_transforms

    def _fit_mask(self, shape: Shape) -> tuple[Reals, float]:
        """The mask, and the part of the loads' stiffness that the bands have everywhere."""
        workspace, support = self._system.workspace, shape.support
        spacing = max(workspace.grid.dx, workspace.grid.dy)
        if np.ndim(self._free):
            support = support + own_rows(workspace.slab, ~self._free) * self._young / spacing**2
        most, least = workspace.communicator.max([support.max(), -support.min()]) * (1, -1)
        excess = np.maximum(support, self._blurred(support, _CONTACT_WIDTH * spacing)) - least
        (tension, stretching), s = self._own(*shape[:2]), _TYPICAL * self._longest
        usual = self._mean(s * (self._kappa * s + tension) + stretching, 1 / self._fitted)
        usual = max(usual, self._floor)
        even = min(_EVEN_SHARE * self._mean(excess), _MOST_EVEN * usual)
        soft = 1 / np.sqrt(1 + _UNEVEN_SHARE * excess / max(even, usual))
        self._together.mask(soft, self._flat(self._mean(tension), most))
        return soft, least + even

    def _felt_by_bands(self, shape: Shape) -> Iterator[Reals]:
        """Ts + V without the loads. A long wave feels mostly the mean stress and curvature."""
        tension, stretching = self._own(*shape[:2])
        for s in self._together.centres:
            width = 0.5 / math.sqrt(s)
            mean_tension, mean_stretching = self._own(
                *(np.array([self._blurred(x, 0.7 * width) for x in parts]) for parts in shape[:2])
            )
            felt = (1 - _UNAVERAGED) * (s * mean_tension + mean_stretching)
            yield self._blurred(felt + _UNAVERAGED * (s * tension + stretching), width).clip(0)

    def _own(self, stress: Reals, curvature: Reals) -> tuple[Reals, Reals]:
        """T, and the part of V that is due to stretching."""
        (xx, xy, yy), (a, b, c) = stress, curvature
        tension = np.maximum(np.abs(xx + yy) / 2, np.sqrt((xx - yy) ** 2 / 4 + xy**2))
        return tension, _UNRELIEVED * self._young * (a**2 + 2 * b**2 + c**2)

    def _typical(self, shape: Shape) -> Reals:
        (tension, stretching), s = self._own(*shape[:2]), _TYPICAL * self._longest
        own = s * tension + stretching
        return self._kappa * s * s + own + 0.1 * self._mean(own) + shape.support + self._floor

    def _bending(self, s: Reals) -> Reals:
        """κs². Layers that hold on to each other resist long waves as one thick plate."""
        kappa, coupling = self._kappa, self._system.coupling
        if coupling and (hold := 2 * np.mean(holds(coupling))):
            spread = np.var(coupling.layering.levels)
            return (kappa + spread / (1 / self._young + s / hold)) * s * s
        return kappa * s * s

    def _flat(self, tension: float, springs: float) -> Callable[[Reals], Reals]:
        return lambda s: 1 / (s * (self._kappa * s + tension) + springs + self._floor)

    def _blurred(self, field: Reals, width: float) -> Reals:
        self._width.value = width
        return self._blur(field[None])[0]
