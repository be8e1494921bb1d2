"""The atoms as a LAMMPS data file."""

import os
from pathlib import Path

import numpy as np

from ... import _checks
from ..._checks import Reals
from ..._version import __version__
from ...errors import InputError
from ...models import Model, features
from ...state import State
from .._shared import as_path
from ..destination import replacing
from .exporting import require_units, warn_of_faults
from .masses import mass_of
from .structure import Layer, structure_of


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

    A stack needs ``atom_style full``. Its layers are molecules 1, 2 and so on, without charges, and
    each species of each layer is a type. It is made commensurate as by `write_xyz`.

    Args:
        model: any built-in model, in one process.
        state: a state of that model.
        path: the file to write.
        lattice_constant: the lattice spacing a in Å; by default that of the model's `units`.
        mass: that of an atom, in g/mol. By default every species has its standard
            weight; a mass that you give replaces all but those of B and N.
        layer: writes only that layer of a stack, as a single sheet of its own species.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    mass = _checks.positive("mass", mass)
    require_units(_checks.instance("model", model, Model), lattice_constant)
    layers, bounds, fault, note = structure_of(model, state, lattice_constant, layer=layer)
    atoms = np.concatenate([x.positions for x in layers])
    if not len(atoms):
        raise InputError("The state has no atoms, as it is molten; export another.")
    (masses, labels), style = _types(layers, mass), "full"
    if len(layers) == 1:
        labels, style = labels[:, 1:2], "atomic"
    if features(model).layers == 1 and len(masses) == 1:
        masses = [f"1 {mass:g}\n"]
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f"Written by sapfc {__version__}\n\n")
        file.write(f"{len(atoms)} atoms\n{len(masses)} atom types\n\n")
        for axis, (low, high) in zip("xyz", bounds, strict=True):
            file.write(f"{low:.12g} {high:.12g} {axis}lo {axis}hi\n")
        file.write(f"\nMasses\n\n{''.join(masses)}\nAtoms # {style}\n\n")
        table = np.column_stack([1 + np.arange(len(atoms)), labels, atoms])
        np.savetxt(file, table, fmt="%d " * (1 + labels.shape[1]) + "%.10g %.10g %.10g")
    warn_of_faults(path, [fault], note)
    return as_path("path", path)


def _types(layers: list[Layer], mass: float) -> tuple[list[str], Reals]:
    """The lines of the masses, and each atom's molecule, type and charge."""
    masses: list[str] = []
    labels = []
    for index, layer in enumerate(layers):
        symbols, which = np.unique(layer.symbols, return_inverse=True)
        labels.append(np.c_[np.full(len(which), index + 1), len(masses) + 1 + which, 0 * which])
        for symbol in symbols:
            masses.append(f"{len(masses) + 1} {mass_of(str(symbol), mass):g} # {symbol}\n")
    return masses, np.concatenate(labels)
