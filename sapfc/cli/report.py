"""How `run` and `resume` end: a short summary and a picture."""

import argparse
import math
import shlex
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..errors import warn
from ..io._shared import together
from .options import UNFINISHED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..io.run_file.stored import RunFile
    from ..models import Model
    from ..solvers import Result

_SIGNATURE = "sapfc run"


def conclude(
    compute: "Callable[[], Result]", model: "Model", path: Path, arguments: argparse.Namespace
) -> int:
    """Compute, say what came of it, and return the exit status."""
    from ..analysis.dislocations import known_cores
    from ..io.run_file.stored import RunFile
    from ..solvers import Status
    from .answers import answers, extent

    began, communicator = time.perf_counter(), Communicator(model.comm)
    before = _last_change(path)
    try:
        result = compute()
    except (KeyboardInterrupt, SystemExit):
        if _last_change(path) != before:
            print(f"Stopped. {_how_to_resume(path)}")
        raise
    seconds = time.perf_counter() - began
    with together(communicator):
        run = RunFile(path)
    # The states are read back from the file, so that the picture and the summary show what it has.
    shown = sorted({0, len(run.times) - 1})
    work = f"{result.steps} steps, {result.evaluations} evaluations"
    converged, status, reason = result.converged, result.status, result.reason
    del result
    cores = []
    for number in shown:
        state = run.frame(number, model)
        cores.append(known_cores(model, state))
    heights, particular = extent(model, state.height), answers(run, model, state)
    if communicator.rank == 0:
        print_facts(
            {
                "title": run.title,
                "model": describe_sheet(run)
                + (f", {communicator.size} ranks" if communicator.size > 1 else ""),
                "status": f"{reason}, t = {run.times[-1]:g}" if len(run.planned) > 1 else reason,
                "work": f"{work}; {seconds:.2g} s" if seconds < 10 else f"{work}; {seconds:.0f} s",
                "deformation energy": describe_energy(run, shown),
                "height": heights,
                **particular,
                "dislocations": ""
                if run.parameters["model"] == "elastic"
                else " → ".join(str(len(found)) for found in cores),
                "distance in plane": _distances(run, cores),
                "run file": f"{path} ({len(run.times)} frame{'s' * (len(run.times) > 1)})",
            },
        )
        picture = path.with_suffix(".png") if path.suffix != ".png" else Path(f"{path}.png")
        if not arguments.no_picture:
            _draw(run, dict(zip(shown, cores, strict=True)), picture, arguments)
        if status in (Status.STOPPED, Status.MAX_EVALUATIONS):
            print(_how_to_resume(path))
    return 0 if converged else UNFINISHED


def describe_sheet(run: "RunFile") -> str:
    """The model and its grid, in a few words."""
    grid, parameters = run.grid_at(-1), run.parameters
    name = {"sapfc": "sAPFC", "spfc": "sPFC", "elastic": "elastic sheet"}.get(
        parameters["model"], "own model"
    )
    name = "D-APFC" if parameters.get("mean_density_mobility") else name
    if parameters["model"] == "stack":
        from ..models.stack import describe_layers

        name = f"stack of {describe_layers(parameters)}"
    if parameters["model"] == "bilayer":
        name = f"bilayer twisted by {math.degrees(parameters['angle']):.5g}°"
    box = _measured(run, "nm", [grid.lx, grid.ly], "{:.5g} × {:.5g}")
    return f"{name} on {grid.nx} × {grid.ny} points, box {box}"


def describe_energy(run: "RunFile", frames: list[int]) -> str:
    """The deformation energy at these frames."""
    form = " → ".join(["{:.6g}"] * len(frames))
    return _measured(run, "eV", run.series["energy/deformation"][frames], form)


def _measured(run: "RunFile", unit: str, values: Iterable[float], form: str) -> str:
    """Values in a `form`, and in `unit` if the run has units."""
    from ..models.parameters import units_of
    from ..unit_system import written

    return written(units_of(run.parameters), unit, form, *values)


def print_facts(facts: Mapping[str, str]) -> None:
    """Two aligned columns, without the facts that are empty."""
    for name, value in facts.items():
        if value:
            text = "".join(character if character.isprintable() else " " for character in value)
            print(f"{name:<20}{text}", flush=True)


def _how_to_resume(path: Path) -> str:
    return f"To carry on: sapfc resume {shlex.quote(str(path))}"


def _last_change(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _distances(run: "RunFile", cores: list[list[Dislocation]]) -> str:
    """How far apart the cores were and are, if there were two throughout."""
    from ..lattice import LATTICE_SPACING

    if any(len(found) != 2 for found in cores):
        return ""
    lx, ly = run.grid.lx, run.grid.ly
    gaps = (
        math.hypot(math.remainder(p.x - q.x, lx), math.remainder(p.y - q.y, ly)) for p, q in cores
    )
    return " → ".join(f"{gap / LATTICE_SPACING:.2f}a" for gap in gaps)


def _draw(
    run: "RunFile", cores: dict[int, list[Dislocation]], path: Path, arguments: argparse.Namespace
) -> None:
    from ..plot.summary import final_picture

    if getattr(arguments, "overwrite", False) or may_replace(path):
        save_picture(final_picture(run, cores), path)
        print_facts({"picture": str(path)})
    else:
        message = f"{path} is somebody else's picture, so it was left alone; use `sapfc plot`."
        warn(message)


def may_replace(path: Path) -> bool:
    """Whether `path` is free, or holds an earlier picture of ours."""
    if not path.exists():
        return True
    with open(path, "rb") as file:
        return f"Software\0{_SIGNATURE}".encode() in file.read(1024)


def save_picture(figure: "Figure", path: Path) -> None:
    """Write a picture that a later command may replace."""
    figure.savefig(path, dpi=170, metadata={"Software": _SIGNATURE})
