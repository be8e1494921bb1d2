"""`sapfc sweep`: run a configuration over a grid of parameters."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from ..errors import InputError
from .options import UNFINISHED, add_progress_option

# The first set whose first column a table has is printed. table.csv has all columns.
_SHOWN = (
    ("failure_x", "failure_y", "stress_xx", "stress_yy", "time"),
    ("energy_per_area", "AB_area", "wall_width", "max_gap", "mid_plane_range"),
    ("bubble_height", "bubble_radius", "bubble_pressure"),
    ("indenter_force", "deformation_energy", "dislocations", "min_height", "max_height"),
    ("boundary_energy", "box_width", "dislocations", "min_height", "max_height"),
    ("formation_energy", "dislocations", "min_height", "max_height"),
    ("deformation_energy", "dislocations", "min_height", "max_height"),
)


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "sweep",
        help="run a configuration over a grid of parameters",
        description="Run every combination of the values in the [sweep] table, and gather the "
        "results in table.csv. Run it again to finish what is left. Under mpiexec, rank 0 hands "
        "the cases to the other ranks.",
    )
    parser.add_argument("file", metavar="FILE.toml", help="see `sapfc init --example sweep`")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        help="for the files (default: output.folder, or FILE here)",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one to a core)"
    )
    parser.add_argument("--no-picture", action="store_true", help="do not draw table.png")
    add_progress_option(parser)
    parser.set_defaults(handler=_sweep, collective=True)


def _sweep(arguments: argparse.Namespace) -> int:
    from .._engine.machine import Communicator, memory
    from ..config import read
    from ..runs.stops import Stops, held_signal
    from ..runs.sweeps import TABLE_NAME, sweep, sweep_folder

    comm = arguments.comm
    pool: Any = contextlib.nullcontext()
    communicator = Communicator(comm)
    workers_here = sum(communicator.gather_on_machine(communicator.rank > 0))
    if comm is not None:
        from mpi4py.futures import MPICommExecutor

        if arguments.workers is not None:
            raise InputError("Under MPI the ranks are the workers; leave --workers out.")
        pool = MPICommExecutor(comm)
    # A signal must not end a rank, even an idle one, while others have yet to store their cases.
    with Stops(Communicator()), memory.shared_among(workers_here), pool as executor:
        if comm is not None and executor is None:
            return 0
        folder = sweep_folder(read(arguments.file), arguments.output)
        options = {"workers": arguments.workers, "progress": arguments.progress}
        table = sweep(arguments.file, output=folder, executor=executor, **options)
        _print(table)
        print(f"Wrote {folder / TABLE_NAME}", flush=True)
        if not arguments.no_picture and not held_signal():
            _draw(table, folder / "table.png")
    statuses = {row["status"] for row in table}
    return 1 if "failed" in statuses else UNFINISHED if "unfinished" in statuses else 0


def _draw(table: list[dict[str, Any]], path: Path) -> None:
    from ..plot import curves
    from .report import may_replace, save_picture

    if sum(row["deformation_energy"] is not None for row in table) > 1 and may_replace(path):
        save_picture(curves(table), path)
        print(f"Wrote {path}", flush=True)


def _print(table: list[dict[str, Any]]) -> None:
    names = list(table[0])
    # A column with a unit comes after its twin in the model's units, and takes its place.
    by_quantity = {name.partition(" (")[0]: name for name in names[names.index("status") :]}
    results = next(each for each in _SHOWN if each[0] in by_quantity)
    shown = (x for x in ("status", "angle", *results, "evaluations") if x in by_quantity)
    names = [*names[: names.index("status")], *(by_quantity[x] for x in shown)]
    lines = [["", *names]]
    lines += [[str(n), *(_cell(row[name]) for name in names)] for n, row in enumerate(table, 1)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
    for number, row in enumerate(table, 1):
        if row["message"]:
            print(f"Case {number}: {row['message']}")


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
