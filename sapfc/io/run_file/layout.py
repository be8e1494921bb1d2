"""The layout of a run file.

Every dataset is contiguous and has its full size from the start. The HDF5 metadata is therefore
written once and never again: a frame is raw bytes at known offsets, then a larger frame count.
Nothing that a kill or a full disk interrupts can make the file unreadable.

Version 2 adds reduced frames, stages, loads, bilayers, further options and the name of a user's
model class. Version 3 keeps long texts in datasets, and adds the revision of the solver, elastic
sheets, stacks, clamps and snap-throughs. Each version only adds to the one before, so one reader
serves all.
"""

import contextlib
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._engine.machine import OutOfMemory
from ...errors import FileError
from ...grid import Grid
from ...models.parameters import layer_count
from ...solvers.options import Options
from ...state import State
from ..records import refuse_newer
from ..reduction import Reduction, fields_of, is_field
from .texts import text_of, write_text
from .vetting import refuse_outside_data

FORMAT = "sapfc run"
VERSION = 3
ENERGIES = ("elastic", "local", "bending", "total", "deformation")
REASON_BYTES = 1024
CHECKSUM_MODULUS = 2**64
_SIGNS_OF_DAMAGE = (
    OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, ArithmeticError
)  # fmt: skip

Arrays = Mapping[str, NDArray[Any]]
Checkpoint = tuple[dict[str, NDArray[Any]], NDArray[np.float64]]
Layout = dict[str, tuple[tuple[int, ...], np.dtype]]


def series_of(parameters: Mapping[str, Any], options: Options) -> dict[str, tuple[int, ...]]:
    """The shape of each series' entry for one frame of a model."""
    loads, is_layered = len(parameters.get("loads", ())), layer_count(parameters) > 1
    energies = [*ENERGIES, *["external"] * bool(loads), *["interlayer"] * is_layered]
    return {
        "time": (),
        **{f"energy/{name}": () for name in energies},
        "mean_stress": (2, 2),
        "strain": (2, 2),
        **({"loads/energy": (loads,), "loads/force": (loads, 3)} if loads else {}),
        # The time of the latest snap-through, and NaN before the first.
        **({"latest_snap": ()} if getattr(options, "method", "") == "quasistatic" else {}),
    }


def exact_arrays(state: State) -> dict[str, NDArray[Any]]:
    """What a run with reduced frames stores of its first and its last state, by dataset."""
    return {f"exact/frames/{name}": array for name, array in fields_of(state).items()}


def checkpoint_arrays(checkpoint: Checkpoint) -> dict[str, NDArray[Any]]:
    """What a checkpoint stores of a stepper, by dataset."""
    fields, numbers = checkpoint
    return {
        "checkpoint/numbers": numbers,
        **{f"checkpoint/fields/{name}": field for name, field in fields.items()},
    }


def stacked(grid: Grid, arrays: Arrays, count: int) -> Layout:
    """Datasets that hold `count` copies of each array, the fields with all their rows."""
    layout: Layout = {}
    for name, array in arrays.items():
        shape = (*array.shape[:-2], grid.ny, array.shape[-1]) if is_field(array) else array.shape
        layout[name] = (count, *shape), array.dtype
    return layout


def layout_of(
    parameters: Mapping[str, Any],
    state: State,
    frames: int,
    checkpoint: Checkpoint | None,
    options: Options,
) -> Layout:
    """All datasets of a run with room for `frames` frames."""
    grid, reduction = Grid(**parameters["grid"]), Reduction(options)
    real, whole, unsigned = np.dtype(float), np.dtype(np.int64), np.dtype(np.uint64)
    layout: Layout = {
        "frame_count": ((), whole),
        "stop_reason": ((), np.dtype(f"S{REASON_BYTES}")),
        "planned_time": ((frames,), real),
        **{
            name: ((frames, *shape), real) for name, shape in series_of(parameters, options).items()
        },
        "checksum/series": ((frames,), unsigned),
        "checksum/frames": ((frames,), unsigned),
        **stacked(grid, reduction.arrays(state), frames),
    }
    if getattr(options, "method", "") == "quasistatic":
        layout["failure_site"] = (2,), real
    if reduction:
        layout |= {"exact/time": ((2,), real), "exact/checksum": ((2,), unsigned)}
        layout |= stacked(grid, exact_arrays(state), 2)
    if checkpoint is not None:
        layout["checkpoint/slot"] = (), whole
        layout["checksum/checkpoint"] = (2,), unsigned
        layout |= stacked(grid, checkpoint_arrays(checkpoint), 2)
    return layout


def widened(array: NDArray[Any]) -> NDArray[Any]:
    """An array of single precision in double, which is how it is read and summed."""
    wide = {"f": float, "c": complex}.get(array.dtype.kind, array.dtype)
    with np.errstate(invalid="ignore"):  # damage can make a signalling NaN
        return array.astype(wide, copy=False)


def word_sum(arrays: Iterable[NDArray[Any]]) -> int:
    """The sum of the arrays' 64-bit words. It does not depend on how rows are shared out."""
    words = (np.ascontiguousarray(widened(array)).reshape(-1).view(np.uint64) for array in arrays)
    return sum(int(part.sum()) for part in words)


def checksum(*word_sums: int) -> int:
    """The checksum of a record. The 1 tells a record of zeros from one that was never written."""
    return (1 + sum(word_sums)) % CHECKSUM_MODULUS


@dataclass(frozen=True)
class Skeleton:
    """An empty run file: its metadata as (offset, bytes), its size, and its datasets' offsets."""

    metadata: list[tuple[int, bytes]]
    size: int
    offsets: dict[str, int]


def build_skeleton(texts: Mapping[str, str], layout: Layout) -> Skeleton:
    """Lay a file out in memory, so that HDF5 itself never meets a full disk."""
    image = _SparseImage()
    offsets = {}
    # The 1.8 format has checksums on its metadata, and every HDF5 since 2008 reads it.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs["format_version"] = VERSION
        for name, text in {**texts, "format": FORMAT}.items():
            write_text(file, name, text)
        for name, (shape, dtype) in layout.items():
            options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            options.set_obj_track_times(False)
            folder, _, leaf = name.rpartition("/")
            dataset = h5py.h5d.create(
                (file.require_group(folder) if folder else file).id,
                leaf.encode(),
                h5py.h5t.py_create(dtype, logical=True),
                h5py.h5s.create_simple(shape),
                dcpl=options,
            )
            offsets[name] = dataset.get_offset()
    return Skeleton(image.pieces, image.size, offsets)


class _SparseImage(io.RawIOBase):
    """A file in memory that keeps only what was written to it."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        piece = bytes(data)
        self.pieces.append((self._position, piece))
        self._position += len(piece)
        self.size = max(self.size, self._position)
        return len(piece)

    def readinto(self, buffer: Any) -> int:
        start, data = self._position, bytearray(len(buffer))
        for offset, piece in self.pieces:
            low, high = max(start, offset), min(start + len(data), offset + len(piece))
            if low < high:
                data[low - start : high - start] = piece[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = data
        self._position += len(data)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


@contextlib.contextmanager
def open_run(path: Path) -> Iterator[h5py.File]:
    """A run file, for reading. Whatever goes wrong with it becomes a `FileError`."""
    with contextlib.ExitStack() as stack:
        try:
            # Through a Python file HDF5 takes no lock and shares no cache with other handles.
            stream = stack.enter_context(open(path, "rb"))
            signature = stream.read(8)
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        foreign = f"{path} is not a sapfc run file; give one made by `sapfc run` or `evolve`."
        if signature != b"\x89HDF\r\n\x1a\n":
            raise FileError(foreign)
        try:
            file = stack.enter_context(h5py.File(stream, "r"))
            if text_of(file.attrs.get("format")) != FORMAT:
                raise FileError(foreign)
            writer = f"sapfc {text_of(file.attrs.get('sapfc_version'))}"
            refuse_newer(path, int(file.attrs["format_version"]), VERSION, writer)
            refuse_outside_data(file)
            yield file
        except OutOfMemory:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise damaged(path, str(error)) from error


def damaged(path: Path, detail: str) -> FileError:
    """The error for a run file that does not hold what it should."""
    return FileError(
        f"{path} is damaged or cut short ({detail[:300]}); copy it again from its source."
    )
