"""The true size of a Bruker scan that is oblong, or that was stopped."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .units import Scan


def with_true_size(scan: Scan, data: bytes, image: Mapping[str, str]) -> Scan:
    """`image` is the channel's section of the header, with its names in lower case."""
    assert scan.size is not None
    (ny, nx), (lx, ly), planned = scan.values.shape, scan.size, _scan_list(data)
    is_whole_width = _number(planned, "samps/line") == nx
    lines = max(ny, _number(planned, "lines")) if is_whole_width else ny
    aspect, own_aspect = _aspect(planned), _aspect(image)
    if "slow axis size" in planned:
        # SurfaceTopography has allowed for a stop, unless the aspect ratio is 1:1.
        ly *= ny / lines if own_aspect == 1 else 1
    elif math.isclose(lx, ly):
        # Such a header repeats the fast side. A scan of square pixels may count its lines as if
        # it were square.
        lines = ny if lines == nx and math.isclose(aspect, nx / ny) else lines
        ly = lx / own_aspect if lines == ny else lx / aspect * ny / lines

    # A scan that was stopped may also keep all its lines, with one number in those never reached.
    values, valid = scan.values, _number(image, "valid data len y")
    varying = np.flatnonzero(np.ptp(values, axis=1))
    if 0 < valid < ny and len(varying) and np.ptp(varying) + 1 == valid:
        values = values[varying[0] : varying[-1] + 1]
    elif 0 < valid < ny:
        scan.notes.append(f"Only {valid:g} of its {ny} lines are marked as valid; crop the others.")
    if len(values) < lines:
        scan.notes.append(
            f"The scan was stopped after {len(values)} of {lines:g} lines, and the map has those."
        )
    is_tall = min(aspect, own_aspect) < 1 and "slow axis size" not in planned
    doubt = "Its aspect ratio is below 1:1, and Scan Size was taken for the fast side" * is_tall
    return replace(scan, values=values, size=(lx, ly * len(values) / ny), size_doubt=doubt)


def _scan_list(data: bytes) -> dict[str, str]:
    """The settings of the scan as it was planned."""
    section = re.search(rb"(?is)\\\*(?:Ciao scan|(?:NC )?AFM|STM) list(.*?)\\\*", data)
    lines = re.findall(r"\\([^:\n]+): ([^\r\n]*)", section[1].decode("latin-1") if section else "")
    return {name.lower(): value for name, value in lines}


def _number(section: Mapping[str, str], name: str) -> int:
    value = section.get(name, "").strip()
    return int(value) if value.isdecimal() else 0


def _aspect(section: Mapping[str, str]) -> float:
    """The fast side over the slow one."""
    sides = re.fullmatch(r"\s*(\d+\.?\d*):(\d+\.?\d*)\s*", section.get("aspect ratio", ""))
    return (float(sides[1]) or 1) / (float(sides[2]) or 1) if sides else 1
