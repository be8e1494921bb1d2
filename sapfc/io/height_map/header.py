"""The size, units and column names in the lines above a table."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ...errors import FileError
from .table import Table, split, to_floats
from .units import metres

_WIDTH = "width breite largeur larghezza ancho anchura largura šířka szerokość ширина 幅 宽度"
_HEIGHT = "height höhe hoehe hauteur altezza alto altura výška wysokość высота 高さ 高度"
_ROLES = {
    **dict.fromkeys([*_WIDTH.split(), "xreal", "xsize", "sizex", "xlength", "lx"], "x"),
    **dict.fromkeys([*_HEIGHT.split(), "yreal", "ysize", "sizey", "ylength", "ly"], "y"),
    **dict.fromkeys(["valueunits", "valueunit", "zunits", "zunit", "heightunit"], "z"),
    **dict.fromkeys(["lateralunits", "xyunits"], "xy"),
    **dict.fromkeys(["unit", "units"], "xyz"),
    "scansize": "side",
}
_ENTRY = re.compile(r"([^:=]+)[:=](.*)")
_QUANTITY = re.compile(r"([-+]?[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)[\s,;]*(\D*)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_COLUMN = re.compile(r"(x|y|z|h|height)(?:[\s_/]+(?:in )?(\S+))?", re.IGNORECASE)
_PADDING = ' \t,;|"#%!/'


@dataclass(frozen=True)
class Header:
    """What the header says; `columns` are the places of x, y and z, if it names them."""

    size: tuple[float, float] | None
    units: tuple[str | None, str | None, str | None]
    columns: tuple[int, int, int] | None


def parse_header(table: Table) -> Header:
    """Read Gwyddion's ``name: value`` lines, in any language, and a row of column names."""
    for line_number, line in table.remarks:
        if any(_role(name) == "x" for name, _ in _entries([line])):
            raise FileError(
                f"line {line_number} starts another header; export each channel to its own file, "
                "with the header on top."
            )
    entries = _entries(table.header)
    found = _by_position(entries) | {_role(name): value for name, value in entries}
    size = None
    x_unit = y_unit = found.get("xy") or found.get("xyz")
    width, height = (found.get(axis) or found.get("side") for axis in "xy")
    if width and height:
        (lx, unit_of_lx), (ly, unit_of_ly) = (_length(v, table.decimal) for v in (width, height))
        size, x_unit, y_unit = (lx, ly), unit_of_lx or x_unit, unit_of_ly or y_unit
    elif width:
        raise FileError("its header gives a width but no height; add a line like '# Height: 5 µm'.")
    elif height and "z" in found:
        raise FileError("its header gives a height but no width; add a line like '# Width: 5 µm'.")
    columns, (x, y, z) = _columns(table)
    units = x or x_unit, y or y_unit, z or found.get("z") or found.get("xyz")
    return Header(size, units, columns)


def _entries(lines: list[str]) -> list[tuple[str, str]]:
    entries = []
    for line in lines:
        if entry := _ENTRY.match(unicodedata.normalize("NFKC", line).replace('"', "")):
            name, value = entry[1].strip(_PADDING), entry[2].strip(_PADDING)
            if (bracketed := _BRACKETED.fullmatch(name)) and metres(bracketed[2]):
                name, value = bracketed[1], f"{value} {bracketed[2]}"
            entries.append((name, value))
    return entries


def _role(name: str) -> str | None:
    return _ROLES.get(re.sub(r"[\W_]", "", name.lower()))


def _by_position(entries: list[tuple[str, str]]) -> dict[str | None, str]:
    """Gwyddion ends its header with width, height and value unit, whatever it calls them."""
    if len(entries) < 3:
        return {}
    names, (width, height, unit) = zip(*entries[-3:], strict=True)
    in_order = all(_role(name) in (None, role) for name, role in zip(names, "xyz", strict=True))
    lengths = [_QUANTITY.fullmatch(value) for value in (width, height)]
    if in_order and all(match and match[2] for match in lengths) and re.fullmatch(r"\D{,9}", unit):
        return {"x": width, "y": height, "z": unit}
    return {}


def _length(text: str, decimal: str | None) -> tuple[float, str]:
    """The number and the unit of a side."""
    match = _QUANTITY.fullmatch(text)
    readings = {}
    for mark in ".," if match else "":
        if match and (value := to_floats([match[1]], mark)) is not None:
            readings[mark] = float(value[0])
    if not match or not readings or not all(0 < v < math.inf for v in readings.values()):
        raise FileError(f"its header gives a side as {text[:40]!r}; write it like '12.5 µm'.")
    if len(readings) == 1:
        return readings.popitem()[1], match[2]
    if "," not in match[1]:
        return readings["."], match[2]
    if decimal is None:
        raise FileError(
            f"the comma of {text!r} in its header may mark decimals or thousands; pass "
            "decimal=',' or decimal='.'."
        )
    return readings[decimal], match[2]


def _columns(table: Table) -> tuple[tuple[int, int, int] | None, list[str | None]]:
    """The places and units of the columns named x, y and z; units may have a row of their own."""
    rows = [_cells(line, table.separator) for line in table.header[-3:]]
    rows = [row for row in rows if len(row) == table.values.shape[1]]
    for number, row in enumerate(rows):
        places: dict[str, int] = {}
        units: list[str | None] = []
        for place, cell in enumerate(row):
            bracketed = _BRACKETED.fullmatch(cell)
            name = _COLUMN.fullmatch(bracketed[1] if bracketed else cell)
            suffix = name[2] if name and name[2] and metres(name[2]) else None
            units.append(bracketed[2] if bracketed else suffix)
            if name:
                places.setdefault(name[1].lower() if name[1] in "xXyY" else "z", place)
        if len(row) == 3 and {"x", "y"} <= places.keys():
            places["z"] = 3 - places["x"] - places["y"]
        if len(places) == 3:
            x, y, z = (places[axis] for axis in "xyz")
            for below in rows[number + 1 :]:
                if metres(below[x].strip("()[]")):
                    units = [cell.strip("()[]") for cell in below]
            return (x, y, z), [units[x], units[y], units[z]]
        if len(row) == 3 and all(unit and metres(unit) for unit in units):
            return None, units
    return None, [None, None, None]


def _cells(line: str, separator: str | None) -> list[str]:
    line = line.lstrip("#%!/ ").rstrip(" \t,;|")
    if separator is None or separator not in line:
        # numpy.savetxt separates the names as its caller typed them, not as it does the numbers.
        return re.findall(r"[^\s,;\"(\[]*\s*[(\[][^)\]]*[)\]]|[^\s,;\"]+", line)
    return split(line, separator)
