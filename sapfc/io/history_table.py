"""What a run has recorded at each frame, as a table: its loading curves and its energies."""

import os
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Reals
from ..loads import Indenter
from ..loads.path import at
from ..unit_system import scale
from ._shared import as_path
from .destination import replacing
from .run_file.reader import Run

_COMPONENTS = {"xx": (0, 0), "xy": (0, 1), "yy": (1, 1)}


def write_history(run: Run, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a CSV file with one row for each frame of a run.

    It has the time, the energies, the applied strain, the mean stress, each load's force on the
    sheet, and each indenter's depth below the sheet's first mean height. A load's columns carry its
    place among the model's loads. If the model has units, each name ends with that of its column.
    The table has E_xy but not E_yx; for a strain that is not symmetric, use `run.strain`.

    Args:
        run: a stored run, from `sapfc.load`.
        path: the file to write.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    units = _checks.instance("run", run, Run).model.units
    columns: list[tuple[str, str, Reals]] = [("time", "", run.times)]
    columns += [(f"{part}_energy", "eV", values) for part, values in run.energy.items()]
    for name, unit, tensors in (("strain", "", run.strain), ("stress", "N/m", run.mean_stress)):
        columns += [(f"{name}_{ij}", unit, tensors[:, i, j]) for ij, (i, j) in _COMPONENTS.items()]
    for n, forces in enumerate(np.moveaxis(run.load_force, 0, -1)):
        columns += [(f"load{n}_force_{x}", "nN", f) for x, f in zip("xyz", forces, strict=True)]
    columns += [(f"load{n}_depth", "nm", depths_of(run, x)) for n, x in indenters_of(run).items()]

    names = (
        f"{name}_{unit.replace('/', '_per_')}" if units and unit else name
        for name, unit, _ in columns
    )
    table = np.transpose([scale(units, unit) * values + 0.0 for _, unit, values in columns])
    with replacing(path, overwrite=overwrite) as draft:
        np.savetxt(draft, table, "%.10g", ",", header=",".join(names), comments="")
    return as_path("path", path)


def indenters_of(run: Run) -> dict[int, Indenter]:
    """By their place among the loads. A model that lacks a Potential has lost those places."""
    loads = run.model.loads if len(run.model.loads) == run.load_force.shape[1] else ()
    return {n: load for n, load in enumerate(loads) if isinstance(load, Indenter)}


def depths_of(run: Run, indenter: Indenter) -> Reals:
    """Its depth at each frame, below the sheet's first mean height."""
    start = run[0].height.reshape(-1, *run.grid.shape)[indenter.layer].mean()
    return np.array([start - at(indenter.position, time)[2] for time in run.times])
