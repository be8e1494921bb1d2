"""How a computation is kept: its file, what stops it, and whether it shows its progress."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .. import _checks
from ..dislocation import Dislocation
from ..errors import InputError
from ..io._shared import as_path
from ..models import Model
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.writer import RunWriter


@dataclass(frozen=True)
class Keeping:
    """What all stages of one run share. `texts` are its title and configuration."""

    stops: Stops
    writer: "RunWriter | None"
    texts: Mapping[str, str]
    progress: bool | None


def claim(
    output: str | os.PathLike[str] | None, model: Model, *, overwrite: bool
) -> "contextlib.AbstractContextManager[RunWriter | None]":
    """The writer of a new run file, or none if there is no `output`."""
    if overwrite not in (True, False):
        raise InputError(f"overwrite is {overwrite!r}; give True or False.")
    if output is None:
        return contextlib.nullcontext()
    from ..io.run_file.writer import RunWriter

    return RunWriter(as_path("output", output), model, "overwrite" if overwrite else "create")


def titled(title: str) -> dict[str, str]:
    """The texts of a run that begins in Python."""
    return {"title": _checks.instance("title", title, str), "configuration": ""}


def plain_dislocations(cores: Iterable[Dislocation]) -> list[dict[str, Any]]:
    """Dislocations as JSON holds them."""
    return [{k: x for k, x in vars(core).items() if k != "layer" or x} for core in cores]


def pins_of(record: Mapping[str, Any]) -> list[Dislocation]:
    """The dislocations that the record of a stage holds in place."""
    return [Dislocation(**core) for core in record["pinned"]]
