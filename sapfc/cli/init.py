"""`sapfc init`: write a commented configuration to start from."""

import argparse
import importlib.resources
import shlex
from typing import Any

from ..errors import FileError

EXAMPLES = {
    "dipole": "two dislocations in a sheet that bulges",
    "buckling": "a compressed sheet relaxed to its buckled shape",
    "atoms": "the atomic-scale model on a fixed bump",
    "sweep": "the energy of a bump against its height",
    "boundary": "the energy of graphene's grain boundaries against their angle",
    "bubble": "a bubble under graphene on a substrate",
    "drum": "a tip that presses on a graphene drum 1 µm wide",
    "tension": "graphene pulled with free sides",
    "moire": "twisted bilayer graphene",
    "wrinkling": "dislocations that wrinkle graphene, with the fast options",
}


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "init",
        help="write a commented configuration to start from",
        description="Write a commented configuration that runs as it is.",
    )
    parser.add_argument("file", nargs="?", metavar="FILE.toml", help="(default: EXAMPLE.toml)")
    listed = "; ".join(f"{name}: {what}" for name, what in EXAMPLES.items())
    parser.add_argument(
        "--example",
        choices=EXAMPLES,
        default="dipole",
        metavar="EXAMPLE",
        help=f"{listed} (default: dipole)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")
    parser.set_defaults(handler=_init)


def _init(arguments: argparse.Namespace) -> None:
    name = f"{arguments.example}.toml"
    path = arguments.file or name
    text = (importlib.resources.files(__package__) / "examples" / name).read_bytes()
    try:
        with open(path, "wb" if arguments.overwrite else "xb") as file:
            file.write(text)
    except FileExistsError:
        raise FileError(
            f"{path} exists already; choose another name, or add --overwrite."
        ) from None
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    command = "sweep" if b"\n[sweep]" in text else "run"
    print(f"Wrote {path}. Next: sapfc {command} {shlex.quote(path)}")
