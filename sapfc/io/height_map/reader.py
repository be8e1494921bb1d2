"""Open a height map of any supported format, and put it in metres."""

import os
import re
import stat
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ... import _checks
from ...errors import FileError, InputError, warn
from . import formats
from .binary import GSF_MAGIC, NPY_MAGIC, parse_gsf, parse_npy, require_room
from .channels import choose_channel
from .instruments import read_instrument
from .layout import Wishes, scans_from_table
from .nanonis import parse_sxm
from .surface import PIXEL, HeightMap, describe_holes
from .table import Table, decode
from .text import scans_from_text
from .units import EXPORT, KNOWN_UNITS, ORIGINS, PIXELS, Scan, metres

# Peak memory: copies of a binary file, and the Python strings that hold each number of a text.
_BINARY_COPIES, _BYTES_PER_NUMBER = 10, 250
_SAMPLE_BYTES = 2**16
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\x89PNG": f"a PNG picture; {EXPORT}",
    b"\xff\xd8\xff": f"a JPEG picture; {EXPORT}",
    b"GWYOGwy": "in Gwyddion's old format; open it in Gwyddion 2, and save it again",
}
# Values in "A" that all stay below this are a current in amperes, not heights in ångström.
_LARGEST_CURRENT = 1e-3
_MOST_QUOTED = 4
# In metres: no microscope scans a longer side, or takes a finer step.
_LONGEST_SIDE, _FINEST_STEP = 0.9, 1e-14


def read_height_map(
    path: str | os.PathLike[str],
    *,
    size: Sequence[float] | None = None,
    unit: str | None = None,
    height_unit: str | None = None,
    missing: float | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    channel: int | str | None = None,
    shape: Sequence[int] | None = None,
    origin: str | None = None,
    frame: int | None = None,
) -> HeightMap:
    """Read a text map, x y z columns, .gsf, .npy or an instrument's file, told apart by content.

    Most instruments' formats need the extra ``sapfc[instruments]``. Holes become NaN and are
    reported by a warning, as are header lines that seem to matter and are not understood. Each
    option overrides what the file says.

    Args:
        path: a local file.
        size: the width and height (lx, ly) of the scan, in `unit`, or else in the file's own unit.
        unit: the unit of lengths in the plane, such as "nm"; also that of the heights, if neither
            the file nor `height_unit` gives theirs.
        height_unit: the unit of the heights.
        missing: the number that marks a hole, such as -9999.
        layout: "matrix" or "xyz".
        decimal: the decimal mark, "." or ",".
        encoding: the encoding of a text file, such as "cp1251".
        channel: the name of a channel, or its number from 0. The default is the height channel.
        shape: the numbers of (rows, columns), for heights listed on one line or in one column,
            one row of the map after the other.
        origin: "upper" if the first row is the top line of the scan, or "lower" if it is the bottom
            one. Add " right" if the rows run from right to left.
        frame: which frame of a series to read, from 0; −1 is the last.

    Returns:
        The heights h[row, column] and the size of the scan, in metres where units are known.

    Examples:
        >>> np.savetxt("scan.txt", np.arange(12.0), header="Pixel size: 5 nm\\nZ unit: nm")
        >>> sapfc.read_height_map("scan.txt", shape=(3, 4))
        <HeightMap: 4 x 3 pixels, 2e-08 x 1.5e-08 m, 0 missing>
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    for name, value in (("unit", unit), ("height_unit", height_unit)):
        if value is not None and metres(_checks.instance(name, value, str)) is None:
            raise InputError(f"{name} is {value!r}; choose from {KNOWN_UNITS}.")
    if layout is not None:
        _checks.choice("layout", layout, ("matrix", "xyz"))
    if decimal is not None:
        _checks.choice("decimal", decimal, (".", ","))
    if encoding is not None:
        _checks.instance("encoding", encoding, str)
    if channel is not None and not isinstance(channel, str):
        channel = _checks.integer("channel", channel, minimum=0)
    if shape is not None:
        ny, nx = (
            _checks.integer("shape", n, minimum=2) for n in _checks.array("shape", shape, (2,))
        )
    if origin is not None:
        _checks.choice("origin", origin, ORIGINS)
    if frame is not None:
        frame = _checks.integer("frame", frame, minimum=-(2**62))
    wishes = Wishes(layout, None if shape is None else (ny, nx), decimal, channel, frame)
    try:
        scan = _parse(_contents(Path(path)), Path(path), wishes, encoding)
        if wishes.shape not in (None, scan.values.shape):
            raise FileError(f"its map has the shape {scan.values.shape}; leave shape out.")
        if scan.frames == 1 and frame not in (None, 0, -1):
            raise FileError("it has no series of frames; leave frame out, or pass channel.")
        if missing is not None:
            scan.values[_equals_marker(scan.values, _checks.number("missing", missing))] = np.nan
        height_map = _in_metres(
            replace(scan, origin=origin or scan.origin), size, unit, height_unit
        )
    except FileError as error:
        raise FileError(f"Cannot read the height map {os.fspath(path)}: {error}") from None

    if (size is None or unit is None) and (doubt := _size_doubt(height_map) or scan.size_doubt):
        scan.notes.append(f"{doubt}. It was read as {height_map}; pass size and unit to settle it.")
    if not (origin or scan.origin):
        scan.notes.append(
            "It is not known which line this format stores first, so the surface may be mirrored. "
            "Compare it with the instrument's picture, and pass origin='lower' (as now) or 'upper'."
        )
    notes = [f"{os.fspath(path)}: {note}" for note in scan.notes]
    unclear = scan.doubts if size is None or height_unit is None else []
    if not height_map.unit == height_map.height_unit == "m":
        unclear = unclear + scan.hints
    if quoted := [repr(line.strip()[:100]) for line in dict.fromkeys(unclear)]:
        notes.append(
            f"{os.fspath(path)} seems to state a size, a unit, a factor or a shape that was not "
            f"understood, or is contradicted: {', '.join(quoted[:_MOST_QUOTED])}"
            f"{' and more' * (len(quoted) > _MOST_QUOTED)}. It was read as {height_map}; pass "
            "size, unit and height_unit to settle them."
        )
    if height_map.holes.any():
        notes.append(
            f"{os.fspath(path)} has {describe_holes(height_map.holes)}. They are NaN until "
            "to_surface is given fill=True."
        )
    for note in notes:
        warn(note)
    return height_map


def _contents(path: Path) -> bytes:
    if re.match(r"[a-zA-Z][\w+.-]+:/", str(path)) and not os.path.exists(path):
        raise FileError("it is an address, and only local files are read; download it first.")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError("it is not a regular file; name the file that holds the map.")
        with path.open("rb") as file:
            start, needed = file.read(_SAMPLE_BYTES), _BINARY_COPIES * status.st_size
            if not start.startswith((GSF_MAGIC, NPY_MAGIC)):
                density = len(re.findall(rb"\d[^\s,;|]*", start)) / max(1, len(start))
                needed = max(needed, int(_BYTES_PER_NUMBER * density * status.st_size))
            require_room(needed)
            return start + file.read()
    except (OSError, ValueError) as error:
        raise FileError(f"{getattr(error, 'strerror', error)}; check the path.") from None


def _parse(data: bytes, path: Path, wishes: Wishes, encoding: str | None) -> Scan:
    for magic, description in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise FileError(f"it is {description}.")
    if data.startswith(GSF_MAGIC):
        scans = [parse_gsf(data)]
    elif data.startswith(NPY_MAGIC):
        scans = scans_from_table(Table(parse_npy(data)), [], [], wishes)
    elif (found := formats.recognised(data)) or (text := decode(data, encoding)) is None:
        return _of_instrument(data, path, found, wishes)
    elif text.lstrip().startswith(GSF_MAGIC.decode()):
        raise FileError(
            "it is a .gsf file that was saved as text, which damages it; export it again."
        )
    else:
        scans = scans_from_text(text, wishes)
    notes: list[str] = []
    scan = scans[choose_channel([(s.name, s.height_unit) for s in scans], wishes.channel, notes)]
    scan.notes.extend(notes)
    return scan


def _of_instrument(data: bytes, path: Path, found: formats.Format | None, wishes: Wishes) -> Scan:
    if found is formats.NANONIS:
        return parse_sxm(data, wishes.channel)
    # HDF5's signature may also follow a block of the user's, as in MATLAB's files.
    if b"\x89HDF\r\n" in data:
        from .hdf5 import parse_hdf5

        if scan := parse_hdf5(data, wishes.channel, wishes.frame):
            return scan
    return read_instrument(data, path, found, wishes)


def _size_doubt(height_map: HeightMap) -> str:
    steps = np.divide(height_map.size, height_map.values.shape[::-1])
    is_possible = max(height_map.size) < _LONGEST_SIDE and steps.min() > _FINEST_STEP
    return "" if is_possible or height_map.unit != "m" else "No microscope scans such a size"


def _equals_marker(values: _checks.Reals, marker: float) -> np.ndarray:
    """True at the marker, also where it was stored in single precision."""
    with np.errstate(over="ignore"):
        return (values == marker) | (values == float(np.float32(marker)))


def _in_metres(
    scan: Scan, size: Sequence[float] | None, unit: str | None, height_unit: str | None
) -> HeightMap:
    ny, nx = scan.values.shape
    if min(ny, nx) < 2:
        raise FileError(f"it has {ny} rows of {nx} values; a map needs at least two of each.")
    if not np.isfinite(scan.values).any():
        raise FileError("every height is missing; check the export.")
    sides = scan.size if size is None else _checks.array("size", size, (2,)).tolist()
    in_pixels = all((name or "").lower() in PIXELS for name in (scan.x_unit, scan.y_unit))
    if size is not None and unit is None and (in_pixels or scan.x_unit != scan.y_unit):
        raise InputError("The file's units do not settle that of size; pass unit as well.")
    largest = np.nanmax(np.abs(scan.values)) * abs(scan.unit_multiple)
    if scan.height_unit == "A" and not height_unit and 0 < largest < _LARGEST_CURRENT:
        raise FileError(
            f"its values reach {largest:.3g} A, like a current; export the height channel, or pass "
            "height_unit='Å' if they are ångström."
        )
    z = _factor(height_unit or scan.height_unit or unit, "heights", "height_unit")
    with np.errstate(invalid="ignore", over="ignore"):
        values = scan.values * (z or 1.0) * (1.0 if height_unit else scan.unit_multiple)
    in_space = partial(
        HeightMap, values=values, height_unit="m" if z else None, origin=scan.origin or "lower"
    )
    if sides is None or (in_pixels and unit is None):
        return in_space(size=(nx, ny), unit=PIXEL)
    x, y = (_factor(unit or name, "sides", "unit") for name in (scan.x_unit, scan.y_unit))
    if (x is None) != (y is None):
        raise FileError("it gives the unit of only one side; add the other, or pass unit.")
    lx, ly = sides[0] * (x or 1.0), sides[1] * (y or 1.0)
    return in_space(size=(lx, ly), unit="m" if x else None)


def _factor(unit: str | None, what: str, option: str) -> float | None:
    if not unit:
        return None
    if (factor := metres(unit)) is None:
        hint = "" if unit.isascii() else " If the unit is garbled, pass the file's encoding."
        raise FileError(
            f"its {what} are in {unit[:40]!r}, which is no known length ({KNOWN_UNITS}); export "
            f"the height channel, or pass {option}.{hint}"
        )
    return factor
