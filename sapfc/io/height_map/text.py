"""The channels of a text file: its blocks of numbers, each under its own header."""

import itertools
import math
import re

import numpy as np

from ...errors import FileError
from .entries import Entry, entries, title
from .header import parse_header
from .layout import Wishes, scans_from_table
from .table import data_runs, parse_table
from .units import Scan

_FEWEST_ROWS_OF_BLOCK = 3


def scans_from_text(text: str, wishes: Wishes) -> list[Scan]:
    """Every channel, in the order of the file."""
    lines = re.split(r"\r*\n|\r", text)
    runs = data_runs(lines)
    footer = [entry.line for entry in entries(lines[runs[-1].stop :]) if entry.role]
    scans: list[Scan] = []
    inherited: list[Entry] = []
    start = 0
    for block in _blocks(lines, runs, wishes):
        above = [line for line in lines[start : block.start] if line.strip()]
        table = parse_table(lines, block, wishes.decimal)
        scans += scans_from_table(table, above, inherited, wishes)
        if not start:
            # Later blocks share the plane, and whatever is said before the first channel is named.
            stated = entries(above)
            named = next((i for i, entry in enumerate(stated) if entry.role == "channel"), 0)
            inherited = stated[:named] + [
                entry for entry in stated[named:] if "z" not in entry.axes
            ]
        start = block.stop
    for scan in scans:
        scan.doubts.extend(footer)
    return scans


def _blocks(lines: list[str], runs: list[range], wishes: Wishes) -> list[range]:
    """Join the runs of data lines that only a blank line or a remark divides."""
    gaps = [lines[a.stop : b.start] for a, b in itertools.pairwise(runs)]
    cuts = [any(entry.role for entry in entries(gap)) for gap in gaps]
    if gaps and not any(cuts) and _are_maps(lines, runs, gaps, wishes):
        return runs
    if any(cuts):
        cuts = [cut or any(map(title, gap)) for cut, gap in zip(cuts, gaps, strict=True)]
    starts = [runs[0], *itertools.compress(runs[1:], cuts)]
    ends = [*itertools.compress(runs, cuts), runs[-1]]
    return [range(a.start, b.stop) for a, b in zip(starts, ends, strict=True)]


def _are_maps(lines: list[str], runs: list[range], gaps: list[list[str]], wishes: Wishes) -> bool:
    """Whether each run is a whole map, though no header between them says so."""
    table = parse_table(lines, runs[0], wishes.decimal)
    rows, width = table.values.shape
    if rows > 1 and width > 2 and np.count_nonzero(np.ptp(table.values[:, :2], axis=0)) == 1:
        return False  # One scan line of points.
    if shape := wishes.shape or parse_header(lines[: runs[0].start], table, []).shape:
        return table.values.size == math.prod(shape)
    if all(any(map(title, gap)) for gap in gaps):
        return True
    if wishes.layout or len(set(map(len, runs))) > 1 or min(rows, width) < _FEWEST_ROWS_OF_BLOCK:
        return False
    if wishes.channel is None:
        raise FileError(
            f"it has {len(runs)} blocks of {rows} rows, the second from line {runs[1].start + 1}; "
            f"pass channel (0 to {len(runs) - 1}) to take one, or layout='matrix' to join them."
        )
    return True
