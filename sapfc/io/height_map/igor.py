"""Igor waves of two dimensions, which may be one map or a table of curves."""

import io
from typing import Any

import numpy as np

from ...errors import FileError
from .binary import as_float
from .channels import choose_channel, no_lengths
from .layout import Wishes
from .units import Scan, corner, metres


def parse_wave(data: bytes, wishes: Wishes) -> Scan | None:
    """The map of a wave that SurfaceTopography has found intact. None if it has other dimensions.

    SurfaceTopography takes every square wave for a map and every other for curves. The units of
    the axes tell better.
    """
    from igor2.binarywave import load

    wave = load(io.BytesIO(data))["wave"]
    header, heights = wave["wave_header"], wave["wData"]
    if heights.ndim != 2:
        return None
    (nx, ny), (dx, dy) = heights.shape, header["sfA"][:2].tolist()
    x_unit, y_unit, unit = _units(wave)
    is_plane = metres(x_unit) and metres(y_unit)
    is_bare_square = nx == ny and not y_unit and (not x_unit or metres(x_unit))
    if not (is_plane or is_bare_square or wishes.layout == "matrix"):
        raise FileError(
            f"its axes are in {x_unit or 'no unit'} and {y_unit or 'no unit'}, like {ny} profiles "
            f"of {nx} points; export a map, or pass layout='matrix' if it is one."
        )
    name, notes = header["bname"].decode("latin-1"), list[str]()
    choose_channel([(name, unit)], wishes.channel if wishes.channel != "no name (1)" else 0, notes)
    if unit and not metres(unit):
        raise no_lengths(name)
    # Like SurfaceTopography, put the last line first, and let the heights' unit stand in.
    values, origin = as_float(heights.T[::-1]), corner(is_upper=dy > 0, is_right=dx < 0)
    x_unit, size = x_unit or unit, (nx * abs(dx), ny * abs(dy))
    return Scan(values, size, x_unit, y_unit or x_unit, unit or x_unit, origin=origin, notes=notes)


def _units(wave: Any) -> list[str]:
    """Those of x, y and the values. A unit of over three bytes is stored after the data."""
    header, (x_end, y_size) = wave["wave_header"], wave["bin_header"]["dimEUnitsSize"][:2]
    long = wave["dimension_units"]
    short = (b"".join(np.ravel(x)) for x in (*header["dimUnits"][:2], header["dataUnits"]))
    extended = long[:x_end], long[x_end : x_end + y_size], wave["data_units"]
    return [_unit(first or second) for first, second in zip(extended, short, strict=True)]


def _unit(stored: bytes) -> str:
    try:
        unit = stored.decode()
    except UnicodeDecodeError:
        unit = stored.decode("latin-1")
    return "amperes" if unit == "A" else unit
