"""Read a run file, frame by frame."""

import functools
import json
import math
import operator
import os
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.machine import Communicator, require_memory
from ...errors import FileError, InputError
from ...grid import Grid
from ...models import Model, model_from_parameters
from ...state import State
from .._shared import as_path, together
from . import layout as run_format
from .layout import Checkpoint, checksum, is_field, open_run, text_of, word_sum


class NoSuchFrame(InputError, IndexError):
    """A frame's number is beyond the run."""


class Run(Sequence[State]):
    """The frames of a run file: ``run[i]`` reads one as a `State`, and a slice a list of them.

    It holds no file open, and shows the frames that were complete when it was loaded.

    Attributes:
        path: the file.
        title: the title given to the run.
        grid: the model's grid.
        times: the time of each frame.
        energy: "elastic", "local", "bending", "total" and "deformation", one value to a frame.
        mean_stress: the stress averaged over the sheet, shape ``(frames, 2, 2)``.
        strain: the applied strain, shape ``(frames, 2, 2)``.
        reason: why the run stopped; empty if it is still going or was killed.
        finished: whether it holds every frame that was planned, or a relaxation that converged.
        configuration: the text of its configuration file; empty if it began in Python.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = as_path("path", path)
        self._location = self.path.absolute()
        with open_run(self.path) as file:
            # A writer raises the count last, so whatever is read after it is complete.
            self.reason = text_of(file["stop_reason"][()])
            count = int(file["frame_count"][()])
            self._planned: Reals = file["planned_time"][()]
            if not 1 <= count <= len(self._planned):
                raise run_format.damaged(self.path, f"it claims {count} frames")
            series = {name: file[name][:count].astype(float) for name in run_format.SERIES}
            words = [values.reshape(count, -1).view(np.uint64) for values in series.values()]
            if (
                np.hstack(words).sum(axis=1) + np.uint64(1) != file["checksum/series"][:count]
            ).any():
                raise run_format.damaged(self.path, "its times or energies fail their checksum")
            self._checksums = file["checksum/frames"][:count]
            self.title = text_of(file.attrs["title"])
            self.configuration = text_of(file.attrs["configuration"])
            self._parameters = json.loads(file.attrs["model"])
            self._solver = json.loads(file.attrs["solver"])
            self.grid = Grid(**self._parameters["grid"])
        self.times: Reals = series["time"]
        self.energy: dict[str, Reals] = {n: series[f"energy/{n}"] for n in run_format.ENERGIES}
        self.mean_stress: Reals = series["mean_stress"]
        self.strain: Reals = series["strain"]
        # A run that stops early adds the state it had reached, which is not a planned frame.
        self._planned_count = count - int(self.times[-1] != self._planned[count - 1])
        self.finished: bool = self._solver.get(
            "converged", self._planned_count == len(self._planned)
        )

    @functools.cached_property
    def model(self) -> Model:
        """The model. A strain that was a Python function becomes a path through its frames."""
        parameters = self._parameters
        if parameters.get("strain") == "callable":
            path = {"times": self.times.tolist(), "strains": self.strain.tolist()}
            parameters = {**parameters, "strain": path if len(self) > 1 else path["strains"][0]}
        return model_from_parameters(parameters)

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
            with open_run(self._location) as file:
                size = _entry_bytes(file["frames"], self.grid.ny)
            require_memory(len(numbers) * size, f"Reading {len(numbers)} frames of {self.path}")
            return [self[number] for number in numbers]
        return self._frame(self._number(index), self.grid.rows, Communicator())

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<Run{title} in {self.path}: {len(self)} frames of {self.grid.nx} × {self.grid.ny} "
            f"points, t = {self.times[0]:g} to {self.times[-1]:g}>"
        )

    def _number(self, index: int) -> int:
        try:
            return range(len(self))[operator.index(index)]
        except TypeError:
            raise InputError(
                f"A frame's number must be an integer, not {index!r}; `times` has each one's time."
            ) from None
        except IndexError:
            raise NoSuchFrame(
                f"There is no frame {index}: {self.path} has frames 0 to {len(self) - 1}."
            ) from None

    def _frame(self, number: int, rows: range, communicator: Communicator) -> State:
        """Some rows of a frame. Between them the ranks of `communicator` must ask for all."""
        with together(communicator), open_run(self._location) as file:
            size = _entry_bytes(file["frames"], len(rows))
            require_memory(size, f"A frame of {self.path}")
            arrays = {name: _read(data, number, rows) for name, data in file["frames"].items()}
        if _checksum_of(arrays, communicator) != self._checksums[number]:
            raise FileError(
                f"Frame {number} of {self.path} fails its checksum: the file is damaged, or was "
                "rewritten since it was loaded. Load it again, or use another frame."
            )
        fields: Any = {name: a if is_field(a) else float(a) for name, a in arrays.items()}
        return State(**fields, time=float(self.times[number]))

    def _checkpoint(
        self, like: Checkpoint, rows: range, communicator: Communicator
    ) -> tuple[Checkpoint | None, int]:
        """The stepper last stored, unless it is damaged or not shaped `like` this; and its slot."""
        layout = run_format.stacked(self.grid, run_format.checkpoint_arrays(like), 2)
        with together(communicator), open_run(self._location) as file:
            slot = int(file["checkpoint/slot"][()]) % 2
            expected = file["checksum/checkpoint"][slot]
            fits = all(name in file and file[name].shape == layout[name][0] for name in layout)
            arrays = {name: _read(file[name], slot, rows) for name in layout if fits}
        if not fits or _checksum_of(arrays, communicator) != expected:
            return None, slot
        fields = {name: arrays[f"checkpoint/fields/{name}"] for name in like[0]}
        return (fields, arrays["checkpoint/numbers"]), slot

    def _thinned_height(self, number: int, rows: int, columns: int) -> Reals:
        """A frame's height at these strides, without reading the rest."""
        with open_run(self._location) as file:
            return file["frames/height"][number, ::rows, ::columns]


def load(path: str | os.PathLike[str]) -> Run:
    """Open a run file, finished or still being written. Frames are read when they are asked for."""
    return Run(path)


def _read(dataset: Any, index: int, rows: range) -> NDArray[Any]:
    has_rows = dataset.ndim >= 3
    array = np.asarray(
        dataset[index, ..., rows.start : rows.stop, :] if has_rows else dataset[index]
    )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _entry_bytes(group: Any, rows: int) -> int:
    fields = (data for data in group.values() if data.ndim >= 3)
    return sum(math.prod(d.shape[1:-2]) * rows * d.shape[-1] * d.dtype.itemsize for d in fields)


def _checksum_of(arrays: run_format.Arrays, communicator: Communicator) -> int:
    mine = (array for array in arrays.values() if communicator.rank == 0 or is_field(array))
    return checksum(*communicator.gather(word_sum(mine)))
