"""Read a run file, frame by frame."""

import functools
import os
from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np

from ..._checks import Reals
from ..._engine.machine import require_memory
from ...errors import warn
from ...models import Model, StrainPath
from ...state import State
from .._shared import as_path
from .stored import RunFile


class Run(Sequence[State]):
    """The frames of a run file: ``run[i]`` reads one as a `State`, and a slice a list of them.

    It holds no file open, and shows the frames that were complete when it was loaded.

    Args:
        path: the run file.

    Attributes:
        path: the file.
        title: the title given to the run.
        grid: that of `model`.
        times: the time t of each frame, in the model's time.
        energy: "elastic", "local", "bending", "total" and "deformation", one value to a frame;
            with loads also "external", and in a stack "interlayer".
        load_energy: that of each load, shape ``(frames, loads)``.
        load_force: the total force of each on the sheet, shape ``(frames, loads, 3)``.
        mean_stress: the stress σ averaged over the sheet, shape ``(frames, 2, 2)``.
        strain: the applied strain E, shape ``(frames, 2, 2)``.
        snaps: the times at which a quasistatic run snapped through; of several between two frames,
            the last.
        failure_site: where the sheet of a quasistatic run has failed, as (x, y); or else None.
        reason: why the run stopped; empty if it is still going or was killed.
        finished: whether it holds every frame that was planned, or a relaxation that converged.
        configuration: the text of its configuration file; empty if it began in Python.
    """

    snaps: tuple[float, ...] = ()
    failure_site: tuple[float, float] | None = None

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = as_path("path", path)
        self._file = file = RunFile(self.path)
        self._location = file.location
        self.title, self.configuration = file.title, file.configuration
        self.grid = file.grid_at(-1)
        self.times: Reals = file.times
        self.energy: dict[str, Reals] = {
            name.removeprefix("energy/"): x
            for name, x in file.series.items()
            if name.startswith("energy/")
        }
        self.load_energy: Reals = file.series.get("loads/energy", np.zeros((len(self.times), 0)))
        self.load_force: Reals = file.series.get("loads/force", np.zeros((len(self.times), 0, 3)))
        self.mean_stress: Reals = file.series["mean_stress"]
        self.strain: Reals = file.series["strain"]
        self.snaps, self.failure_site = file.snaps, file.failure_site
        self.reason: str = file.reason
        self.finished: bool = file.finished
        if file.preparing:
            warn(
                f"{self.path} has not finished its [prepare] stage, so its one frame is only the "
                "seed. Wait for the run, or resume it."
            )

    @functools.cached_property
    def _file(self) -> RunFile:
        # Only for a run that version 0.1 pickled.
        return RunFile(self._location)

    @functools.cached_property
    def model(self) -> Model:
        """The model. A strain that was a function, or followed a stress, is a path through frames.

        Where the sPFC's box has followed a stress, it is that of the last frame; see `model_at`.
        """
        file, strain = self._file, None
        follows = file.follows_stress and file.takes_strain
        if follows or file.parameters.get("strain") == "callable":
            strain = StrainPath(self.times, self.strain) if len(self) > 1 else self.strain[0]
        model = file.model(strain=strain)
        if model is None:
            model = file.model(strain=strain, plain=True)
            assert model is not None
            warn(
                f"{self.path} was computed with {file.missing}, which cannot be rebuilt here, so "
                f"this is a plain {type(model).__name__} without its changes. Use your own model "
                "on the frames, or define a class first."
            )
        return model if follows else file.strained(model, -1)

    def model_at(self, index: int) -> Model:
        """Give the model of one frame, which is `model` unless the box has changed in the run.

        Args:
            index: the frame's number; −1 is the last.

        Returns:
            The model with that frame's box.
        """
        grid = self._file.grid_at(self._file.number(index))
        return self.model if grid == self.model.grid else self.model.replace(grid=grid)

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[State]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> list[State]: ...
    def __getitem__(self, index: int | slice) -> State | list[State]:
        if isinstance(index, slice):
            numbers = range(len(self))[index]
            size = len(numbers) * self._file.frame_bytes()
            require_memory(size, f"Reading {len(numbers)} frames of {self.path}")
            return [self[number] for number in numbers]
        return self._file.frame(self._file.number(index))

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<Run{title} in {self.path}: {len(self)} frames of {self.grid.nx} × {self.grid.ny} "
            f"points, t = {self.times[0]:g} to {self.times[-1]:g}>"
        )


def load(path: str | os.PathLike[str]) -> Run:
    """Open a run file, finished or still being written. Frames are read when they are asked for.

    Args:
        path: the run file.

    Returns:
        Its frames as a sequence of states, with their times, energies and model.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(2, 1), sapfc.Material.triangular())
        >>> _ = sapfc.evolve(model, model.crystal(), until=4, every=2, output="run.h5")
        >>> run = sapfc.load("run.h5")
        >>> run.times.tolist(), run[-1].time, run.finished
        ([0.0, 2.0, 4.0], 4.0, True)
    """
    return Run(path)
