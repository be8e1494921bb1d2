"""The energy that it takes to form a state from the perfect crystal."""

from collections.abc import Sequence

import numpy as np

from .. import _checks
from ..dislocation import Dislocation, by_layer, windings
from ..errors import warn
from ..material import Material
from ..models import Model, features
from ..models.layered import coupling_of
from ..state import State
from ..unit_system import written
from . import periodic
from .dislocations import find_dislocations

# Cores that are closer than this, in lattice spacings, would have to share atoms.
_OVERLAP = 1.5


def formation_energy(model: Model, state: State) -> float:
    """The deformation energy, plus the material's `core_energy` for each dislocation.

    A core counts once for each shortest lattice vector that its Burgers vector is made of. So the
    energy does not jump when two like cores merge. It does jump when two opposite cores vanish,
    and a warning says when cores are too close for the constant to hold. Under MPI this is
    collective.

    Args:
        model: any model. In a stack each layer has its own `core_energy`.
        state: one of its states.

    Returns:
        The energy of the whole box, in the model's energies.

    Examples:
        >>> graphene = sapfc.units.preset("graphene", cores="narrow")
        >>> model = sapfc.SAPFC(graphene.grid("5 nm", "5 nm"), graphene.material, units=graphene)
        >>> pair = sapfc.defects.dipole(model.grid, separation=(0, 70))
        >>> state = sapfc.relax(model, model.crystal(dislocations=pair), pinned=pair).state
        >>> energy = sapfc.analysis.formation_energy(model, state)
        >>> print(f"{graphene.from_model(energy, 'eV'):.1f} eV")
        42.7 eV
    """
    energy = _checks.instance("model", model, Model).energy(state).deformation
    if not has_core_energy(model):
        return energy
    materials = _materials(model)
    layers = by_layer(find_dislocations(model, state), len(materials))
    for material, cores in zip(materials, layers, strict=True):
        if material.core_energy and cores:
            _warn_of_overlap(model, cores)
            count = sum(max(map(abs, windings(core, model.lattice))) for core in cores)
            energy += count * material.core_energy
    if energy < 0 and any(layers):
        warn(
            "The formation energy is negative, so the core energy does not suit these cores. A "
            "bare number for it is in the model's energies; in a configuration write it like "
            '"-4.9 eV", and with cores = "narrow".'
        )
    return energy


def has_core_energy(model: Model) -> bool:
    """Whether a model can have dislocations whose energy its material corrects."""
    has_cores = not features(model).has_displacement
    return has_cores and any(material.core_energy for material in _materials(model))


def _materials(model: Model) -> Sequence[Material]:
    return coupling_of(model).layering.materials if features(model).layers > 1 else [model.material]


def _warn_of_overlap(model: Model, cores: Sequence[Dislocation]) -> None:
    from scipy.spatial import KDTree

    box = model.grid.lx, model.grid.ly
    places = periodic.wrap(np.array([(core.x, core.y) for core in cores]), box)
    close = KDTree(places, boxsize=box).query_pairs(_OVERLAP * model.lattice.spacing)
    if close:
        place = written(model.units, "nm", "({:.4g}, {:.4g})", *places[min(close)[0]])
        warn(
            f"{len({n for pair in close for n in pair})} cores overlap, the first at {place}: each "
            f"is within {_OVERLAP} lattice spacings of another. The core energy is fitted to cores "
            "that lie apart, so the formation energy may be wrong by a few eV for each of these. "
            "Evolve the state for longer, or export its atoms to an atomistic code."
        )
