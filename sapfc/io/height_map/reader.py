"""Open a height map of any supported format, and put it in metres."""

import os
import re
import stat
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ... import _checks
from ...errors import FileError, InputError, SapfcWarning
from .binary import GSF_MAGIC, NPY_MAGIC, parse_gsf, parse_npy
from .layout import scan_from_array, scan_from_table
from .surface import PIXEL, HeightMap, describe_holes
from .table import decode, parse_table
from .units import KNOWN_UNITS, Scan, metres

# Peak memory: copies of a binary file, and the Python strings that hold each number of a text.
_BINARY_COPIES, _BYTES_PER_NUMBER = 10, 250
_SAMPLE_BYTES = 2**16
_OTHER_FORMATS = {
    b"GWYP": "a native Gwyddion file",
    b"PK\x03\x04": "a ZIP archive, such as .npz or .xlsx",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"II*\0": "a TIFF picture",
    b"MM\0*": "a TIFF picture",
    b"\x89HDF": "an HDF5 file",
}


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
) -> HeightMap:
    """Read Gwyddion text or .gsf, a plain matrix, x y z columns or .npy, told apart by content.

    Holes become NaN and are reported by a warning. Each option overrides what the file says.

    Args:
        path: the file.
        size: the width and height of the scan, in `unit`, or else in the file's own unit.
        unit: the unit of lengths in the plane, such as "nm"; also that of the heights, if neither
            the file nor `height_unit` gives theirs.
        height_unit: the unit of the heights.
        missing: the number that marks a hole, such as -9999.
        layout: "matrix" or "xyz".
        decimal: the decimal mark, "." or ",".
        encoding: the encoding of a text file, such as "cp1251".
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
    try:
        scan = _parse(_contents(Path(path)), layout, decimal, encoding)
        if missing is not None:
            scan.values[_equals_marker(scan.values, _checks.number("missing", missing))] = np.nan
        height_map = _in_metres(scan, size, unit, height_unit)
    except FileError as error:
        raise FileError(f"Cannot read the height map {os.fspath(path)}: {error}") from None
    if height_map.holes.any():
        warnings.warn(
            f"{os.fspath(path)} has {describe_holes(height_map.holes)}. They are NaN until "
            "to_surface is given fill=True.",
            SapfcWarning,
            stacklevel=2,
        )
    return height_map


def _contents(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError("it is not a regular file; name the file that holds the map.")
        with path.open("rb") as file:
            _require_room(file.read(_SAMPLE_BYTES), status.st_size)
            file.seek(0)
            return file.read()
    except (OSError, ValueError) as error:
        raise FileError(f"{getattr(error, 'strerror', error)}; check the path.") from None


def _require_room(start: bytes, file_size: int) -> None:
    from ..._engine.machine.memory import available_memory

    needed = _BINARY_COPIES * file_size
    if not start.startswith((GSF_MAGIC, NPY_MAGIC)):
        numbers = len(re.findall(rb"\d[^\s,;|]*", start)) * file_size // max(1, len(start))
        needed = max(needed, _BYTES_PER_NUMBER * numbers)
    if needed > (available := available_memory()):
        raise FileError(
            f"reading it needs {needed / 1e9:,.2f} GB of memory and {available / 1e9:,.2f} GB are "
            "available; export a piece of the scan, as .gsf or .npy."
        )


def _parse(data: bytes, layout: str | None, decimal: str | None, encoding: str | None) -> Scan:
    if data.startswith(GSF_MAGIC):
        return parse_gsf(data)
    if data.startswith(NPY_MAGIC):
        return scan_from_array(parse_npy(data).values, layout)
    for magic, description in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise FileError(f"it is {description}; export the map as text, .gsf or .npy.")
    text = decode(data, encoding)
    if text.lstrip().startswith(GSF_MAGIC.decode()):
        raise FileError(
            "it is a .gsf file that was saved as text, which damages it; export it again."
        )
    return scan_from_table(parse_table(text, decimal), layout)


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
    in_pixels = {(name or "").lower() for name in (scan.x_unit, scan.y_unit)} <= {"px", "pixels"}
    if size is not None and unit is None and (in_pixels or scan.x_unit != scan.y_unit):
        raise InputError("The file's units do not settle that of size; pass unit as well.")
    z = _factor(height_unit or scan.height_unit or unit, "heights", "height_unit")
    with np.errstate(invalid="ignore"):
        values = scan.values * (z or 1.0)
    z_unit = "m" if z else None
    if sides is None or (in_pixels and unit is None):
        return HeightMap(values=values, size=(nx, ny), unit=PIXEL, height_unit=z_unit)
    x, y = (_factor(unit or name, "sides", "unit") for name in (scan.x_unit, scan.y_unit))
    if (x is None) != (y is None):
        raise FileError("it gives the unit of only one side; add the other, or pass unit.")
    lx, ly = sides[0] * (x or 1.0), sides[1] * (y or 1.0)
    return HeightMap(values=values, size=(lx, ly), unit="m" if x else None, height_unit=z_unit)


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
