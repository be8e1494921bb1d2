"""Write a run file so that it is whole at every moment. All methods but `note` are collective."""

import contextlib
import json
import math
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.machine import Communicator
from ..._version import __version__
from ...errors import FileError
from ...models import Model
from ...solvers.options import Options
from ...state import State
from .._shared import in_bytes, together
from ..reduction import Reduction, is_field
from . import layout as run_format
from .layout import Arrays, Checkpoint, Layout, checksum, word_sum
from .lock import Claim, Mode
from .model_class import class_name
from .stored import RunFile
from .vetting import dataset

_COPY_BYTES = 2**24


class RunWriter:
    """Holds `path` from the moment it is made, so that a clash shows before any work is done."""

    def __init__(self, path: Path, model: Model, mode: Mode) -> None:
        self.path = path
        self.model = model
        self._communicator = Communicator(model.comm)
        self._claim: Claim | None = None
        self._descriptor = -1
        self._layout: Layout = {}
        self._offsets: dict[str, int] = {}
        self._reduction = Reduction()
        self._exact_time = math.nan
        self._count = 0
        self._slot = 1
        self._has_work = mode == "continue"
        with self._writing():
            if self._communicator.rank == 0:
                self._claim = Claim(path, mode)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        if self._claim is not None:
            self._claim.release()

    def start(
        self,
        texts: Mapping[str, str],
        options: Options,
        facts: Mapping[str, Any],
        planned: Reals,
        state: State,
        checkpoint: Checkpoint | None,
        reason: str = "",
        strained: Model | None = None,
    ) -> None:
        """Make the file, with `state` as its first frame and room for one at each planned time.

        It takes the place of any that this writer has made before.
        """
        texts = {"model": json.dumps(self.model.parameters()), **texts}
        self._adopt(options, len(planned), state, checkpoint)
        self._count, self._slot, self._exact_time = 0, 1, math.nan
        self._lay_out(texts, options.record() | dict(facts), planned)
        self.append(state, strained or self.model)
        self.note(reason)
        self._publish(checkpoint)

    def reopen(
        self, stored: RunFile, planned: Reals, state: State, checkpoint: Checkpoint, slot: int
    ) -> None:
        """Go on after the planned frames of a file. It is copied only if its layout changes."""
        layout = self._adopt(stored.options, len(planned), state, checkpoint)
        with together(self._communicator), run_format.open_run(self.path) as file:
            offsets = {
                name: file[name].id.get_offset()
                for name, (shape, dtype) in layout.items()
                if name in file and (file[name].shape, file[name].dtype) == (shape, dtype)
            }
        fits = len(offsets) == len(layout) and None not in offsets.values()
        self._count, self._slot = stored.done, slot
        if not (fits and np.array_equal(stored.planned, planned)):
            texts = {"model": json.dumps(stored.parameters), **stored.texts()}
            self._lay_out(texts, stored.options.record() | stored.facts, planned)
            with self._writing():
                if self._communicator.rank == 0:
                    self._copy_frames()
            self._publish(checkpoint)
            return
        self._offsets = offsets
        with self._writing():
            self._descriptor = os.open(self.path, os.O_WRONLY)
            if self._claim is not None:
                self._put_ending("")
                self._put("frame_count", stored.done)
                os.fsync(self._descriptor)

    def require_space(self, state: State, frames: int, options: Options) -> None:
        """Refuse now, and not after the work, a file that is to be made later and will not fit."""
        layout = run_format.layout_of(self.model.parameters(), state, frames, None, options)
        with self._writing():
            self._require_space(layout)

    def append(self, state: State, strained: Model, snaps: Sequence[float] = ()) -> None:
        """Store the next frame, whose own model is `strained`. Readers see it once it is whole."""
        energy, index = strained.energy(state), self._count
        old, new = self.model.grid, strained.grid
        resizing = np.diag([new.lx / old.lx - 1, new.ly / old.ly - 1])
        series = {
            "time": state.time,
            **{
                name: getattr(energy, name[7:])
                for name in self._layout
                if name.startswith("energy/")
            },
            "mean_stress": strained.mean_stress(state),
            "strain": strained.strain_at(state.time) + resizing,
        }
        if "latest_snap" in self._layout:
            series["latest_snap"] = max(snaps, default=math.nan)
        if strained.loads:
            series |= {"loads/energy": energy.loads, "loads/force": strained.load_forces(state)}
        if index in (0, self._layout["time"][0][0] - 1):
            self.keep_exact(state)
        total = self._put_all(self._reduction.arrays(state), index)
        with self._writing():
            if self._communicator.rank == 0:
                for name, value in series.items():
                    self._put(name, value, index)
                words = word_sum(np.asarray(value, float) for value in series.values())
                self._put("checksum/series", checksum(words), index)
                self._put("checksum/frames", total, index)
                os.fsync(self._descriptor)
                self._put("frame_count", index + 1)
        self._count += 1

    def keep_exact(self, state: State) -> None:
        """Where frames are reduced, store the first or the latest state whole as well."""
        if not self._reduction or state.time == self._exact_time:
            return
        slot = min(self._count, 1)
        arrays = {**run_format.exact_arrays(state), "exact/time": np.array(state.time, float)}
        total = self._put_all(arrays, slot)
        with self._writing():
            if self._communicator.rank == 0:
                self._put("exact/checksum", total, slot)
        self._exact_time = state.time

    def checkpoint(self, checkpoint: Checkpoint) -> None:
        """Store a stepper in the slot that is not in use, then switch slots."""
        slot = 1 - self._slot
        total = self._put_all(run_format.checkpoint_arrays(checkpoint), slot)
        with self._writing():
            if self._communicator.rank == 0:
                self._put("checksum/checkpoint", total, slot)
                os.fsync(self._descriptor)
                self._put("checkpoint/slot", slot)
                os.fsync(self._descriptor)
        self._slot = slot

    def note(self, reason: str, failure_site: Sequence[float] | None = None) -> None:
        """Record why the run stopped, if the disk still allows it."""
        if self._communicator.rank == 0 and self._descriptor >= 0:
            with contextlib.suppress(OSError):
                self._put_ending(reason, failure_site)
                os.fsync(self._descriptor)

    finish = note

    def _put_ending(self, reason: str, failure_site: Sequence[float] | None = None) -> None:
        self._put("stop_reason", reason.encode(errors="replace"))
        if "failure_site" in self._layout:
            self._put("failure_site", failure_site or (math.nan, math.nan))

    def _adopt(
        self, options: Options, frames: int, state: State, checkpoint: Checkpoint | None
    ) -> Layout:
        self._reduction = Reduction(options)
        self._layout = run_format.layout_of(
            self.model.parameters(), state, frames, checkpoint, options
        )
        return self._layout

    def _lay_out(self, texts: Mapping[str, str], solver: Mapping[str, Any], planned: Reals) -> None:
        """Start an empty draft, and open it on all ranks."""
        texts = {
            **texts,
            "solver": json.dumps(solver, default=_plain),
            "sapfc_version": __version__,
        }
        if name := class_name(type(self.model)):
            texts["model_class"] = name
        draft = Path()
        self._close()
        with self._writing():
            self._require_space(self._layout)
            if self._claim is not None:
                draft = self._claim.new_draft()
                skeleton = run_format.build_skeleton(texts, self._layout)
                self._offsets = skeleton.offsets
                self._descriptor = os.open(draft, os.O_WRONLY)
                os.ftruncate(self._descriptor, skeleton.size)
                for offset, piece in skeleton.metadata:
                    self._write(memoryview(piece), offset)
                self._put("planned_time", planned)
                # Written now, so that a full disk can still be recorded as the reason.
                self._put_ending("")
        draft, self._offsets = self._communicator.broadcast((draft, self._offsets))
        with self._writing():
            if self._claim is None:
                self._descriptor = os.open(draft, os.O_WRONLY)

    def _require_space(self, layout: Layout) -> None:
        if self._claim is None:
            return
        needed = sum(math.prod(shape) * dtype.itemsize for shape, dtype in layout.values())
        (frames,), disk = layout["time"][0], shutil.disk_usage(self._claim.path.parent)
        # Some network file systems report a size of zero.
        if disk.total and needed > disk.free:
            fewer = ', store fewer frames (a larger `every`), or use frame_precision="single"'
            count = f"{frames} frame{'s' * (frames > 1)}"
            raise FileError(
                f"{self.path} would take {in_bytes(needed)} for {count}, "
                f"but its disk has {in_bytes(disk.free)} free; make room{fewer * (frames > 2)}."
            )

    def _publish(self, checkpoint: Checkpoint | None) -> None:
        if checkpoint is not None:
            self.checkpoint(checkpoint)
        with self._writing():
            if self._claim is not None:
                os.fsync(self._descriptor)
                self._claim.publish()
        self._has_work = True

    def _copy_frames(self) -> None:
        """Bring the frames of the file at `path` into the draft, a few rows at a time."""
        for name, piece, offset in _pieces(self.path, self._layout, self._count):
            self._write(_bytes_of(piece), self._offsets[name] + offset)
        self._put("frame_count", self._count)

    def _put_all(self, arrays: Arrays, index: int) -> int:
        """Write this rank's share of entry `index`, and return the checksum of all shares."""
        leads = self._communicator.rank == 0
        mine = {name: array for name, array in arrays.items() if leads or is_field(array)}
        with self._writing():
            for name, array in mine.items():
                (self._put_rows if is_field(array) else self._put)(name, array, index)
            if not leads:
                os.fsync(self._descriptor)
        return checksum(*self._communicator.gather(word_sum(mine.values())))

    def _put_rows(self, name: str, field: NDArray[Any], index: int) -> None:
        shape, dtype = self._layout[name]
        planes = math.prod(shape[1:-2])
        for number, plane in enumerate(np.ndindex(shape[1:-2])):
            row = (index * planes + number) * shape[-2] + self.model.slab.rows.start
            offset = self._offsets[name] + row * shape[-1] * dtype.itemsize
            self._write(_bytes_of(field[plane]), offset)

    def _put(self, name: str, value: Any, index: int = 0) -> None:
        data = _bytes_of(np.asarray(value, self._layout[name][1]))
        self._write(data, self._offsets[name] + index * len(data))

    def _close(self) -> None:
        if self._descriptor >= 0:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = -1

    def _write(self, data: memoryview, offset: int) -> None:
        while len(data):
            written = os.pwrite(self._descriptor, data[: 2**30], offset)
            data, offset = data[written:], offset + written

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        with together(self._communicator):
            try:
                yield
            except OSError as error:
                advice = (
                    "What was stored so far is safe; fix that and resume the run."
                    if self._has_work
                    else "Fix that, or choose another path."
                )
                raise FileError(f"Cannot write {self.path}: {error.strerror}. {advice}") from None


def _plain(number: Any) -> Any:
    return number.tolist() if hasattr(number, "tolist") else float(number)


def _bytes_of(array: NDArray[Any]) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _pieces(path: Path, layout: Layout, count: int) -> Iterator[tuple[str, NDArray[Any], int]]:
    """The first `count` frames of a file in small pieces, each with its offset in its dataset."""
    with run_format.open_run(path) as file:
        for name, (shape, dtype) in layout.items():
            if not shape or name == "planned_time" or "checkpoint" in name:
                continue
            exact = name.startswith("exact/")
            entries, room = (2, 2) if exact else (count, len(file["planned_time"]))
            data = dataset(file, name, (room, *shape[1:]), dtype.kind)
            if "frames/" not in name or len(shape) == 1:
                yield name, data[:entries].astype(dtype), 0
                continue
            row_bytes = shape[-1] * dtype.itemsize
            rows = max(1, _COPY_BYTES // row_bytes)
            for number, plane in enumerate(np.ndindex(entries, *shape[1:-2])):
                for row in range(0, shape[-2], rows):
                    piece = data[(*plane, slice(row, row + rows))].astype(dtype, copy=False)
                    yield name, piece, (number * shape[-2] + row) * row_bytes
