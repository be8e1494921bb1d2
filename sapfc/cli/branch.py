"""`sapfc branch`: go on from a stored frame, with some parameters changed."""

import argparse
from typing import Any

from .options import add_running_options


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "branch",
        help="go on from a stored frame with changed parameters",
        description="Start a new run from a frame of another, at that frame's time, with the same "
        "model, solver and pins but for what is set.",
    )
    parser.add_argument("file", metavar="RUN.h5", help="the run to start from; it is not changed")
    parser.add_argument("-o", "--output", metavar="NEW.h5", required=True, help="the new run file")
    parser.add_argument(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="a key of [material], [model], [evolve] or [relax], such as material.kappa=1",
    )
    parser.add_argument("--frame", type=int, default=-1, help="from 0 (default: the last)")
    parser.add_argument("--until", type=float, metavar="T", help="the end time (default: its own)")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing run file")
    add_running_options(parser)
    parser.set_defaults(handler=_branch)


def _branch(arguments: argparse.Namespace) -> int:
    from ..io._shared import as_path
    from ..runs.branching import Branch, assignment
    from .report import conclude

    path, output = as_path("The run file", arguments.file), as_path("--output", arguments.output)
    changes = dict(map(assignment, arguments.set or ()))
    machine = {"threads": arguments.threads, "comm": arguments.comm}
    branch = Branch(path, arguments.frame, changes, arguments.until, **machine)
    options = {name: getattr(arguments, name) for name in ("overwrite", "progress", "wall_limit")}
    return conclude(lambda: branch.run(output, **options), branch.model, output, arguments)
