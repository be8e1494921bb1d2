"""Run one case of a sweep, to give its row of the table."""

import contextlib
import math
import threading
import warnings
from collections.abc import Iterator

import numpy as np

from .._engine.machine import OutOfMemory, memory, serial_blas
from ..errors import SapfcError, SapfcWarning
from ..grains.coincidence import Coincidence
from ..loads.load import tips_of
from ..loads.substrates import adhesion_range
from ..models import Model, features
from ..models.layered import coupling_of
from ..solvers import Result, Status
from ..state import State
from ..unit_system import labelled, scale
from .batch import Job
from .cancellation import Cancellation
from .cases import Case, Row
from .resumption import carry_on
from .stops import held_signal

_UNITS = {
    "boundary_energy": "eV/nm",
    "per_area": "meV/Å²",
    "energy": "eV",
    "stress": "N/m",
    **dict.fromkeys(("width", "radius", "adhesion_range", "failure"), "nm"),
    "pressure": "MPa",
    "force": "nN",
    **dict.fromkeys(("height", "gap", "mid_plane"), "Å"),
}
NEEDS_MEMORY = "needs more memory"
"""The key of a row whose case did not fit beside others, but may fit alone."""


def run_case(case: Case, threads: int, cancellation: Cancellation, alone: bool = False) -> Row:
    """Run a case, or the rest of it. A failure is a row like any other."""
    if _is_cancelled(cancellation):
        return {}
    try:
        with (
            memory.shared_among(1) if alone else contextlib.nullcontext(),
            serial_blas(),
            _recorded_warnings() as caught,
        ):
            job = Job(case.configuration)
            model = job.builder.model(threads=job.settings["model"].get("threads", threads))
            if case.output.exists():
                result = carry_on(
                    case.output, model, progress=False, is_cancelled=cancellation, **job.limits
                )
            else:
                result = job.run(
                    model, output=case.output, progress=False, is_cancelled=cancellation
                )
            _is_cancelled(cancellation)
            row = _measure(result, job.builder.bicrystal)
    except Exception as error:
        return failed_row(error)
    row["message"] = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
    # A pull that ends in failure has its answer: the last state that bears the load.
    has_failed = result.status is Status.FAILED and vars(job.options).get("method") == "quasistatic"
    if not (result.converged or has_failed):
        row |= {"status": "unfinished", "message": row["message"] or result.reason}
    # A relaxation that ran out of evaluations would only do so again.
    if result.status is not Status.STOPPED:
        case.store_row(row)
    return row


def failed_row(error: BaseException) -> Row:
    """The row of a case that gave no result."""
    kind = "" if isinstance(error, SapfcError) else f"{type(error).__name__}: "
    row: Row = {"status": "failed", "message": f"{kind}{error}"}
    return row | {NEEDS_MEMORY: True} if isinstance(error, OutOfMemory) else row


def _is_cancelled(cancellation: Cancellation) -> bool:
    """Whether the sweep is stopping. A signal to any of its ranks makes it so."""
    if held_signal():
        cancellation.issue()
    return cancellation()


def _measure(result: Result, bicrystal: Coincidence | None) -> Row:
    from ..analysis import bubble, find_dislocations, formation_energy
    from ..analysis.bubbles import has_bubble
    from ..analysis.formation import has_core_energy

    model, state = result.model, result.state
    energy, stress = model.energy(state), model.mean_stress(state)
    parts = ("deformation", "total", "elastic", "local", "bending")
    row: Row = {
        "status": "done",
        **{f"{part}_energy": float(getattr(energy, part)) for part in parts},
        "dislocations": len(find_dislocations(model, state)),
        "min_height": float(state.height.min()),
        "max_height": float(state.height.max()),
        "stress_xx": float(stress[0, 0]),
        "stress_xy": float(stress[0, 1]),
        "stress_yy": float(stress[1, 1]),
        "time": float(state.time),
        "evaluations": int(result.evaluations),
    }
    if has_core_energy(model):
        row["formation_energy"] = formation_energy(model, state)
    if result.failure_site:
        row["failure_x"], row["failure_y"] = result.failure_site
    if bicrystal is not None:
        row["angle (°)"] = math.degrees(2 * bicrystal.angles[1])
        row["box_width"] = model.grid.lx
        row["boundary_energy"] = row.get("formation_energy", energy.deformation) / (
            2 * model.grid.ly
        )
    if has_bubble(model):
        found = bubble(model, state)
        row |= {f"bubble_{name}": getattr(found, name) for name in ("height", "radius", "pressure")}
    if tips := list(tips_of(model.loads)):
        row["indenter_force"] = -float(model.load_forces(state)[tips, 2].sum())
    if widening := adhesion_range(model.loads, if_widened=True):
        row["adhesion_range"] = widening
    if features(model).layers > 1:
        row["interlayer_energy"] = energy.interlayer
        row["energy_per_area"] = energy.deformation / (model.grid.lx * model.grid.ly)
        row |= _stacking(model, state)
    for name, value in list(row.items()) if model.units else ():
        if unit := next((unit for part, unit in _UNITS.items() if part in name), ""):
            row[labelled(name, model.units, unit)] = value * scale(model.units, unit)
    return row


def _stacking(model: Model, state: State) -> Row:
    from ..analysis import stacking
    from ..analysis.catalogue import numbered

    layering, row = coupling_of(model).layering, {}
    for index, twist in enumerate(np.diff(layering.turns).tolist()):
        found = stacking(model, state, interface=index)
        own = {
            **{f"{name}_area": share for name, share in found.areas.items()},
            "wall_width": found.wall_width,
            "min_gap": float(found.gap.min()),
            "max_gap": float(found.gap.max()),
        }
        row[f"{numbered('angle', index)} (°)"] = round(math.degrees(twist), 12)
        row |= {numbered(name, index): value for name, value in own.items()}
    return row | {"mid_plane_range": float(np.ptp(state.height.mean(axis=0)))}


@contextlib.contextmanager
def _recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    # The filters belong to the whole process, so cases that run in threads leave them alone.
    if threading.current_thread() is not threading.main_thread():
        yield []
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SapfcWarning)
        yield caught
