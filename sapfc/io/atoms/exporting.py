"""What the writers of atoms share: the unit of length, and the check of their neighbours."""

import math

import numpy as np

from ... import _plausible, unit_system
from ..._checks import Reals
from ...analysis import inputs, periodic
from ...analysis.network import BOND_REACH, nearest_neighbours, where
from ...analysis.sites import BOND
from ...errors import InputError, warn
from ...lattice import CELL_HEIGHT, LATTICE_SPACING, WAVE_VECTORS
from ...models import Model, features
from ...state import State

VACUUM = 4 * LATTICE_SPACING
_CLOSEST_BONDED = 0.78 * BOND  # 1.1 Å in graphene
_CLOSEST_PACKED = 0.55 * LATTICE_SPACING


def length_scale(model: Model, lattice_constant: float | None) -> float:
    """The file's lengths to one of the model's."""
    if lattice_constant is None:
        return unit_system.scale(model.units, "Å")
    return float(lattice_constant) / LATTICE_SPACING


def check_constant(lattice_constant: float | None) -> None:
    if lattice_constant is not None:
        _plausible.lattice_constant(lattice_constant)


def require_units(model: Model, lattice_constant: float | None) -> None:
    """For a format whose lengths are in Å."""
    check_constant(lattice_constant)
    if lattice_constant is None and model.units is None:
        raise InputError("The model has no units, so give the lattice_constant in Å, such as 2.46.")


def warn_of_faults(path: object, faults: list[str | None], note: str | None = None) -> None:
    """Give one warning for the `fault` of all frames, and one for a change that was made."""
    if note:
        warn(f"To make the atoms of {path} periodic, {note}.")
    if found := [each for each in faults if each]:
        others = f" Of the later frames, {len(found) - 1} fail too." if found[1:] else ""
        warn(f"{path} is no valid start for molecular dynamics. {found[0]}{others}")


def fault(model: Model, state: State, atoms: Reals, scale: float) -> str | None:
    """What is wrong with the atoms' neighbours in the periodic box, if anything."""
    if not len(atoms):
        return None
    box = inputs.as_box(model.grid)
    honeycomb = inputs.crystal_amplitude(model, state) < 0
    distances = nearest_neighbours(atoms, box, 6, distinct=False)[0]
    if honeycomb:
        reach = BOND_REACH * np.median(distances[:, :3])
        wrong = ((distances < reach).sum(axis=1) != 3) | (distances[:, 0] < _CLOSEST_BONDED)
    else:
        wrong = (distances[:, 3] > 1.5 * np.median(distances)) | (distances[:, 0] < _CLOSEST_PACKED)
    if not wrong.any():
        return None
    places = atoms[wrong, :2]
    from_edge = np.abs(periodic.nearest_image(places, box)).min(axis=1)
    remedy = "Look there for a melt, a hole, or cores that have not relaxed."
    if state.density is None and np.median(from_edge) < BOND:
        remedy = "They lie on the edge of the box, which a strained lattice need not fit; "
        remedy += _way_to_fit(model, state.time)
    return (
        f"At t = {state.time:g}, {len(places)} of {len(atoms)} atoms "
        f"{'are not three-fold' if honeycomb else 'lack neighbours'} or are too close to another, "
        f"{where(scale * places)}; the closest two are {scale * distances.min():.3g} apart. "
        f"{remedy}"
    )


def _way_to_fit(model: Model, time: float) -> str:
    """How to get a periodic box that holds a whole number of the strained lattice's cells."""
    if features(model).has_amplitudes and math.isclose(model.material.poisson_ratio, 1 / 3):
        return "export the state that sapfc.to_density gives, whose box does."
    shrinkage = np.linalg.pinv(WAVE_VECTORS) @ model.wave_vectors(time)
    if np.abs(shrinkage - np.diag(shrinkage.diagonal())).max() > 1e-9:
        return "with a shear or a rotation, use the atoms as a flake with open edges."
    cell = np.array([LATTICE_SPACING, CELL_HEIGHT]) / shrinkage.diagonal()
    lx, ly = cell * np.maximum(1, np.rint((model.grid.lx, model.grid.ly) / cell))
    return f"it does fit a Grid with lx={lx:.8g} and ly={ly:.8g}, in the model's lengths."
