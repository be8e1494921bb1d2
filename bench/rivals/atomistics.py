"""Carbon sheets in LAMMPS, from its own wheel on PyPI."""

import ctypes
import functools
import importlib.util
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sapfc

POTENTIALS = {"graphene-rebo": ("rebo", "CH.rebo"), "graphene-lcbop": ("lcbop", "C.lcbop")}
_BAR_ANGSTROM = 1e-5  # in N/m
_MODULUS = 300  # N/m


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


def with_potential(preset: str, model: Any, state: sapfc.State, *, breaks: bool = False) -> Any:
    """A LAMMPS with the state's atoms, and the potential that the preset stands for.

    REBO's cutoff sets in at 1.7 Å, which makes a stretched bond far too strong. Where bonds are to
    break it is moved to 2 Å, after Shenderova and others (Phys. Rev. B 61, 3877, 2000).
    """
    style, name = POTENTIALS[preset]
    code, text = start(model, state), potential_file(name).read_text()
    if breaks and style == "rebo":
        text = re.sub(r"1\.7(\s+rcmin_CC)", r"2.0\1", text)
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / name).write_text(text)
        code.commands_list([f"pair_style {style}", f"pair_coeff * * {file} C"])
    return code


def pulled(code: Any, step: float, count: int) -> Iterator[tuple[float, float]]:
    """The strain along x and the true stress in N/m, at rest after each step, with free sides."""
    code.commands_list(["min_modify norm max", "thermo_style custom step pe pxx pyy lx lz fmax"])

    def stress_after(x: float, y: float) -> list[float]:
        code.command(f"change_box all x scale {x} y scale {y} remap")
        code.command("minimize 0 2e-3 3000 9000")
        return [-code.get_thermo(p) * code.get_thermo("lz") * _BAR_ANGSTROM for p in ("pxx", "pyy")]

    _, across = stress_after(1, 1)
    for n in range(1, count):
        # Each step takes away the stress across that the last has left, at a rough modulus.
        along, across = stress_after((1 + n * step) / (1 + (n - 1) * step), 1 - across / _MODULUS)
        yield n * step, along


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
