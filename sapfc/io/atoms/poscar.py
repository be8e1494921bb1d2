"""The atoms as a POSCAR file, for VASP and the codes that read its format."""

import os
from pathlib import Path

import numpy as np

from ... import _checks
from ..._version import __version__
from ...errors import InputError
from ...models import Model
from ...state import State
from .._shared import as_path
from ..destination import replacing
from .exporting import require_units, warn_of_faults
from .structure import structure_of


def write_poscar(
    model: Model,
    state: State,
    path: str | os.PathLike[str],
    *,
    lattice_constant: float | None = None,
    layer: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the atoms of a state in the format of VASP 5, in Å.

    Each species comes once, in the order in which the layers have them from the bottom. The cell
    has eight lattice spacings of vacuum. A stack is made commensurate as by `write_xyz`.

    Args:
        model: any built-in model, in one process.
        state: a state of that model.
        path: the file to write.
        lattice_constant: the lattice spacing a in Å; by default that of the model's `units`.
        layer: writes only that layer of a stack.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    require_units(_checks.instance("model", model, Model), lattice_constant)
    layers, bounds, fault, note = structure_of(model, state, lattice_constant, layer=layer)
    symbols, sides = np.concatenate([x.symbols for x in layers]), np.ptp(bounds, axis=1)
    if not len(symbols):
        raise InputError("The state has no atoms, as it is molten; export another.")
    shares = (np.concatenate([x.positions for x in layers]) - bounds[:, 0]) / sides % 1
    species = list(dict.fromkeys(x for layer in layers for x in layer.species[:2] if x in symbols))
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f"Written by sapfc {__version__}\n1.0\n")
        np.savetxt(file, np.diag(sides), fmt="%.12g")
        file.write(f"{' '.join(species)}\n")
        file.write(f"{' '.join(str(np.count_nonzero(symbols == x)) for x in species)}\nDirect\n")
        np.savetxt(file, np.concatenate([shares[symbols == x] for x in species]), fmt="%.12f")
    warn_of_faults(path, [fault], note)
    return as_path("path", path)
