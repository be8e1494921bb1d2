"""The options that `run` and `resume` share."""

import argparse

from ..errors import InputError
from .measures import measure

UNFINISHED = 3
"""The exit status of a run that stopped short of its goal without an error."""


def add_running_options(parser: argparse.ArgumentParser) -> None:
    """Options on how to compute, none of which changes what is computed."""
    parser.add_argument(
        "--wall-limit",
        type=_seconds,
        metavar="TIME",
        help=f"stop with a checkpoint and status {UNFINISHED} after this long: 600, 90min, 23.5h",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="threads to a process")
    parser.add_argument("--no-picture", action="store_true", help="do not draw RUN.png at the end")
    add_progress_option(parser)
    parser.set_defaults(collective=True)


def add_progress_option(parser: argparse.ArgumentParser) -> None:
    """The switch for the progress bar."""
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


def _seconds(text: str) -> float:
    from ..config.values import seconds

    try:
        return seconds("it", text if text[-1:].isalpha() or ":" in text else text + "s")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_region(parser: argparse.ArgumentParser, purpose: str) -> None:
    """The option for a rectangle of the sheet."""
    parser.add_argument(
        "--region",
        type=measure,
        nargs=4,
        metavar=("X0", "X1", "Y0", "Y1"),
        help=f"{purpose}, as 8nm, 4a or '-2 nm'; bare numbers are in the model's units",
    )
