"""The displacement with which flat, elastic layers answer a pull."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._engine.expression import Parameter, source, sqrt
from ..._engine.fourier import FourierBasis
from ..._engine.storage import Y
from ...geometry import Symmetric, Tangent
from ...models.coupling import Coupling
from ...models.layer_modes import LayerModes
from ...models.system import System
from .flat import longest_wave
from .pipeline import Pipeline
from .sparse import MOST_SPARSE_POINTS, Differences, SparseInverse

# Walls are soft against a slip, so on the whole layers hold with this share of a domain's hold.
_HELD = 0.5
_RIGID = 0.3  # the stiffness of a rigid motion, over that of the longest wave


class FlatCompliance:
    """The inverse of the operator of a whole, flat sheet, as a `matrix` for each wave."""

    def __init__(self, basis: FourierBasis) -> None:
        self._basis = basis
        self._tables = [basis.workspace.storage(False, Y, basis.extent) for _ in range(3)]
        self.matrix = Symmetric(*map(source, self._tables))

    def fit(self, lame: float, shear: float, springs: float) -> None:
        self._basis.tabulate(self._tables[0], lambda s: shear * s + springs)
        transverse, (wx, wy) = self._tables[0].view().copy(), self._basis.wave_numbers()
        longitudinal = (lame + shear) / (transverse + (lame + shear) * (wx**2 + wy**2))
        for table, one, ww in zip(
            self._tables, (1, 0, 1), (wx * wx, wx * wy, wy * wy), strict=True
        ):
            table.view()[...] = (one - longitudinal * ww) / transverse


class InPlaneInverse:
    """For all layers at once. Beside a clamp or an uneven grip it is a sparse matrix."""

    def __init__(self, system: System) -> None:
        self._system, self._basis, grid = system, system.layers[0].basis, system.workspace.grid
        self._modes = LayerModes(holds(system.coupling) if system.coupling else [])
        self._flat = [FlatCompliance(self._basis) for _ in system.layers]
        is_uneven = any(x.loading.free is not None or np.ptp(x.grip) for x in system.layers)
        self._is_sparse = is_uneven and grid.nx * grid.ny <= MOST_SPARSE_POINTS
        self._sparse: list[SparseInverse] = []
        self._shear = self._factored_shear = 0.0
        self._core_area = Parameter()
        self._healing = 1 / (1 + self._core_area * self._basis.s)

    def healed(self, pull: Tangent) -> Tangent:
        """A pull without its waves below a core's size, which the flat operators answer already.

        A sparse matrix has that filter on both of its sides instead, to stay symmetric.
        """
        return pull if self._is_sparse else pull * self._healing

    def solve(self, pipeline: Pipeline, pulls: Sequence[Tangent]) -> list[Tangent]:
        """The spectrum of each layer's displacement, from that of its pull."""
        basis, modes = self._basis, self._modes.of_layers(pulls)
        found = [each.matrix @ pull for each, pull in zip(self._flat, modes, strict=True)]
        if self._is_sparse:
            half = sqrt(self._healing)
            together = pipeline.through(self._solve_sparse, list(map(basis.field, modes[0] * half)))
            found[0] = Tangent(*map(basis.spectrum, together)) * half
        return self._modes.to_layers(found)

    def fit(self, lame: float, shear: float, core_area: float) -> None:
        system, self._shear, self._core_area.value = self._system, shear, core_area
        # A grip of stiffness k on the amplitudes is one of 3φ²k on the displacement.
        grip = (
            shear * sum(x.loading.grip / x.material.A for x in system.layers) / len(system.layers)
        )
        rigid = _RIGID * shear * longest_wave(system)
        for flat, hold in zip(self._flat, self._modes.stiffnesses, strict=True):
            flat.fit(lame, shear, rigid + float(np.mean(grip)) + hold)
        if self._is_sparse and not self._sparse:
            # One matrix, of the mean of the two elastic waves' moduli, serves both components.
            matrices, modulus = Differences(system.workspace.grid), (lame + 3 * shear) / 2
            matrix = matrices.tension(modulus, 0, modulus) + matrices.springs(grip + rigid)
            self._sparse = [SparseInverse(system.workspace, matrix, free_points(system))]
            self._factored_shear = shear

    def _solve_sparse(self, pull: Any) -> Any:
        return self._sparse[0](pull) * (self._factored_shear / self._shear)


def holds(coupling: Coupling) -> list[float]:
    """How stiffly each interface resists a slip, on the whole."""
    own = zip(coupling.slip_stiffnesses, coupling.moire_vectors, strict=True)
    return [stiffness * (_HELD if beats.any() else 1) for stiffness, beats in own]


def free_points(system: System) -> Any:
    """The map of the points at which no layer is clamped, or True."""
    maps = [x.loading.free for x in system.layers if x.loading.free is not None]
    return np.all(maps, axis=0) if maps else True
