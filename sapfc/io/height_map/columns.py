"""The names and units in the rows above a table's columns."""

import re
from dataclasses import dataclass, field

from .entries import with_unit
from .table import Table, split
from .units import metres

_AXIS = re.compile(r"(?i)(x|y|z|h|height)(?:[\s_/]+\S+)?")
_WORDS_WITH_UNITS = re.compile(r"[^\s,;\"(\[]*\s*[(\[][^)\]]*[)\]]|[^\s,;\"]+(?: in \w+)?")


@dataclass(frozen=True)
class Columns:
    """The name and unit of each column, the places of x, y and z, and the lines that say so."""

    names: list[str]
    units: list[str | None]
    places: dict[str, int] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)

    @property
    def are_points(self) -> bool:
        return len(self.names) > 2 and {"x", "y"} <= self.places.keys()


def parse_columns(above: list[str], table: Table) -> Columns:
    """Read a row of names among the last lines; units may have a row of their own."""
    width = table.values.shape[1]
    columns = Columns([""] * width, [None] * width)
    for line in above[-3:]:
        cells = _cells(line, table.separator, width)
        if not cells or re.search(r"[:=]", line) or any(re.match(r"[-+.]?\d", c) for c in cells):
            continue
        bare = [cell.strip("()[]") for cell in cells]
        if columns.lines and metres(bare[columns.places.get("x", 0)]):
            return Columns(columns.names, [*bare], columns.places, [*columns.lines, line])
        if not columns.are_points:
            names, units = map(list, zip(*map(with_unit, cells), strict=True))
            places: dict[str, int] = {}
            for place, name in enumerate(names):
                if axis := _AXIS.fullmatch(name):
                    places.setdefault(axis[1].lower() if axis[1] in "xXyY" else "z", place)
            if all(map(metres, bare)):
                names, units = [""] * width, [*bare]
            columns = Columns(names, units, places, [line])
    return columns


def _cells(line: str, separator: str | None, width: int) -> list[str] | None:
    """The line as `width` cells. Names are often separated otherwise than the numbers below."""
    line = line.lstrip("#%!/ ").rstrip(" \t,;|")
    cells = split(line, separator) if separator and separator in line else []
    ways = (
        cells,
        [cell for cell in cells if cell],
        _WORDS_WITH_UNITS.findall(line),
        re.split(r"\s*[\t,;|]\s*|\s{2,}", line.replace('"', "")),
    )
    return next((way for way in ways if len(way) == width), None)
