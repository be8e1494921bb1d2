"""`sapfc run`: compute what a configuration describes."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import add_running_options

if TYPE_CHECKING:
    from ..runs.batch import Job


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "run",
        help="run a configuration",
        description="Run a configuration, store its frames, and end with a picture and a summary. "
        "Under mpiexec the ranks share the sheet.",
    )
    parser.add_argument("file", metavar="FILE.toml", help="the configuration; see `sapfc init`")
    parser.add_argument(
        "-o",
        "--output",
        metavar="RUN.h5",
        help="the run file (default: output.file, or FILE.h5 here)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing run file")
    parser.add_argument(
        "--check", action="store_true", help="show how the configuration is read, and do not run"
    )
    add_running_options(parser)
    parser.set_defaults(handler=_run)


def _run(arguments: argparse.Namespace) -> int:
    from .._engine.machine import Communicator
    from ..config import read
    from ..io._shared import as_path, together
    from ..runs.batch import Job
    from .hint import hint_if_long
    from .report import conclude

    with together(Communicator(arguments.comm)):
        job = Job(read(arguments.file))
    if arguments.check:
        _describe(job)
        return 0
    if arguments.output is not None:
        output = as_path("--output", arguments.output)
    else:
        output = job.output or Path(Path(arguments.file).stem + ".h5")
    model = job.builder.model(threads=arguments.threads, comm=arguments.comm)
    options = {name: getattr(arguments, name) for name in ("overwrite", "progress", "wall_limit")}
    with hint_if_long(job, model):
        return conclude(lambda: job.run(model, output=output, **options), model, output, arguments)


def _describe(job: "Job") -> None:
    builder = job.builder
    print(builder.grid, builder.material, *builder.cores, f"frames: {job.frames}", sep="\n")
    for name, table in sorted(job.settings.items()):
        print(f"{name}: {table!r}")
