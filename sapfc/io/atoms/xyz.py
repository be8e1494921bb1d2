"""The atoms as extended XYZ, for OVITO and ASE."""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ... import _plausible, analysis
from ..._checks import Reals
from ...analysis import inputs, periodic
from ...analysis.coordination import patch
from ...analysis.network import BOND_REACH, nearest_neighbours, where
from ...analysis.periodic import Indices
from ...analysis.sites import BOND
from ...errors import InputError, SapfcWarning
from ...lattice import LATTICE_SPACING
from ...models import Model
from ...state import State
from .._shared import as_path
from ..destination import replacing

_VACUUM = 4 * LATTICE_SPACING
_CLOSEST_BONDED = 0.78 * BOND  # 1.1 Å in graphene
_CLOSEST_PACKED = 0.55 * LATTICE_SPACING


def write_xyz(
    model: Model,
    states: State | Iterable[State],
    path: str | os.PathLike[str],
    *,
    lattice_constant: float | None = None,
    species: str = "C",
    overwrite: bool = False,
) -> Path:
    """Write the atoms of a state, or of a run's states, to one extended XYZ file.

    The column `sides` is an atom's number of neighbours in a triangular lattice. In a honeycomb
    it is 6, or the size of the nearest other ring that the atom belongs to. A warning says where
    atoms lack neighbours or are too close to start molecular dynamics.

    Args:
        model: an `SAPFC` or an `SPFC`, in one process.
        states: one state of that model, a run, or any series of states.
        path: the file to write.
        lattice_constant: the length that the lattice spacing a is written as, such as 2.46 for
            graphene in Å. By default lengths are the model's.
        species: the chemical symbol of every atom.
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
    scale = 1.0
    if lattice_constant is not None:
        scale = _plausible.lattice_constant(lattice_constant) / LATTICE_SPACING
    if not isinstance(species, str) or not re.fullmatch("[A-Z][a-z]{0,2}", species):
        raise InputError(f"species is {species!r}; give a chemical symbol such as 'C'.")
    lx, ly = scale * model.grid.lx, scale * model.grid.ly
    faults = []
    with replacing(path, overwrite=overwrite) as draft, draft.open("w", encoding="ascii") as file:
        for state in inputs.as_states(model, states):
            atoms = analysis.atoms(model, state)
            if fault := _fault(model, state, atoms, scale):
                faults.append(fault)
            lz = scale * float(np.ptp(state.height) + 2 * _VACUUM)
            bottom = scale * float(state.height.min() - _VACUUM)
            file.write(
                f'{len(atoms)}\nLattice="{lx!r} 0 0 0 {ly!r} 0 0 0 {lz!r}" Origin="0 0 {bottom!r}" '
                f'Properties=species:S:1:pos:R:3:sides:I:1 pbc="T T F" time={state.time!r}\n'
            )
            table = np.column_stack([scale * atoms, _sides(model, state, atoms)])
            np.savetxt(file, table, fmt=f"{species} %.10g %.10g %.10g %d")
    if faults:
        others = f" Of the later frames, {len(faults) - 1} fail too." if faults[1:] else ""
        message = f"{path} is no valid start for molecular dynamics. {faults[0]}{others}"
        warnings.warn(message, SapfcWarning, stacklevel=2)
    return as_path("path", path)


def _fault(model: Model, state: State, atoms: Reals, scale: float) -> str | None:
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
    if state.amplitudes is not None and np.median(from_edge) < BOND:
        remedy = (
            "They lie on the edge of the box, which a strained lattice need not fit; export the "
            "state that sapfc.to_density gives, whose box does."
        )
    return (
        f"At t = {state.time:g}, {len(places)} of {len(atoms)} atoms "
        f"{'are not three-fold' if honeycomb else 'lack neighbours'} or are too close to another, "
        f"{where(scale * places)}; the closest two are {scale * distances.min():.3g} apart. "
        f"{remedy}"
    )


def _sides(model: Model, state: State, atoms: Reals) -> Indices:
    from scipy.spatial import KDTree

    lattice = patch(model, state, inputs.as_region(model.grid, None))
    defective = lattice.charge != 0
    # A ring's atoms lie about 0.6 a from its centre, and the next ones beyond a.
    reach = (0.85 if inputs.crystal_amplitude(model, state) < 0 else 0.1) * LATTICE_SPACING
    _, nearest = KDTree(lattice.points[defective]).query(atoms, distance_upper_bound=reach)
    return np.append(lattice.coordination[defective], 6)[nearest]
