"""HDF5 files that are more than a plain array: JPK's frames, and lists of points."""

import io
from typing import Any

import h5py
import numpy as np

from ...errors import FileError, SapfcError
from .binary import as_float, require_room
from .channels import choose_channel, no_lengths
from .units import EXPORT, Scan, metres

_GRID, _SCALING = "position-pattern.grid.", "net-encoder.scaling."


def parse_hdf5(data: bytes, wanted: int | str | None, frame: int | None) -> Scan | None:
    """The scan of a JPK file. None leaves any other file that is safe to SurfaceTopography."""
    try:
        file = h5py.File(io.BytesIO(data))
    except (OSError, OverflowError, ValueError):
        return None
    try:
        with file:
            return _special_scan(file, wanted, frame)
    except SapfcError:
        raise
    except Exception as error:  # h5py fails on damaged bytes in every possible way.
        raise FileError(f"it is a damaged HDF5 file ({error}); copy it again.") from None


def _special_scan(file: Any, wanted: int | str | None, frame: int | None) -> Scan | None:
    # HDF5 can take a dataset's bytes from any other file of the person who opens it.
    if file.visititems_links(_leads_outside) or file.visititems(_is_kept_outside):
        raise FileError(f"it takes its data from other files; {EXPORT}.")
    if _word(file.attrs.get("file-format-info", "")) == "JPK SCAN":
        return _jpk_scan(file["Measurement_000"], wanted, frame)
    if file.visit(lambda name: name.endswith("Position_Indices") or None):
        raise FileError(
            f"it lists its points one by one, with their frames or spectra (USID); {EXPORT}."
        )
    return None


def _leads_outside(_: str, link: Any) -> bool | None:
    return isinstance(link, h5py.ExternalLink) or None


def _is_kept_outside(_: str, node: Any) -> bool | None:
    return (isinstance(node, h5py.Dataset) and bool(node.external or node.is_virtual)) or None


def _jpk_scan(measurement: Any, wanted: int | str | None, frame: int | None) -> Scan:
    """Each channel has a row for each point, from the bottom line, and a column for each frame."""
    groups = [group for name, group in measurement.items() if name.startswith("Channel_")]
    channels = [
        (
            _word(x.attrs["channel.fancy-name"])
            + " (retrace)" * (_word(x.attrs["retrace"]).lower() == "true"),
            _word(x.attrs[_SCALING + "unit.unit"]).replace("A", "amperes"),
        )
        for x in groups
    ]
    if not channels:
        raise FileError(f"it is a JPK file with no channel; {EXPORT}.")
    notes: list[str] = []
    index = choose_channel(channels, wanted, notes)
    group, (name, unit), plane = groups[index], channels[index], measurement.attrs
    if not metres(unit):
        raise no_lengths(name)
    nx, ny = (int(plane[f"{_GRID}{axis}length"]) for axis in "ij")
    (counts,) = (x for key, x in group.items() if key != "thumbnail" and len(x) == nx * ny)
    _, frames = counts.shape
    if frame is None and frames > 1:
        notes.append(f"Took frame 0 of {frames}; pass frame to choose one.")
    if not -frames <= (frame or 0) < frames:
        raise FileError(f"frame is {frame}, but it has {frames}; give 0 to {frames - 1}.")
    require_room(64 * nx * ny)
    gain, offset = (float(group.attrs[_SCALING + key]) for key in ("multiplier", "offset"))
    values = gain * as_float(np.asarray(counts[:, frame or 0])).reshape(ny, nx) + offset
    lx, ly = (float(plane[f"{_GRID}{axis}length"]) for axis in "uv")
    side_unit = _word(plane[_GRID + "unit.unit"])
    return Scan(values, (lx, ly), side_unit, side_unit, unit, frames=frames, notes=notes)


def _word(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
