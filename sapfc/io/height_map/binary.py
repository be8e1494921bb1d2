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
    """Lines of ``name = value``, one to four NULs up to a multiple of 4, then float32 rows."""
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
    values = _as_float(np.frombuffer(data, "<f4", offset=start).reshape(int(ny), int(nx)))
    size = None
    if "XReal" in fields or "YReal" in fields:
        size = _positive_field(fields, "XReal"), _positive_field(fields, "YReal")
    unit = (fields.get("XYUnits") or None) if size else None
    return Scan(values, size, unit, unit, fields.get("ZUnits") or None)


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


def parse_npy(data: bytes) -> Scan:
    """One real two-dimensional array. The header is checked before anything is allocated."""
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
    if len(sides) != 2 or min(sides) < 2:
        raise FileError(f"its array has shape {shape}; save one two-dimensional array.")
    needed, present = math.prod(sides) * dtype.itemsize, len(data) - stream.tell()
    if present != needed:
        raise FileError(
            f"its array takes {needed} bytes, but {present} follow the header; save it again."
        )
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return Scan(_as_float(values.reshape(sides, order="F" if fortran else "C")))


def _as_float(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):  # Signalling NaNs are holes like any other.
        return values.astype(float, order="C")
