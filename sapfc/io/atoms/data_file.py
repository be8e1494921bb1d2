"""The atoms as a LAMMPS data file."""

import os
from pathlib import Path

import numpy as np

from ... import _checks, analysis
from ..._version import __version__
from ...analysis import inputs
from ...errors import InputError
from ...models import Model
from ...state import State
from .._shared import as_path
from ..destination import replacing
from .exporting import VACUUM, fault, length_scale, warn_of_faults


def write_lammps(
    model: Model,
    state: State,
    path: str | os.PathLike[str],
    *,
    lattice_constant: float | None = None,
    mass: float = 12.011,
    overwrite: bool = False,
) -> Path:
    """Write the atoms of a state for LAMMPS's ``read_data``, with ``atom_style atomic``.

    Lengths are in Å, and the box is periodic along x and y. A warning says where atoms lack
    neighbours or are too close.

    Args:
        model: an `SAPFC` or an `SPFC`, in one process.
        state: a state of that model.
        path: the file to write.
        lattice_constant: the lattice spacing a in Å; by default that of the model's `units`.
        mass: that of an atom, in g/mol.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    state, mass = inputs.whole(model, state), _checks.positive("mass", mass)
    if lattice_constant is None and model.units is None:
        raise InputError("The model has no units, so give the lattice_constant in Å, such as 2.46.")
    scale, atoms = length_scale(model, lattice_constant), analysis.atoms(model, state)
    if not len(atoms):
        raise InputError("The state has no atoms, as it is molten; export another.")
    bottom, top = state.height.min() - VACUUM, state.height.max() + VACUUM
    sides = {"x": (0, model.grid.lx), "y": (0, model.grid.ly), "z": (bottom, top)}
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f"Written by sapfc {__version__}\n\n{len(atoms)} atoms\n1 atom types\n\n")
        for axis, (low, high) in sides.items():
            file.write(f"{scale * low:.12g} {scale * high:.12g} {axis}lo {axis}hi\n")
        file.write(f"\nMasses\n\n1 {mass:g}\n\nAtoms # atomic\n\n")
        table = np.column_stack([1 + np.arange(len(atoms)), scale * atoms])
        np.savetxt(file, table, fmt="%d 1 %.10g %.10g %.10g")
    warn_of_faults(path, [fault(model, state, atoms, scale)])
    return as_path("path", path)
