"""Run one configuration from start to end."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.machine import Communicator
from ..config import Configuration, Source, read
from ..config.building import Builder
from ..errors import InputError
from ..models import SAPFC, SPFC
from ..solvers import Result, relax
from ..state import State
from . import schedule
from .evolution import CHECKPOINT_EVERY, begin, claim, evolve
from .relaxation import relax_and_store
from .stops import Stops


def run(
    configuration: Source,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    wall_limit: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> Result:
    """Do what a configuration says, as `sapfc run` does.

    Args:
        configuration: a TOML file, or a dictionary of the same shape.
        output: the run file, in place of the configuration's. With neither, nothing is written.
        overwrite: whether the run file may replace one.
        progress: as in `evolve`.
        wall_limit: seconds, in place of the configuration's.
        threads: in place of the configuration's.
        comm: an mpi4py communicator whose ranks share the sheet.
    """
    job = Job(read(configuration))
    return job.run(
        job.builder.model(threads=threads, comm=comm),
        output=job.output if output is None else output,
        overwrite=overwrite,
        progress=progress,
        wall_limit=wall_limit,
    )


class Job:
    """One run, checked as far as it can be without computing."""

    def __init__(self, configuration: Configuration) -> None:
        with configuration.blamed():
            if "sweep" in configuration.data:
                raise InputError("[sweep] makes many runs; use `sapfc sweep`, or remove it.")
        self._configuration = configuration
        self.builder = Builder(configuration)
        self.settings = self.builder.settings
        self.stage = "evolve" if "evolve" in self.settings else "relax"
        self._options: dict[str, Any] = dict(
            self.settings[self.stage], pinned=self.builder.pinned(self.stage)
        )
        self._options.pop("pin", None)
        self.limits = {
            "wall_limit": self._options.pop("wall_limit", None),
            "checkpoint_every": self._options.pop("checkpoint_every", CHECKPOINT_EVERY),
        }
        self._pinned_to_prepare = (
            self.builder.pinned("prepare") if "prepare" in self.settings else []
        )
        self.frames = 1
        if self.stage == "evolve":
            when: dict[str, Any] = {
                key: self._options.get(key) for key in ("until", "every", "times")
            }
            with configuration.blamed("evolve"):
                self.frames = len(schedule.frame_times(0.0, **when))
        with configuration.blamed("output"):
            if "folder" in self.settings.get("output", {}):
                raise InputError("folder is for sweeps; a single run takes file.")

    @property
    def output(self) -> Path | None:
        """The run file that the configuration names."""
        name = self.settings.get("output", {}).get("file")
        return None if name is None else self._configuration.locate(name)

    def run(
        self,
        model: SAPFC | SPFC,
        *,
        output: str | os.PathLike[str] | None,
        overwrite: bool = False,
        progress: bool | None = None,
        wall_limit: float | None = None,
    ) -> Result:
        """Build the first state, prepare it, then evolve or relax it."""
        limits = self.limits | ({} if wall_limit is None else {"wall_limit": wall_limit})
        stops = Stops(Communicator(model.comm), **limits)
        texts = {
            "title": self.settings.get("title", ""),
            "configuration": self._configuration.stored_text(),
        }
        with claim(output, model, overwrite=overwrite) as writer:
            state = self._first_state(model, progress)
            options = {**self._options, "stops": stops, "writer": writer, "texts": texts}
            if self.stage == "relax":
                return relax_and_store(model, state, **options)
            return begin(model, state, **options, progress=progress)

    def _first_state(self, model: SAPFC | SPFC, progress: bool | None) -> State:
        state = self.builder.state(model)
        if "prepare" not in self.settings:
            return state
        table, height = self.settings["prepare"], state.height
        held: dict[str, Any] = {"height_mobility": 0}
        if isinstance(model, SAPFC):
            held["strain"] = model.strain_at(0.0)
        fixed = model.replace(**held)
        if table.get("flat", False):
            state = dataclasses.replace(state, height=np.zeros_like(height))
        pinned = self._pinned_to_prepare
        if "tol" in table:
            result = relax(fixed, state, tol=table["tol"], pinned=pinned)
        else:
            solver = {k: v for k, v in self._options.items() if k in ("method", "dt", "rtol")}
            until = table["duration"]
            result = evolve(fixed, state, until=until, **solver, pinned=pinned, progress=progress)
        return dataclasses.replace(result.state, height=height, time=0.0)
