"""The atoms as extended XYZ, for OVITO and ASE."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ... import analysis
from ..._checks import Reals
from ...analysis import inputs
from ...analysis.coordination import patch
from ...analysis.inputs import Region
from ...analysis.periodic import Indices
from ...errors import InputError
from ...lattice import LATTICE_SPACING
from ...models import Model, features
from ...state import State
from .._shared import as_path
from ..destination import replacing
from .exporting import VACUUM, fault, length_scale, warn_of_faults
from .pair import as_pair, layers, pair_fault


def write_xyz(
    model: Model,
    states: State | Iterable[State],
    path: str | os.PathLike[str],
    *,
    lattice_constant: float | None = None,
    species: str = "C",
    layer: int | None = None,
    region: Region | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the atoms of a state, or of a run's states, to one extended XYZ file.

    The column `sides` is an atom's number of neighbours in a triangular lattice. In a honeycomb
    it is 6, or the size of the nearest other ring that the atom belongs to. A warning says where
    atoms lack neighbours or are too close to start molecular dynamics. A bilayer has the species of
    its interface and a column `layer`, and warns if its box is not commensurate.

    Args:
        model: any built-in model, in one process.
        states: one state of that model, a run, or any series of states.
        path: the file to write.
        lattice_constant: the length that the lattice spacing a is written as, such as 2.46 for
            graphene in Å. By default lengths are in Å if the model has units, or else its own.
        species: the chemical symbol of every atom of a single sheet.
        layer: 0 or 1 writes only that layer of a bilayer, as a single sheet of its own species.
        region: the rectangle (x0, x1, y0, y1) to cut from one sheet, in the model's lengths. The
            file then holds a flake with open edges.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(5, 3, spacing=1), sapfc.Material.honeycomb())
        >>> path = sapfc.io.write_xyz(model, model.crystal(), "sheet.xyz", lattice_constant=2.46)
        >>> path.read_text().split()[0]
        '60'
    """
    inputs.require_serial(model)
    scale = length_scale(model, lattice_constant)
    if not isinstance(species, str) or not re.fullmatch("[A-Z][a-z]{0,2}", species):
        raise InputError(f"species is {species!r}; give a chemical symbol such as 'C'.")
    if as_pair(model) and layer is None and species != "C":
        raise InputError("A bilayer's species are those of its Interface; leave species out.")
    if as_pair(model) and region is not None:
        raise InputError("A region can be cut only from a single sheet; leave it out.")
    faults = []
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        for own, state in inputs.as_frames(model, states):
            symbols: Iterable[str] | None = None
            inputs.layer_of(own, state, layer)
            if (pair := as_pair(own)) and layer is not None:
                own, state, _, _, symbols = layers(pair, state)[layer]
                scale = length_scale(own, lattice_constant)
            x0, x1, y0, y1 = window = inputs.as_region(own.grid, region)
            lx, ly = scale * (x1 - x0), scale * (y1 - y0)
            if pair := as_pair(own):
                both, columns = layers(pair, state), "sides:I:1:layer:I:1"
                faults.append(pair_fault(pair, both, scale))
                rows = [
                    f"{row} {index}\n"
                    for index, x in enumerate(both)
                    for row in _rows(x.model, x.state, x.atoms, scale * x.size, x.species)
                ]
            else:
                atoms, columns = analysis.atoms(own, state, region=window), "sides:I:1"
                faults.append(fault(own, state, atoms, scale) if region is None else None)
                if symbols is None or species != "C":
                    symbols = [species] * len(atoms)
                rows = [f"{x}\n" for x in _rows(own, state, atoms, scale, symbols, window)]
            lz = scale * float(np.ptp(state.height) + 2 * VACUUM)
            bottom = scale * float(state.height.min() - VACUUM)
            corner, periodic = (
                f"{scale * x0:.12g} {scale * y0:.12g}",
                "T T" if region is None else "F F",
            )
            file.write(
                f'{len(rows)}\nLattice="{lx!r} 0 0 0 {ly!r} 0 0 0 {lz!r}" '
                f'Origin="{corner} {bottom!r}" '
                f'Properties=species:S:1:pos:R:3:{columns} pbc="{periodic} F" '
                f"time={state.time!r}\n"
            )
            file.writelines(rows)
    warn_of_faults(path, faults)
    return as_path("path", path)


def _rows(
    model: Model,
    state: State,
    atoms: Reals,
    scale: float,
    species: Iterable[str],
    region: Region | None = None,
) -> Iterator[str]:
    table = zip(species, scale * atoms, _sides(model, state, atoms, region), strict=True)
    return (f"{symbol} {x:.10g} {y:.10g} {z:.10g} {sides}" for symbol, (x, y, z), sides in table)


def _sides(model: Model, state: State, atoms: Reals, region: Region | None) -> Indices:
    from scipy.spatial import KDTree

    if features(model).has_displacement:
        return np.full(len(atoms), 6)
    lattice = patch(model, state, inputs.as_region(model.grid, region))
    defective = lattice.charge != 0
    # A ring's atoms lie about 0.6 a from its centre, and the next ones beyond a.
    reach = (0.85 if inputs.crystal_amplitude(model, state) < 0 else 0.1) * LATTICE_SPACING
    _, nearest = KDTree(lattice.points[defective]).query(atoms, distance_upper_bound=reach)
    return np.append(lattice.coordination[defective], 6)[nearest]
