"""The context of a run: its file, what stops it, and whether it shows its progress."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .. import _checks
from ..dislocation import Dislocation
from ..errors import InputError
from ..grid import Grid
from ..io._shared import as_path
from ..models import Model
from ..solvers.options import Options
from .stops import Stops

if TYPE_CHECKING:
    from ..io.run_file.writer import RunWriter


@dataclass(frozen=True)
class RunContext:
    """What all stages of one run share. `texts` are its title and configuration."""

    stops: Stops
    writer: "RunWriter | None"
    texts: Mapping[str, str]
    progress: bool | None

    def start(self, options: Options, facts: Mapping[str, Any], *first: Any, **more: Any) -> None:
        """Make the run file, if there is to be one. See `RunWriter.start` for the rest."""
        if self.writer is not None:
            facts = {**facts, "checkpoint_every": self.stops.checkpoint_every}
            self.writer.start(self.texts, options, facts, *first, **more)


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


def stretched(cores: Iterable[Dislocation], old: Grid, new: Grid) -> list[Dislocation]:
    """Dislocations at the same places of a box that has changed its size."""
    sx, sy = new.lx / old.lx, new.ly / old.ly
    return [replace(core, x=core.x * sx, y=core.y * sy) for core in cores]
