"""The lattices of a stack, and how they lie on each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Reals
from ..defects.plasticity import nearest_whole_turns
from ..errors import InputError
from ..grid import Grid
from ..lattice import WAVE_VECTORS, turned
from ..material import Material
from ..presets import Species
from .interface import Interface, species_in

_SLACK = 1e-6  # of a turn


@dataclass(frozen=True, eq=False)
class Layering:
    """Each layer's part, from the bottom, and in the units of the lowest.

    Attributes:
        sizes: the lattice constants, over the lowest layer's.
        turns: the angles of the lattices in the box, less a multiple of 60°.
        strains: the matrices E of their displacements u = E·r.
        polarities: see `pairs`.
        interfaces: each as the equations take it, from `pairs.for_lattices`.
    """

    materials: Sequence[Material]
    sizes: Sequence[float]
    turns: Sequence[float]
    strains: Reals
    polarities: Sequence[int]
    interfaces: Sequence[Interface]

    @cached_property
    def distortions(self) -> Reals:
        """Each layer's W, with which its wave vectors are the rows of k W."""
        return distortions(self.turns, self.strains, self.sizes)

    @property
    def wave_vectors(self) -> Reals:
        return WAVE_VECTORS @ self.distortions

    @property
    def species(self) -> list[Species]:
        return [species_in(x)[0] for x in self.interfaces] + [species_in(self.interfaces[-1])[1]]

    @property
    def levels(self) -> Reals:
        """The heights of flat layers at their best stackings, about their mean."""
        heights = np.cumsum([0, *(x.distance for x in self.interfaces)])
        return heights - heights.mean()

    def mean_waves(self, index: int) -> Reals:
        """k_n of the layer under an interface, turned halfway to the layer over it."""
        return turned(WAVE_VECTORS, sum(self.turns[index : index + 2]) / 2) / self.sizes[index]


def distortions(turns: Sequence[float], strains: Reals, sizes: Sequence[float]) -> Reals:
    """The W of lattices that are turned, strained and scaled."""
    rotations = np.array([turned(np.eye(2), angle) for angle in turns])
    return (rotations - rotations @ strains) / np.reshape(sizes, (-1, 1, 1))


def nearest_beats(box: Reals, distortions: Reals) -> tuple[Reals, bool]:
    """The nearest Δk_n of each interface that are periodic in a box, and whether they were so."""
    turns = np.diff(WAVE_VECTORS @ distortions, axis=0) * box / math.tau
    whole = np.array([np.transpose([nearest_whole_turns(x) for x in each.T]) for each in turns])
    return math.tau * whole / box, bool(np.abs(whole - turns).max() <= _SLACK)


def require_resolved(grid: Grid, beats: Reals) -> None:
    """Refuse a grid with fewer than six points to a wave of a moiré."""
    if (np.abs(beats) * (grid.dx, grid.dy)).max() > math.pi / 3:
        largest = math.pi / 3 / np.abs(beats).max()
        raise InputError(f"The grid cannot hold the moiré; use a spacing of at most {largest:.3g}.")
