"""The atoms as a LAMMPS data file."""

import os
from pathlib import Path

import numpy as np

from ... import _checks, analysis
from ..._checks import Reals
from ..._version import __version__
from ...analysis import inputs
from ...errors import InputError
from ...models import Model
from ...state import State
from .._shared import as_path
from ..destination import replacing
from .exporting import VACUUM, fault, length_scale, warn_of_faults
from .masses import mass_of
from .pair import Layer, as_pair, layers, pair_fault


def write_lammps(
    model: Model,
    state: State,
    path: str | os.PathLike[str],
    *,
    lattice_constant: float | None = None,
    mass: float = 12.011,
    layer: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the atoms of a state for LAMMPS's ``read_data``, with ``atom_style atomic``.

    Lengths are in Å, and the box is periodic along x and y. A warning says where atoms lack
    neighbours or are too close.

    A bilayer needs ``atom_style full``. Its layers are molecules 1 and 2, without charges, and each
    species of each layer is a type. It warns if its box is not commensurate.

    Args:
        model: any built-in model, in one process.
        state: a state of that model.
        path: the file to write.
        lattice_constant: the lattice spacing a in Å; by default that of the model's `units`.
        mass: that of an atom, in g/mol. By default a bilayer's species have their standard
            weights; a mass that you give replaces all but those of B and N.
        layer: 0 or 1 writes only that layer of a bilayer, as a single sheet of its own species.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    state, mass = inputs.whole(model, state, any_model=True), _checks.positive("mass", mass)
    if lattice_constant is None and model.units is None:
        raise InputError("The model has no units, so give the lattice_constant in Å, such as 2.46.")
    inputs.layer_of(model, state, layer)
    scale = length_scale(model, lattice_constant)
    if (pair := as_pair(model)) and layer is not None:
        alone = layers(pair, state)[layer]
        model, state, atoms, style = alone.model, alone.state, alone.atoms, "atomic"
        scale, (masses, labels) = length_scale(model, lattice_constant), _types([alone], mass)
        labels, trouble = labels[:, 1:2], fault(model, state, atoms, scale)
    elif pair:
        both = layers(pair, state)
        atoms, style = np.concatenate([x.size * x.atoms for x in both]), "full"
        (masses, labels), trouble = _types(both, mass), pair_fault(pair, both, scale)
    else:
        atoms, style, masses = analysis.atoms(model, state), "atomic", [f"1 {mass:g}\n"]
        labels, trouble = np.ones((len(atoms), 1)), fault(model, state, atoms, scale)
    if not len(atoms):
        raise InputError("The state has no atoms, as it is molten; export another.")
    bottom, top = state.height.min() - VACUUM, state.height.max() + VACUUM
    sides = {"x": (0, model.grid.lx), "y": (0, model.grid.ly), "z": (bottom, top)}
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f"Written by sapfc {__version__}\n\n")
        file.write(f"{len(atoms)} atoms\n{len(masses)} atom types\n\n")
        for axis, (low, high) in sides.items():
            file.write(f"{scale * low:.12g} {scale * high:.12g} {axis}lo {axis}hi\n")
        file.write(f"\nMasses\n\n{''.join(masses)}\nAtoms # {style}\n\n")
        table = np.column_stack([1 + np.arange(len(atoms)), labels, scale * atoms])
        np.savetxt(file, table, fmt="%d " * (1 + labels.shape[1]) + "%.10g %.10g %.10g")
    warn_of_faults(path, [trouble])
    return as_path("path", path)


def _types(both: list[Layer], mass: float) -> tuple[list[str], Reals]:
    """The lines of the masses, and each atom's molecule, type and charge."""
    masses: list[str] = []
    labels = []
    for index, layer in enumerate(both):
        symbols, which = np.unique(layer.species, return_inverse=True)
        labels.append(np.c_[np.full(len(which), index + 1), len(masses) + 1 + which, 0 * which])
        for symbol in symbols:
            masses.append(f"{len(masses) + 1} {mass_of(str(symbol), mass):g} # {symbol}\n")
    return masses, np.concatenate(labels)
