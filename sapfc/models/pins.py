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
from ..dislocation import Dislocation, by_layer, windings
from ..grid import Grid
from ..lattice import LATTICE_SPACING
from ..material import Material, core_size, crystal_root
from .equations import Equations
from .fields import Field

# K / (A a²): stiff enough that a core gives way before the spring does.
_STIFFNESS = 0.75
_CLOSE = 10 * LATTICE_SPACING
_LEAST_WINDING = 0.7  # over φ²; a healthy core has from 0.76 to 1


class _Window(NamedTuple):
    """The weights are those of c, and for a core of a close pair those of c₊ and c₋."""

    field: str
    points: tuple[NDArray[np.intp], NDArray[np.intp]]
    weights: Complexes
    stiffness: float
    bulk: float


class Pins:
    """The pins' contribution to the chemical potential, in `forces`."""

    def __init__(
        self, workspace: Workspace, layers: Sequence[Equations], cores: Sequence[Dislocation]
    ) -> None:
        self._workspace, self.energy = workspace, 0.0
        waves = [each.lattice_waves() for each in layers]
        kinds = {field.name: field.basis.is_complex for each in waves for field, _ in each}
        self.forces = VectorSpace(workspace, kinds).vector()
        self._windows = [
            self._window(equations.material, core, field, k, turns, is_paired)
            for equations, own in zip(layers, by_layer(cores, len(layers)), strict=True)
            for core, is_paired in zip(own, _in_close_pairs(workspace.grid, own), strict=True)
            for (field, k), turns in zip(
                equations.lattice_waves(), windings(core, equations.model.lattice), strict=True
            )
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
        self.energy = 0.0
        for window, (centre, along, against) in zip(self._windows, averages, strict=True):
            self.energy += window.stiffness * abs(centre) ** 2
            force: Any = window.stiffness * centre * window.weights[0]
            if len(window.weights) > 1:
                lack = max(_LEAST_WINDING - (abs(along) ** 2 - abs(against) ** 2) / window.bulk, 0)
                self.energy += 3 * window.stiffness * window.bulk * lack**2
                winding = along * window.weights[1] - against * window.weights[2]
                force -= 6 * window.stiffness * lack * winding
            target = forces[window.field]
            target[window.points] += force if target.dtype.kind == "c" else 2 * force.real

    def _window(
        self,
        material: Material,
        core: Dislocation,
        field: Field,
        k: Reals,
        turns: int,
        is_paired: bool,
    ) -> _Window:
        bulk = (crystal_root(material, 0.0) or 0) ** 2
        # A density's cores are held by its atoms.
        may_slip = is_paired and bulk and field.basis.is_complex and abs(turns) == 1
        grid, slab = self._workspace.grid, self._workspace.slab
        # A window on the density must be wide enough to tell the three waves apart.
        least = LATTICE_SPACING / 2 if k.any() else 0.6 * max(grid.dx, grid.dy)
        width = max(least, 1.2 * core_size(material))
        indices, places = [], []
        for along, centre, length in ((slab.y, core.y, grid.ly), (slab.x, core.x, grid.lx)):
            offsets = (along - centre + length / 2) % length - length / 2
            indices.append(np.flatnonzero(np.abs(offsets) < (9 if may_slip else 6) * width))
            places.append(offsets[indices[-1]])
        y, x = places[0][:, None], places[1]

        def bell(width: float) -> Complexes:
            exponent = -(x**2 + y**2) / (2 * width**2) + 1j * (k[0] * x + k[1] * y)
            return np.exp(exponent) / (2 * np.pi * width**2)

        weights = [bell(width)]
        if may_slip:
            z = (x + 1j * turns * y) / (2 * width)
            weights += [bell(2 * width) * z, bell(2 * width) * z.conj()]
        points = indices[0][:, None], indices[1]
        stiffness = _STIFFNESS * material.A * LATTICE_SPACING**2
        return _Window(field.name, points, np.array(weights), stiffness, bulk)


def _in_close_pairs(grid: Grid, cores: Sequence[Dislocation]) -> list[bool]:
    """For each core, whether the nearest other one is opposite, and pulls as if it were close."""
    box, found = np.array([grid.lx, grid.ly]), [False] * len(cores)
    places = np.array([(core.x, core.y) for core in cores]).reshape(-1, 2)
    images = (np.array(list(np.ndindex(3, 3))) - 1) * box
    for n, place in enumerate(places if len(cores) > 1 else ()):
        to_others = (places - place + box / 2) % box - box / 2
        distances = np.hypot(*to_others.T)
        distances[n] = np.inf
        other = int(distances.argmin())
        offsets = (to_others[other] + images) @ (1, 1j)
        # The next image pulls the other way, and cancels the pull at half a box.
        pull = abs(np.sum(1 / (offsets[np.argsort(abs(offsets))[:2]] + 1e-9)))
        is_opposite = math.hypot(*np.add(cores[n].burgers, cores[other].burgers)) < 1
        found[n] = is_opposite and bool(pull > 1 / _CLOSE)
    return found
