"""Write a run file so that it is whole at every moment. All methods but `note` are collective."""

import contextlib
import json
import math
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.machine import Communicator
from ..._version import __version__
from ...errors import FileError
from ...models import Model
from ...state import State
from .._shared import in_bytes, together
from . import layout as run_format
from .layout import Arrays, Checkpoint, Layout, checksum, is_field, word_sum
from .lock import Claim, Mode

_COPY_BYTES = 2**24


class RunWriter:
    """Holds `path` from the moment it is made, so that a clash shows before any work is done."""

    def __init__(self, path: Path, model: Model, mode: Mode) -> None:
        self.path = path
        self._model = model
        self._communicator = Communicator(model.comm)
        self._claim: Claim | None = None
        self._descriptor = -1
        self._layout: Layout = {}
        self._offsets: dict[str, int] = {}
        self._count = 0
        self._slot = 1
        with self._writing():
            if self._communicator.rank == 0:
                self._claim = Claim(path, mode)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._descriptor >= 0:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = -1
        if self._claim is not None:
            self._claim.release()

    def start(
        self,
        texts: Mapping[str, str],
        planned: Reals,
        state: State,
        checkpoint: Checkpoint | None,
        reason: str = "",
    ) -> None:
        """Make the file, with `state` as its first frame and room for one at each planned time."""
        texts = {"model": json.dumps(self._model.parameters()), **texts}
        layout = run_format.layout_of(self._model.grid, state, len(planned), checkpoint)
        self._lay_out(texts, layout, planned)
        self.append(state)
        self.note(reason)
        self._publish(checkpoint)

    def reopen(
        self, planned: Reals, kept: int, state: State, checkpoint: Checkpoint, slot: int
    ) -> None:
        """Go on after the first `kept` frames. The file is copied only if its layout changes."""
        layout = run_format.layout_of(self._model.grid, state, len(planned), checkpoint)
        with together(self._communicator), run_format.open_run(self.path) as file:
            names = ("title", "model", "solver", "configuration")
            texts = {name: run_format.text_of(file.attrs[name]) for name in names}
            offsets = {
                name: file[name].id.get_offset()
                for name, (shape, dtype) in layout.items()
                if name in file and (file[name].shape, file[name].dtype) == (shape, dtype)
            }
            fits = len(offsets) == len(layout) and None not in offsets.values()
            fits = fits and np.array_equal(file["planned_time"], planned)
        self._count, self._slot = kept, slot
        if not fits:
            self._lay_out(texts, layout, planned)
            with self._writing():
                if self._communicator.rank == 0:
                    self._copy_frames()
            self._publish(checkpoint)
            return
        self._layout, self._offsets = layout, offsets
        with self._writing():
            self._descriptor = os.open(self.path, os.O_WRONLY)
            if self._claim is not None:
                self._claim.drop_draft()
                self._put("stop_reason", "")
                self._put("frame_count", kept)
                os.fsync(self._descriptor)

    def append(self, state: State) -> None:
        """Store the next frame. Readers see it only once all of it is on the disk."""
        model, index = self._model, self._count
        energy = model.energy(state)
        strain_at = getattr(model, "strain_at", lambda _: np.zeros((2, 2)))
        series = {
            "time": state.time,
            **{f"energy/{name}": getattr(energy, name) for name in run_format.ENERGIES},
            "mean_stress": model.mean_stress(state),
            "strain": strain_at(state.time),
        }
        total = self._put_all(run_format.frame_arrays(state), index)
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

    def note(self, reason: str) -> None:
        """Record why the run stopped, if the disk still allows it."""
        if self._communicator.rank == 0 and self._descriptor >= 0:
            with contextlib.suppress(OSError):
                self._put("stop_reason", reason.encode(errors="replace"))
                os.fsync(self._descriptor)

    def _lay_out(self, texts: Mapping[str, str], layout: Layout, planned: Reals) -> None:
        """Start an empty draft, and open it on all ranks."""
        self._layout, draft = layout, Path()
        with self._writing():
            if self._claim is not None:
                draft = self._claim.draft
                self._require_space(draft.parent, len(planned))
                texts = {**texts, "sapfc_version": __version__}
                skeleton = run_format.build_skeleton(texts, layout)
                self._offsets = skeleton.offsets
                self._descriptor = os.open(draft, os.O_WRONLY)
                os.ftruncate(self._descriptor, skeleton.size)
                for offset, piece in skeleton.metadata:
                    self._write(memoryview(piece), offset)
                self._put("planned_time", planned)
                # Written now, so that a full disk can still be recorded as the reason.
                self._put("stop_reason", "")
        draft, self._offsets = self._communicator.broadcast((draft, self._offsets))
        with self._writing():
            if self._claim is None:
                self._descriptor = os.open(draft, os.O_WRONLY)

    def _require_space(self, folder: Path, frames: int) -> None:
        needed = sum(math.prod(shape) * dtype.itemsize for shape, dtype in self._layout.values())
        disk = shutil.disk_usage(folder)
        # Some network file systems report a size of zero.
        if disk.total and needed > disk.free:
            raise FileError(
                f"{self.path} would take {in_bytes(needed)} for {frames} frames, but its disk has "
                f"{in_bytes(disk.free)} free; store fewer frames (a larger `every`) or make room."
            )

    def _publish(self, checkpoint: Checkpoint | None) -> None:
        if checkpoint is not None:
            self.checkpoint(checkpoint)
        with self._writing():
            if self._claim is not None:
                os.fsync(self._descriptor)
                self._claim.publish()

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
            row = (index * planes + number) * shape[-2] + self._model.slab.rows.start
            offset = self._offsets[name] + row * shape[-1] * dtype.itemsize
            self._write(_bytes_of(field[plane]), offset)

    def _put(self, name: str, value: Any, index: int = 0) -> None:
        data = _bytes_of(np.asarray(value, self._layout[name][1]))
        self._write(data, self._offsets[name] + index * len(data))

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
                    "The frames stored so far are safe; mend that and resume the run."
                    if self._count > 1
                    else "Mend that, or choose another path."
                )
                raise FileError(f"Cannot write {self.path}: {error.strerror}. {advice}") from None


def _bytes_of(array: NDArray[Any]) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _pieces(path: Path, layout: Layout, count: int) -> Iterator[tuple[str, NDArray[Any], int]]:
    """The first `count` frames of a file in small pieces, each with its offset in its dataset."""
    with run_format.open_run(path) as file:
        for name in (*run_format.SERIES, "checksum/series", "checksum/frames"):
            yield name, file[name][:count].astype(layout[name][1]), 0
        for name in (f"frames/{field}" for field in file["frames"]):
            dataset, (shape, dtype) = file[name], layout[name]
            if len(shape) == 1:
                yield name, dataset[:count].astype(dtype), 0
                continue
            row_bytes = shape[-1] * dtype.itemsize
            rows = max(1, _COPY_BYTES // row_bytes)
            for number, plane in enumerate(np.ndindex(count, *shape[1:-2])):
                for row in range(0, shape[-2], rows):
                    piece = dataset[(*plane, slice(row, row + rows))].astype(dtype, copy=False)
                    yield name, piece, (number * shape[-2] + row) * row_bytes
