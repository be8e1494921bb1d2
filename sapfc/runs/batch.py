"""Run one configuration from start to end."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._engine.machine import Communicator
from ..config import Configuration, Source, read
from ..config.building import Builder
from ..errors import InputError
from ..io.reduction import Reduction
from ..models import Model
from ..solvers import Result
from ..solvers.options import STAGES, Options
from .context import RunContext, claim
from .preparation import planned_times, run_stage
from .stops import CHECKPOINT_EVERY, Stops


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
        progress: whether to show a bar; by default only on a terminal or in a notebook.
        wall_limit: seconds after which to stop with a checkpoint, in place of the configuration's.
        threads: the most threads to use, in place of the configuration's.
        comm: an mpi4py communicator whose ranks share the sheet.

    Returns:
        The state reached, with the work done and why the run stopped.

    Examples:
        >>> sheet = {
        ...     "material": {"preset": "triangular"},
        ...     "grid": {"cells": [6, 4]},
        ...     "surface": {"kind": "mode", "height": 1},
        ...     "relax": {"tol": 1e-6},
        ... }
        >>> sapfc.run(sheet, output="sheet.h5").converged
        True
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
    """One run, checked as far as it can be without computing. `options` are its last stage's."""

    def __init__(self, configuration: Configuration) -> None:
        with configuration.blamed():
            if "sweep" in configuration.data:
                raise InputError("[sweep] makes many runs; use `sapfc sweep`, or remove it.")
        self._configuration = configuration
        self.builder = Builder(configuration)
        self.settings = self.builder.settings
        kind = "evolve" if "evolve" in self.settings else "relax"
        self.limits = {
            "wall_limit": self.settings[kind].get("wall_limit"),
            "checkpoint_every": self.settings[kind].get("checkpoint_every", CHECKPOINT_EVERY),
        }
        self._stage = self.options = self._options(kind)
        if "prepare" in self.settings:
            self._stage = self._options("prepare", then=self.options)
        with configuration.blamed(kind):
            self.frames = len(planned_times(self.options))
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
        model: Model,
        *,
        output: str | os.PathLike[str] | None,
        overwrite: bool = False,
        progress: bool | None = None,
        wall_limit: float | None = None,
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> Result:
        """Build the first state, prepare it, then evolve or relax it."""
        limits = self.limits | ({} if wall_limit is None else {"wall_limit": wall_limit})
        stops = Stops(Communicator(model.comm), **limits, is_cancelled=is_cancelled)
        texts = {
            "title": self.settings.get("title", ""),
            "configuration": self._configuration.stored_text(),
        }
        with claim(output, model, overwrite=overwrite) as writer:
            state = self.builder.state(model)
            with self._configuration.blamed(self.options.kind):
                Reduction(self.options).check(model, state)
            with stops:
                return run_stage(
                    model, state, self._stage, RunContext(stops, writer, texts, progress)
                )

    def _options(self, stage: str, **more: Any) -> Options:
        values = self.settings[stage] | more | {"pinned": self.builder.pinned(stage)}
        with self._configuration.blamed(stage):
            return STAGES[stage].among(values)
