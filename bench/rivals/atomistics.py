"""Carbon sheets in LAMMPS, from its own wheel on PyPI."""

import ctypes
import functools
import importlib.util
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sapfc

POTENTIALS = {"graphene-rebo": ("rebo", "CH.rebo"), "graphene-lcbop": ("lcbop", "C.lcbop")}


class Relaxed(NamedTuple):
    """The energy in eV, the atoms in Å, the iterations, and the largest force left, in eV/Å."""

    energy: float
    atoms: np.ndarray
    iterations: int
    force: float


def potential_file(name: str) -> Path:
    (package,) = importlib.util.find_spec("lammps").submodule_search_locations
    return Path(package) / "share" / "lammps" / "potentials" / name


def start(model: Any, state: sapfc.State, style: str = "atomic") -> Any:
    """A LAMMPS that has read the data file which sapfc writes for a state."""
    # The wheel links to the MPI library of this environment, but does not say where that is.
    ctypes.CDLL(str(Path(sys.prefix) / "lib" / "libmpi.so.12"), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    code = lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    with tempfile.TemporaryDirectory() as folder:
        path = sapfc.io.write_lammps(model, state, Path(folder) / "sheet.data")
        code.commands_list(
            ["units metal", "boundary p p p", f"atom_style {style}", f"read_data {path}"]
        )
    return code


def minimise(code: Any, tolerance: float = 1e-3, iterations: int = 200000) -> Relaxed:
    """By conjugate gradients, until no force is above `tolerance`, in eV/Å."""
    code.commands_list(["min_modify norm max", f"minimize 0 {tolerance} {iterations} 1000000"])
    atoms = np.array(code.gather_atoms("x", 1, 3)).reshape(-1, 3)
    energy, steps, force = map(code.get_thermo, ("pe", "step", "fmax"))
    code.close()
    return Relaxed(energy, atoms, int(steps), force)


def with_potential(preset: str, model: Any, state: sapfc.State) -> Any:
    """A LAMMPS with the state's atoms, and the potential that the preset stands for."""
    style, file = POTENTIALS[preset]
    code = start(model, state)
    code.commands_list([f"pair_style {style}", f"pair_coeff * * {potential_file(file)} C"])
    return code


def relaxed(preset: str, model: Any, state: sapfc.State, tolerance: float = 1e-3) -> Relaxed:
    """The state's atoms at rest in their box. A flat sheet stays flat."""
    return minimise(with_potential(preset, model, state), tolerance)


@functools.cache
def energy_per_atom(preset: str) -> float:
    """That of the perfect crystal."""
    units = sapfc.units.preset(preset)
    model = sapfc.SAPFC(sapfc.Grid.from_cells(5, 3), units.material, units=units)
    crystal = relaxed(preset, model, model.crystal())
    return crystal.energy / len(crystal.atoms)
