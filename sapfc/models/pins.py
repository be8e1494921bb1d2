"""Springs that hold dislocations in place.

At a core, the amplitudes that wind round it vanish. A pin adds the energy K|c|² for each of them,
where c is that amplitude averaged over a Gaussian window of the core's size. It is zero when the
core is there, and does not touch the phase, so all else stays free to relax.

A core beside an opposite one would slip out and leave a dent behind. So there a second spring acts
on the winding W = |c₊|² − |c₋|², once that has fallen below a healthy core's. c± are the parts of a
wider window that wind with the core and against it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Complexes, Reals
from .._engine.vector import Vector, VectorSpace
from .._engine.workspace import Workspace
from ..dislocation import Dislocation, windings
from ..grid import Grid
from ..lattice import LATTICE_SPACING
from ..material import core_size, crystal_root
from .equations import Equations

# K / (A a²): stiff enough that a core gives way before the spring does.
_STIFFNESS = 0.75
_CLOSE = 8 * LATTICE_SPACING
_LEAST_WINDING = 0.7  # over φ²; a healthy core has from 0.76 to 1


class _Window(NamedTuple):
    """The weights are those of c, and for a core of a close pair those of c₊ and c₋."""

    field: str
    points: tuple[NDArray[np.intp], NDArray[np.intp]]
    weights: Complexes


class Pins:
    """The pins' contribution to the chemical potential, in `forces`."""

    def __init__(
        self, workspace: Workspace, equations: Equations, cores: Sequence[Dislocation]
    ) -> None:
        self._workspace, material, waves = workspace, equations.material, equations.lattice_waves()
        self.forces = VectorSpace(
            workspace, {f.name: f.basis.is_complex for f, _ in waves}
        ).vector()
        self._stiffness = _STIFFNESS * material.A * LATTICE_SPACING**2
        self._core_size, self._bulk = core_size(material), (crystal_root(material, 0.0) or 0) ** 2
        self.energy = 0.0
        # A density's cores are held by its atoms.
        may_slip = self._bulk and waves[0][0].basis.is_complex
        self._windows = [
            self._window(core, field.name, k, turns if may_slip and is_paired else 0)
            for core, is_paired in zip(cores, _in_close_pairs(workspace.grid, cores), strict=True)
            for (field, k), turns in zip(waves, windings(core), strict=True)
            if turns
        ]

    def update(self, vector: Vector) -> None:
        """Recompute `forces` for the fields in `vector`."""
        fields, forces, grid = vector.views(), self.forces.views(), self._workspace.grid
        sums = np.zeros((len(self._windows), 3), complex)
        for row, window in zip(sums, self._windows, strict=True):
            f = fields[window.field][window.points]
            row[: len(window.weights)] = [np.vdot(each, f) for each in window.weights]
            forces[window.field][window.points] = 0
        averages = self._workspace.communicator.sum(sums) * (grid.dx * grid.dy)
        self.energy = self._stiffness * float(np.sum(np.abs(averages[:, 0]) ** 2))
        for window, (centre, along, against) in zip(self._windows, averages, strict=True):
            force: Any = self._stiffness * centre * window.weights[0]
            if len(window.weights) > 1:
                lack = max(_LEAST_WINDING - (abs(along) ** 2 - abs(against) ** 2) / self._bulk, 0)
                self.energy += 3 * self._stiffness * self._bulk * lack**2
                winding = along * window.weights[1] - against * window.weights[2]
                force -= 6 * self._stiffness * lack * winding
            target = forces[window.field]
            target[window.points] += force if target.dtype.kind == "c" else 2 * force.real

    def _window(self, core: Dislocation, field: str, k: Reals, turns: int) -> _Window:
        grid, slab = self._workspace.grid, self._workspace.slab
        # A window on the density must be wide enough to tell the three waves apart.
        least = LATTICE_SPACING / 2 if k.any() else 0.6 * max(grid.dx, grid.dy)
        width = max(least, 1.2 * self._core_size)
        indices, places = [], []
        for points, centre, length in ((slab.y, core.y, grid.ly), (slab.x, core.x, grid.lx)):
            offsets = (points - centre + length / 2) % length - length / 2
            indices.append(np.flatnonzero(np.abs(offsets) < (9 if turns else 6) * width))
            places.append(offsets[indices[-1]])
        y, x = places[0][:, None], places[1]

        def bell(width: float) -> Complexes:
            exponent = -(x**2 + y**2) / (2 * width**2) + 1j * (k[0] * x + k[1] * y)
            return np.exp(exponent) / (2 * np.pi * width**2)

        weights = [bell(width)]
        if abs(turns) == 1:
            z = (x + 1j * turns * y) / (2 * width)
            weights += [bell(2 * width) * z, bell(2 * width) * z.conj()]
        return _Window(field, (indices[0][:, None], indices[1]), np.array(weights))


def _in_close_pairs(grid: Grid, cores: Sequence[Dislocation]) -> list[bool]:
    """For each core, whether the nearest other one is close and opposite."""
    from scipy.spatial import KDTree

    box = np.array([grid.lx, grid.ly])
    places = np.array([(core.x, core.y) for core in cores]) % box % box
    distances, nearest = KDTree(places, boxsize=box).query(places, k=[2])
    return [
        distance < _CLOSE and math.hypot(*np.add(core.burgers, cores[other].burgers)) < 1
        for core, (distance,), (other,) in zip(cores, distances, nearest, strict=True)
    ]
