"""Height maps in binary files: Gwyddion Simple Field and NumPy."""

import io
import math
import tokenize
import warnings

import numpy as np

from ...errors import FileError
from .units import Scan

GSF_MAGIC = b"Gwyddion Simple Field 1.0"
NPY_MAGIC = b"\x93NUMPY"


def parse_gsf(data: bytes) -> Scan:
    """Lines of ``name = value``, one to four NULs up to a multiple of 4, then rows from the top."""
    if data.startswith(GSF_MAGIC + b"\r"):
        raise FileError(
            "its line ends were converted, which damages the binary heights; copy it again in "
            "binary mode."
        )
    header = data.partition(b"\0")[0]
    try:
        text = header.decode()
    except UnicodeDecodeError:
        text = header.decode("latin-1")
    pairs = (line.partition("=") for line in text.split("\n"))
    fields = {name.strip(): value.strip() for name, _, value in pairs}
    nx, ny = (_positive_field(fields, name) for name in ("XRes", "YRes"))
    if not (nx.is_integer() and ny.is_integer()):
        raise FileError(f"XRes and YRes are {nx:g} and {ny:g}; they must be whole numbers.")
    start = len(header) + 4 - len(header) % 4
    if len(data) - start != 4 * nx * ny:
        raise FileError(
            f"{nx:g} × {ny:g} heights take {4 * nx * ny:.0f} bytes after the padded header, but it "
            f"has {max(0, len(data) - start)}; it is cut short or damaged, so export it again."
        )
    values = as_float(np.frombuffer(data, "<f4", offset=start).reshape(int(ny), int(nx)))
    lx, ly = (_positive_field(fields, n) if n in fields else 0.0 for n in ("XReal", "YReal"))
    size = (lx or ly * nx / ny, ly or lx * ny / nx) if lx or ly else None
    unit = (fields.get("XYUnits") or None) if size else None
    height_unit, name = fields.get("ZUnits") or None, fields.get("Title", "")
    scan = Scan(values, size, unit, unit, height_unit, name=name, origin="upper")
    if size and not (lx and ly):
        scan.notes.append(
            f"Its header has no {'YReal' if lx else 'XReal'}, so the pixels were taken to be "
            "square; pass size if they are not."
        )
    return scan


def _positive_field(fields: dict[str, str], name: str) -> float:
    if name not in fields:
        raise FileError(f"its header has no {name}; export it again.")
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise FileError(f"{name} is {fields[name][:40]!r}; it must be a number above zero.")
    return value


def parse_npy(data: bytes) -> np.ndarray:
    """One real matrix or row. The header is checked before anything is allocated."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(stream) == (1, 0):
                shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    except (ValueError, TypeError, LookupError, SyntaxError, tokenize.TokenError) as error:
        raise FileError(f"its NumPy header is damaged ({error}); save it again.") from None
    if dtype.kind not in "iuf":
        raise FileError(f"it holds {dtype} values; save an array of real numbers.")
    sides = tuple(side for side in shape if side != 1)
    if len(sides) not in (1, 2) or min(sides) < 2:
        raise FileError(f"its array has shape {shape}; save one two-dimensional array.")
    needed, present = math.prod(sides) * dtype.itemsize, len(data) - stream.tell()
    if present != needed:
        raise FileError(
            f"its array takes {needed} bytes, but {present} follow the header; save it again."
        )
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return np.atleast_2d(as_float(values.reshape(sides, order="F" if fortran else "C")))


def require_room(needed: float) -> None:
    """Refuse a file whose reading takes more bytes than are free."""
    from ..._engine.machine.memory import available_memory

    if needed > (available := available_memory()):
        raise FileError(
            f"reading it needs {needed / 1e9:,.2f} GB of memory and {available / 1e9:,.2f} GB are "
            "available; export a piece of the scan, as .gsf or .npy."
        )


def as_float(values: np.ndarray) -> np.ndarray:
    """A copy in double precision."""
    with np.errstate(invalid="ignore", over="ignore"):  # Signalling NaNs are holes like any other.
        return values.astype(float, order="C")
