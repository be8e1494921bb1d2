"""Springs that hold dislocations in place.

At a core, the amplitudes that wind round it vanish. A pin adds the energy K|c|² for each of them,
where c is that amplitude averaged over a Gaussian window of the core's size. It is zero when the
core is there, and does not touch the phase, so all else stays free to relax.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Complexes, Reals
from .._engine.vector import Vector, VectorSpace
from .._engine.workspace import Workspace
from ..dislocation import Dislocation, windings
from ..lattice import LATTICE_SPACING
from ..material import crystal_root, local_stiffness
from .equations import Equations

# K / (A a²): stiff enough that a core gives way before the spring does.
_STIFFNESS = 0.75


class _Window(NamedTuple):
    field: str
    points: tuple[NDArray[np.intp], NDArray[np.intp]]
    weights: Complexes | Reals


class Pins:
    """The pins' contribution to the chemical potential, in `forces`."""

    def __init__(
        self, workspace: Workspace, equations: Equations, cores: Sequence[Dislocation]
    ) -> None:
        self._workspace, material, waves = workspace, equations.material, equations.lattice_waves()
        self.forces = VectorSpace(
            workspace, {f.name: f.basis.is_complex for f, _ in waves}
        ).vector()
        phi = crystal_root(material, 0.0) or material.C / material.D / 10
        self._stiffness = _STIFFNESS * material.A * LATTICE_SPACING**2
        self._core_size = np.sqrt(material.A / local_stiffness(material, phi))
        self.energy = 0.0
        self._windows = [
            self._window(core, field.name, k)
            for core in cores
            for (field, k), turns in zip(waves, windings(core), strict=True)
            if turns
        ]

    def update(self, vector: Vector) -> None:
        """Recompute `forces` for the fields in `vector`."""
        fields, forces, grid = vector.views(), self.forces.views(), self._workspace.grid
        sums = [np.vdot(w.weights, fields[w.field][w.points]) for w in self._windows]
        averages = self._workspace.communicator.sum(np.array(sums, complex)) * (grid.dx * grid.dy)
        self.energy = self._stiffness * float(np.vdot(averages, averages).real)
        for window in self._windows:
            forces[window.field][window.points] = 0
        for window, average in zip(self._windows, averages, strict=True):
            force: Any = self._stiffness * average * window.weights
            target = forces[window.field]
            target[window.points] += force if target.dtype.kind == "c" else 2 * force.real

    def _window(self, core: Dislocation, field: str, k: Reals) -> _Window:
        grid, slab = self._workspace.grid, self._workspace.slab
        # A window on the density must be wide enough to tell the three waves apart.
        least = LATTICE_SPACING / 2 if k.any() else 0.6 * max(grid.dx, grid.dy)
        width = max(least, 1.2 * self._core_size)
        indices, factors = [], []
        for points, centre, length, wave in (
            (slab.y, core.y, grid.ly, k[1]),
            (slab.x, core.x, grid.lx, k[0]),
        ):
            offsets = (points - centre + length / 2) % length - length / 2
            (near,) = np.nonzero(np.abs(offsets) < 6 * width)
            indices.append(near)
            exponent = -0.5 * (offsets[near] / width) ** 2 + 1j * wave * offsets[near]
            factors.append(np.exp(exponent) / (np.sqrt(2 * np.pi) * width))
        return _Window(field, (indices[0][:, None], indices[1]), np.outer(*factors))
