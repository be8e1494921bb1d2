"""The `sapfc` command. Each subcommand is a module with `add_parser(subparsers)`."""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from .._version import __version__
from ..errors import SapfcError
from . import branch, export, info, init, paper, plot, ranks, resume, run, sweep

__all__ = ["main"]

_COMMANDS = (init, run, resume, branch, sweep, plot, export, paper, info)


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command line.

    Args:
        argv: the words after `sapfc`; by default, those that this process was started with.

    Returns:
        The exit status.
    """
    argv = sys.argv[1:] if argv is None else list(argv)
    comm = None
    for stream in (sys.stdout, sys.stderr):
        # Messages have symbols such as × and κ, which an ASCII locale must not make fatal.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        comm = ranks.world(argv)
        with ranks.only_first_speaks(comm), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _dispatch(argv, comm)
    except KeyboardInterrupt:
        return ranks.fail(comm, "sapfc: interrupted", 130)
    except SystemExit as stop:
        if comm is None or not isinstance(stop.code, int) or stop.code < 128:
            raise
        status = stop.code  # of a signal, which the other ranks may not have had
    except BrokenPipeError:
        # The reader has had enough, as `head` does; Python must not flush to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (SapfcError, OSError) as error:
        return ranks.fail(comm, f"sapfc: error: {error}", 1)
    except MemoryError:
        return ranks.fail(comm, "sapfc: error: Out of memory; use a smaller grid or more nodes.", 1)
    except Exception:
        if comm is None:
            raise
        return ranks.fail(comm, traceback.format_exc().rstrip(), 1)
    return ranks.succeed(comm, status)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sapfc",
        description="Surface phase-field-crystal models of thin crystalline sheets.",
        epilog="To begin: sapfc init sheet.toml && sapfc run sheet.toml",
    )
    parser.add_argument("--version", action="version", version=f"sapfc {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def _dispatch(argv: list[str], comm: Any) -> int:
    arguments = _parser().parse_args(argv or ["--help"])
    arguments.comm = comm
    if comm is not None and comm.Get_rank() > 0 and not getattr(arguments, "collective", False):
        return 0
    return arguments.handler(arguments) or 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"sapfc: warning: {message}", file=sys.stderr)
