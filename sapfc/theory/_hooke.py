"""The uniform part of the linear elastic field in a periodic box."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..defects.plasticity import lattice_vector, mean_turns
from ..dislocation import Dislocation, windings
from ..grid import Grid
from ..material import Material


def mean_strain(grid: Grid, dislocations: list[Dislocation], applied: ArrayLike | None) -> Reals:
    """The mean elastic strain of the flat sheet that `model.crystal` builds from these cores."""
    distortion = lattice_vector(mean_turns(grid, dislocations)) / [[grid.lx], [grid.ly]]
    if applied is not None:
        distortion = distortion + _checks.array("strain", applied, (2, 2))
    return (distortion + distortion.T) / 2


def hooke(material: Material, strain: Reals) -> Reals:
    """The stress of a uniform strain."""
    return material.lame_lambda * np.trace(strain) * np.eye(2) + 2 * material.shear_modulus * strain


def burgers_vector(dislocation: Dislocation) -> Reals:
    """The exact lattice vector that a dislocation's perhaps rounded one stands for."""
    return lattice_vector(np.array(windings(dislocation), float))
