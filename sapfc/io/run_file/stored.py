"""All that a run file holds, for sapfc's own use. Users get the smaller view `Run`."""

import dataclasses
import math
import operator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._checks import Reals
from ..._engine.machine import Communicator, OutOfMemory, require_memory
from ...errors import FileError, InputError
from ...grid import Grid
from ...loads.records import needs_code
from ...models import Model, features
from ...state import State, state_of
from .._shared import together
from ..reduction import is_field
from ..solver_record import json_object, solver_record
from . import layout as run_format
from .layout import Checkpoint, checksum, open_run, word_sum
from .model_class import rebuilt
from .texts import read_text, text_of
from .vetting import MOST_COMPRESSION, dataset

_FIELDS = {"spfc": ["density"], "elastic": ["displacement"]}


class NoSuchFrame(InputError, IndexError):
    """A frame's number is beyond the run."""


class PartialState(State):
    """A frame that was stored without some fields. Asking for one of those says so."""

    def __getattribute__(self, name: str) -> Any:
        if name in object.__getattribute__(self, "__dict__").get("_omitted", ()):
            raise InputError(
                f"The frame at t = {self.time:g} was stored without its {name}, which frame_fields "
                "left out. Use the run's first or last frame: those are whole."
            )
        return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return f"<State at t = {self.time:g}, without {' and '.join(vars(self)['_omitted'])}>"


class RunFile:
    """A run file as it was when this was made. It holds no file open.

    Attributes:
        planned: the times of all frames that the run is to have.
        done: how many of those it has.
        series: the time, energies, mean stress and strain of each frame, by dataset.
        parameters, model_class, options: what is computed, and how.
        facts: what else the solver recorded, such as its steps.
        missing: what keeps its model from being rebuilt, if that fails.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.location = path, path.absolute()
        with open_run(path) as file:
            # A writer raises the count last, so whatever is read after it is complete.
            self.reason = text_of(dataset(file, "stop_reason", (), "S")[()])
            count = int(dataset(file, "frame_count", (), "iu")[()])
            room = len(file["planned_time"])
            if not 1 <= count <= room:
                raise ValueError(f"it claims {count} frames")
            self.parameters = json_object("model", read_text(file, "model"))
            _checks.instance("model.model", self.parameters["model"], str)
            self._missing_code = list(
                filter(None, map(needs_code, self.parameters.get("loads", ())))
            )
            if self.parameters.get("elasticity") == "callable":
                self._missing_code.append("an Elasticity that is a function")
            self.options, self.facts = solver_record(read_text(file, "solver"))
            self.series: dict[str, Reals] = {
                name: dataset(file, name, (room, *shape), "f")[:count].astype(float)
                for name, shape in run_format.series_of(self.parameters, self.options).items()
            }
            words = [values.reshape(count, -1).view(np.uint64) for values in self.series.values()]
            expected = dataset(file, "checksum/series", (room,), "u")[:count]
            if (np.hstack(words).sum(axis=1) + np.uint64(1) != expected).any():
                raise ValueError("its times or energies fail their checksum")
            self._checksums = dataset(file, "checksum/frames", (room,), "u")[:count]
            self.times = self.series["time"]
            self.planned: Reals = dataset(file, "planned_time", (room,), "f")[()].astype(float)
            self.done = _frames_done(self.times, self.planned)
            self.failure_site: tuple[float, float] | None = None
            if "failure_site" in file:
                x, y = dataset(file, "failure_site", (2,), "f")[()].tolist()
                self.failure_site = (x, y) if np.isfinite(x + y) else None
            self.title = read_text(file, "title")
            self.configuration = read_text(file, "configuration")
            self.model_class = text_of(file.attrs.get("model_class", ""))
            self.grid = Grid(**self.parameters["grid"])
            if self.grid.nx * self.grid.ny > file.id.get_filesize() * MOST_COMPRESSION / 8:
                raise ValueError(f"it is too small for {self.grid}")
        kind = self.parameters["kind" if self.parameters["model"] == "stack" else "model"]
        built_in = _FIELDS.get(kind, ["amplitudes", "mean_density"])
        self.fields = list(self.parameters.get("fields", built_in))
        self.has_amplitudes = "amplitudes" in self.fields
        self.takes_strain = self.has_amplitudes or self.parameters["model"] == "elastic"
        snaps = self.series.get("latest_snap", np.zeros(0))
        self.snaps = tuple(np.unique(snaps[np.isfinite(snaps)]).tolist())
        self.follows_stress = self.options.kind == "evolve" and self.options.stress is not None
        self.missing = " and ".join(
            [f"the class {self.model_class}"] * bool(self.model_class) + self._missing_code
        )
        self.preparing = self.options.kind == "prepare"
        self.finished = self.facts.get("converged", self.done == room and not self.preparing)

    def texts(self) -> dict[str, str]:
        """What a file that carries this one on keeps of it."""
        return {"title": self.title, "configuration": self.configuration}

    def model(self, *, plain: bool = False, **options: Any) -> Model | None:
        """The model, or None if it needs a user's class or functions, unless it is `plain`."""
        parameters = self.parameters
        if self._missing_code:
            if not plain:
                return None
            parameters = {
                k: x for k, x in parameters.items() if (k, x) != ("elasticity", "callable")
            }
            parameters["loads"] = [x for x in parameters.get("loads", ()) if not needs_code(x)]
        try:
            return rebuilt("" if plain else self.model_class, parameters, **options)
        except OutOfMemory:
            raise
        except (InputError, AttributeError) as error:
            raise InputError(f"Cannot build the model of {self.path}: {error}") from None

    def strained(self, model: Model, number: int) -> Model:
        """The run's `model` as it was at one frame of a run that holds a stress."""
        if not self.follows_stress:
            return model
        if features(model).takes_strain:
            return model.replace(strain=self.series["strain"][number])
        return model.replace(grid=self.grid_at(number))

    def grid_at(self, number: int) -> Grid:
        """That of a frame: the sPFC's box follows a held stress."""
        if self.takes_strain or not self.follows_stress:
            return self.grid
        sx, sy = 1 + self.series["strain"][number].diagonal()
        return dataclasses.replace(self.grid, lx=sx * self.grid.lx, ly=sy * self.grid.ly)

    def number(self, index: int) -> int:
        """The frame that an index, perhaps a negative one, means."""
        try:
            return range(len(self.times))[operator.index(index)]
        except TypeError:
            raise InputError(
                f"A frame's number must be an integer, not {index!r}; `times` has each one's time."
            ) from None
        except IndexError:
            raise NoSuchFrame(
                f"There is no frame {index}: {self.path} has frames 0 to {len(self.times) - 1}."
            ) from None

    def frame_bytes(self) -> int:
        """The memory that one frame takes."""
        with open_run(self.location) as file:
            return _entry_bytes(file["frames"], self.grid.ny)

    def frame(self, number: int, model: Model | None = None) -> State:
        """A frame; with a model, the rows of its rank, and then every rank must ask."""
        rows = self.grid.rows if model is None else model.slab.rows
        communicator = Communicator(None if model is None else model.comm)
        time = float(self.times[number])
        with together(communicator), open_run(self.location) as file:
            require_memory(_entry_bytes(file["frames"], len(rows)), f"A frame of {self.path}")
            arrays = self._entry(file, "frames", len(self.planned), number, rows)
            names, exact, expected = list(arrays), {}, 0
            if "exact" in file:
                names = list(file["exact/frames"])
                slot = min(number, 1)
                if dataset(file, "exact/time", (2,), "f")[slot] == time:
                    expected = dataset(file, "exact/checksum", (2,), "u")[slot]
                    exact = self._entry(file, "exact/frames", 2, slot, rows)
            if set(names) != {"height", *self.fields}:
                raise ValueError("its frames lack a field")
        # A kill may have torn the exact copy, and the frame itself then has to do.
        if _checksum_of({**exact, "time": np.array(time)}, communicator) == expected and exact:
            arrays = exact
        elif _checksum_of(arrays, communicator) != self._checksums[number]:
            raise FileError(
                f"Frame {number} of {self.path} fails its checksum: the file is damaged, or was "
                "rewritten since it was loaded. Load it again, or use another frame."
            )
        if "height" not in arrays:
            if number == 0:
                raise run_format.damaged(self.path, "its first frame fails its checksum")
            arrays["height"] = self.frame(0, model).height
        omitted = [name for name in names if name not in arrays]
        fields = {name: x if is_field(x) else float(x) for name, x in arrays.items()}
        state = state_of(fields, time, PartialState if omitted else State)
        if omitted:
            vars(state)["_omitted"] = omitted
        return state

    def last_whole_frame(self, model: Model) -> State:
        """The latest planned frame that has all its fields."""
        state = self.frame(self.done - 1, model)
        return self.frame(0, model) if isinstance(state, PartialState) else state

    def checkpoint(self, like: Checkpoint, model: Model) -> tuple[Checkpoint | None, int]:
        """The solver last stored, unless it is damaged or not shaped `like` this; and its slot."""
        layout = run_format.stacked(self.grid, run_format.checkpoint_arrays(like), 2)
        communicator = Communicator(model.comm)
        with together(communicator), open_run(self.location) as file:
            slot = int(dataset(file, "checkpoint/slot", (), "iu")[()]) % 2
            expected = dataset(file, "checksum/checkpoint", (2,), "u")[slot]
            fits = all(name in file and file[name].shape == layout[name][0] for name in layout)
            arrays = {
                name: _read(dataset(file, name, shape, dtype.kind), slot, model.slab.rows)
                for name, (shape, dtype) in layout.items()
                if fits
            }
        if not fits or _checksum_of(arrays, communicator) != expected:
            return None, slot
        fields = {name: arrays[f"checkpoint/fields/{name}"] for name in like[0]}
        return (fields, arrays["checkpoint/numbers"]), slot

    def thinned_height(self, number: int, rows: int, columns: int) -> Reals:
        """A frame's height at these strides, without reading the rest."""
        with open_run(self.location) as file:
            if "frames/height" not in file:
                return file["exact/frames/height"][0, ..., ::rows, ::columns]
            return file["frames/height"][number, ..., ::rows, ::columns].astype(float)

    def _entry(
        self, file: h5py.File, group: str, count: int, index: int, rows: range
    ) -> dict[str, NDArray[Any]]:
        """Some rows of entry `index` of each field in a group."""
        arrays = {}
        for name in file[group]:
            data = dataset(file, f"{group}/{name}", None, "c" if name == "amplitudes" else "f")
            uniform = (
                data.ndim == 1 and self.has_amplitudes and name not in ("height", "amplitudes")
            )
            on_grid = data.ndim >= 3 and data.shape[-2:] == self.grid.shape
            if (
                name not in ("height", *self.fields)
                or not (uniform or on_grid)
                or len(data) != count
            ):
                raise ValueError(f"{group}/{name} of shape {data.shape} is no field of this run")
            arrays[name] = run_format.widened(_read(data, index, rows))
        return arrays


def _frames_done(times: Reals, planned: Reals) -> int:
    """A run that stops early adds the state it had reached, which is not a planned frame."""
    done = len(times) - int(times[-1] != planned[len(times) - 1])
    ordered = np.isfinite(planned).all() and (planned[1:] > planned[:-1]).all()
    if not (ordered and done and np.array_equal(times[:done], planned[:done])):
        raise ValueError("its planned times are out of order, or are not those of its frames")
    return done


def _read(data: h5py.Dataset, index: int, rows: range) -> NDArray[Any]:
    has_rows = data.ndim >= 3
    array = np.asarray(data[index, ..., rows.start : rows.stop, :] if has_rows else data[index])
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _entry_bytes(group: h5py.Group, rows: int) -> int:
    fields = (data for data in group.values() if data.ndim >= 3)
    return sum(
        math.prod(data.shape[1:-2]) * rows * data.shape[-1] * (16 if data.dtype.kind == "c" else 8)
        for data in fields
    )


def _checksum_of(arrays: run_format.Arrays, communicator: Communicator) -> int:
    mine = (array for array in arrays.values() if communicator.rank == 0 or is_field(array))
    return checksum(*communicator.gather(word_sum(mine)))
