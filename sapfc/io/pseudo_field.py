"""A sheet's strain and pseudo-magnetic field, as a table for tight-binding codes."""

import os
from pathlib import Path

import numpy as np

from ..analysis import displacement, pseudo_magnetic_field
from ..analysis.pseudo_field import BETA, vector_potential
from ..models import Model, coverage_of
from ..state import State
from ..unit_system import scale
from ._shared import as_path
from .destination import replacing

_COLUMNS = "x_nm,y_nm,h_nm,ux_nm,uy_nm,strain_xx,strain_xy,strain_yy,Ax_T_nm,Ay_T_nm,B_T,coverage"


def write_pseudo_field(
    model: Model,
    state: State,
    path: str | os.PathLike[str],
    *,
    beta: float = BETA,
    overwrite: bool = False,
) -> Path:
    """Write a CSV file with one row for each point of the grid, in which x changes fastest.

    It has the point (x, y, h), the displacement, Green's strain in the lattice's frame, the vector
    potential along the box's axes, the field and the coverage.
    The first line names the columns and their units.

    Args:
        model: an elastic sheet, an sAPFC or an sPFC, with `units`, in one process.
        state: one of its states.
        path: the file to write.
        beta: as in `analysis.pseudo_magnetic_field`.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    strain, potential = vector_potential(model, state, beta)
    lengths = [*model.grid.mesh(), state.height, *displacement(model, state)]
    columns = [scale(model.units, "nm") * x for x in lengths]
    columns += [
        *strain[0],
        strain[1, 1],
        *potential,
        pseudo_magnetic_field(model, state, beta=beta),
    ]
    table = np.reshape(np.broadcast_arrays(*columns, coverage_of(model)), (len(columns) + 1, -1))
    with replacing(path, overwrite=overwrite) as draft:
        np.savetxt(draft, table.T, "%.10g", ",", header=_COLUMNS, comments="")
    return as_path("path", path)
