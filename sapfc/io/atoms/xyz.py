"""The atoms as extended XYZ, for OVITO and ASE."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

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
from .exporting import check_constant, warn_of_faults
from .structure import Layer, structure_of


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
    atoms lack neighbours or are too close to start molecular dynamics. A stack has the species of
    its layers and a column `layer`. If its twist is near a commensurate one, the file has that one,
    and a warning says so.

    The cell starts at zero and holds every atom. To get the model's own coordinates, add the
    vector `offset` of the frame's comment line.

    Args:
        model: any built-in model, in one process.
        states: one state of that model, a run, or any series of states.
        path: the file to write.
        lattice_constant: the length that the lattice spacing a is written as, such as 2.46 for
            graphene in Å. By default lengths are in Å if the model has units, or else its own.
        species: the chemical symbol of every atom of a single sheet. By default a sheet with the
            units of a preset has that preset's atoms.
        layer: writes only that layer of a stack, as a single sheet of its own species.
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
    check_constant(lattice_constant)
    if not isinstance(species, str) or not re.fullmatch("[A-Z][a-z]{0,2}", species):
        raise InputError(f"species is {species!r}; give a chemical symbol such as 'C'.")
    has_layers = features(model).layers > 1 and layer is None
    if has_layers and species != "C":
        raise InputError("The species of layers are those of their Interface; leave species out.")
    columns, periodic = "sides:I:1" + ":layer:I:1" * has_layers, "T T" if region is None else "F F"
    faults, note, given = [], None, None if species == "C" else species
    bottom = None
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        for own, state in inputs.as_frames(model, states):
            layers, bounds, fault, note = structure_of(
                own, state, lattice_constant, layer=layer, species=given, region=region
            )
            faults.append(fault)
            low, high = _cell(layers, bounds, is_flake=region is not None)
            # One level for all frames keeps the sheet from jumping in a film.
            if (
                bottom is None
                or min(x.positions[:, 2].min(initial=np.inf) for x in layers) < bottom
            ):
                bottom = low[2]
            low[2] = bottom
            rows = [
                f"{row} {index}\n" if has_layers else f"{row}\n"
                for index, each in enumerate(layers)
                for row in _rows(each, region, low)
            ]
            lx, ly, lz = (high - low).tolist()
            file.write(
                f'{len(rows)}\nLattice="{lx!r} 0 0 0 {ly!r} 0 0 0 {lz!r}" '
                f'offset="{" ".join(map(repr, low.tolist()))}" '
                f'Properties=species:S:1:pos:R:3:{columns} pbc="{periodic} F" '
                f"time={state.time!r}\n"
            )
            file.writelines(rows)
    warn_of_faults(path, faults, note)
    return as_path("path", path)


def _cell(layers: list[Layer], bounds: Reals, *, is_flake: bool) -> tuple[Reals, Reals]:
    """Its lowest and highest corners. A flake's chalcogens may lean out of its region."""
    low, high = bounds.T.copy()
    if is_flake and len(atoms := layers[0].positions):
        low, high = np.minimum(low, atoms.min(axis=0)), np.maximum(high, atoms.max(axis=0) + 1e-6)
    return low, high


def _rows(layer: Layer, region: Region | None, corner: Reals) -> Iterator[str]:
    sides = _sides(layer.model, layer.state, layer.sites, region)[layer.site_of]
    table = zip(layer.symbols, layer.positions - corner, sides, strict=True)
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
