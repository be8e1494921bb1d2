"""The .sxm scans of Nanonis controllers."""

import math
import re

import numpy as np

from ...errors import FileError
from .binary import as_float
from .channels import choose_channel, no_lengths
from .units import Scan, metres

_END = re.compile(rb":SCANIT_END:\s*\x1a\x04")
_NUMBERS = {("FLOAT", "MSBFIRST"): ">f4", ("FLOAT", "LSBFIRST"): "<f4"}
_ORIGINS = {"down": "upper", "up": "lower"}
_PASSES = {"both": (False, True), "forward": (False,), "fwd": (False,)}
_PASSES |= {"backward": (True,), "bwd": (True,)}
_DAMAGED = "it is cut short or damaged, so copy it again in binary mode."


def parse_sxm(data: bytes, wanted: int | str | None) -> Scan:
    """A header of ``:NAME:`` lines with their values, then each pass in the order of the scan."""
    if not (end := _END.search(data)):
        raise FileError(f"its Nanonis header has no end; {_DAMAGED}")
    parts = re.split(r"(?m)^:([^\n]+):\r?$", data[: end.start()].decode("latin-1"))
    header = {name: value.strip() for name, value in zip(parts[1::2], parts[2::2], strict=True)}
    try:
        nx, ny = map(int, header["SCAN_PIXELS"].split())
        lx, ly = map(float, header["SCAN_RANGE"].split())
        dtype, origin = _NUMBERS[*header["SCANIT_TYPE"].split()], _ORIGINS[header["SCAN_DIR"]]
        passes = _passes(header["DATA_INFO"])
    except (KeyError, ValueError) as error:
        raise FileError(f"its Nanonis header is faulty at {error}; {_DAMAGED}") from None
    if not (passes and min(nx, ny) > 0 and 0 < lx < math.inf and 0 < ly < math.inf):
        raise FileError(f"its Nanonis header gives no channel or no size; {_DAMAGED}")
    needed, present = 4 * nx * ny * len(passes), len(data) - end.end()
    if present != needed:
        raise FileError(f"its channels take {needed} bytes, but it has {present}; {_DAMAGED}")

    channels = [(name + " (backward)" * backward, unit) for name, unit, backward in passes]
    if wanted is None and ("Z", "m") in channels:
        wanted = channels.index(("Z", "m"))
    notes: list[str] = []
    index = choose_channel(channels, wanted, notes)
    name, unit = channels[index]
    if not metres(unit):
        raise no_lengths(name)
    values = as_float(np.frombuffer(data, dtype, offset=end.end()).reshape(-1, ny, nx)[index])
    if passes[index][2]:
        values = values[:, ::-1]

    # The controller writes NaN for the points that it has not reached.
    lines = int(np.flatnonzero(~np.isnan(values).any(axis=1)).max(initial=-1)) + 1
    if lines < ny:
        notes.append(f"The scan was stopped after {lines} of {ny} lines, and the map has those.")
    return Scan(values[:lines], (lx, ly * lines / ny), "m", "m", unit, origin=origin, notes=notes)


def _passes(table: str) -> list[tuple[str, str, bool]]:
    """The name and unit of each stored image, and whether the tip moved from right to left."""
    names, *rows = (line.strip().split("\t") for line in table.splitlines() if line.strip())
    channels = (dict(zip(names, row, strict=False)) for row in rows)
    return [
        (channel["Name"], "amperes" if channel["Unit"] == "A" else channel["Unit"], backward)
        for channel in channels
        for backward in _PASSES[channel["Direction"]]
    ]
