"""The size, shape and units that a header states, and the lines that were not understood."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...errors import FileError
from .entries import Entry, entries, plain, title, with_unit
from .table import Table, to_floats
from .units import PIXELS, metres

_QUANTITY = re.compile(r"([-+]?[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)[\s,;|]*(\D*)")
_BETWEEN_TWO = re.compile(r"(?i)\s*(?:(?<!p)x|[×*]|by|[,;]\s|[;\t]|(?<=\d) )\s*(?=\.?\d)")
_PER_PIXEL = re.compile(r"(?i)\s*(?:/|per )\s*(?:px|pixel|point|lsb|digit|count|bit)$")
_ABOUT_SCALE = re.compile(r"(?i)factor|scal(e|ing)|multipl|calibr|conver|aspect")
_ABOUT_SIZE = re.compile(
    r"(?i)size|width|length|extent|dimension|pixel|step|pitch|spacing|resolution|shape|\d\s*[x×]\s*\d"
)
_ELSEWHERE = re.compile(r"(?i)offset|position|origin|cent(er|re)|radius|file.?size")
_GWYDDION = [("side", "x"), ("side", "y"), ("unit", "z")]
_SPIP, _ESRI = r"File Format\s*=\s*ASCII", r"(?i:yll(corner|center))"


class Quantity(NamedTuple):
    number: float
    unit: str
    line: str


@dataclass
class Header:
    """What the lines above a table say. Pairs are (x, y), but `shape` is (rows, columns)."""

    name: str = ""
    shape: tuple[int, int] | None = None
    shape_lines: list[str] = field(default_factory=list)
    sides: tuple[Quantity, Quantity] | None = None
    steps: tuple[Quantity, Quantity] | None = None
    units: dict[str, str] = field(default_factory=dict)
    factor: float = 1.0
    unit_multiple: float = 1.0
    missing: float | None = None
    origin: str = "lower"
    # Lines that may change the result, and lines that matter only while something is unknown.
    doubts: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)


def parse_header(lines: list[str], table: Table, inherited: list[Entry]) -> Header:
    """Obey the `inherited` statements and then those of `lines`; the last of a kind counts."""
    own = _by_position(entries(lines))
    restated = {(entry.role, entry.axes) for entry in own}
    stated = [e for e in inherited if (e.role, e.axes) not in restated] + own
    # A statement about one axis outranks one about several.
    stated = sorted((entry for entry in stated if entry.role), key=lambda entry: -len(entry.axes))
    header = Header(units=_units_of_format(lines, stated), origin=_origin_of_format(lines, own))
    lateral: dict[tuple[str, str], list[Quantity]] = {}
    for entry in stated:
        if entry.role == "unit" and entry.value:
            header.units |= dict.fromkeys(entry.axes, entry.value.strip("[]()"))
        elif entry.role not in ("unit", "") and entry.axes != "z":
            read = _lateral(entry, table.decimal)
            for role, axis, quantity in read:
                lateral.setdefault((role, axis), []).append(quantity)
            if not read:
                header.hints.append(entry.line)
    if "x" in header.units:
        header.units.setdefault("y", header.units["x"])
    _settle_plane(header, lateral, stated, table)
    _settle_heights(header, stated, table.decimal)

    understood = {entry.line for entry in stated}
    for line in (line for line in lines if line not in understood):
        text = plain(line)
        if named := title(line):
            header.name = header.name or named[0]
            if named[1] and metres(named[1]):
                header.units.setdefault("z", named[1])
                continue
        lengths = any(metres(word) for word in re.findall(r"[^\W\d_]{2,}|Å|(?<=\d )m\b", text))
        numbers = bool(re.search(r"\d", text))
        if numbers and _ABOUT_SCALE.search(text):
            header.doubts.append(line)
        elif (lengths or (numbers and _ABOUT_SIZE.search(text))) and not _ELSEWHERE.search(text):
            header.hints.append(line)
    return header


def _by_position(stated: list[Entry]) -> list[Entry]:
    """Gwyddion ends its header with width, height and value unit, whatever it calls them."""
    if len(stated) < 3 or any(e.role in ("side", "length", "step") for e in stated[:-3]):
        return stated
    width, height, unit = last = stated[-3:]
    roles = ("side", "x"), ("side", "y"), ("unit", unit.axes or "z")
    lengths = [_QUANTITY.fullmatch(entry.value) for entry in (width, height)]
    if (
        all(not e.role or (e.role, e.axes) == role for e, role in zip(last, roles, strict=True))
        and all(match and match[2] for match in lengths)
        and re.fullmatch(r"\D{,9}", unit.value)
        and (metres(unit.value) or "#" in unit.line)
        and (width.role or height.role or not unit.role)
        and not any(
            words.search(width.name) for words in (_ELSEWHERE, _ABOUT_SIZE) if not width.role
        )
    ):
        placed = zip(last, roles, strict=True)
        return stated[:-3] + [replace(e, role=role, axes=axes) for e, (role, axes) in placed]
    return stated


def _units_of_format(lines: list[str], stated: list[Entry]) -> dict[str, str]:
    """The units that a format prescribes, and so does not state."""
    top = plain(lines[0]) if lines else ""
    if re.match(r"a(ISO|BCR)-\d", top):
        return dict.fromkeys("xyz", "m")
    names = {entry.name for entry in stated}
    return dict.fromkeys("xy", "nm") if _has_line(lines, _SPIP) and "xlength" in names else {}


def _origin_of_format(lines: list[str], own: list[Entry]) -> str:
    """Gwyddion, SPIP and Esri write the top line first. Any other table is taken as y rising."""
    is_gwyddion = any(
        [(x.role, x.axes) for x in three if "#" in x.line] == _GWYDDION
        and (three[2].name == "valueunits" or three[0].name != "width")
        for three in zip(own, own[1:], own[2:], strict=False)
    )
    return "upper" if is_gwyddion or _has_line(lines, f"{_SPIP}|{_ESRI}") else "lower"


def _has_line(lines: list[str], pattern: str) -> bool:
    return any(re.match(pattern, plain(line)) for line in lines)


def _lateral(entry: Entry, decimal: str | None) -> list[tuple[str, str, Quantity]]:
    """A statement as a "length", "count" or "step" along each of its axes; none if unclear."""
    text = re.sub(r"[()\[\]]", "", entry.value)
    parts = _BETWEEN_TWO.split(text) if len(entry.axes) == 2 else [text]
    if grouped := re.fullmatch(r"(\d{1,3}) (\d{3})\D*", text):
        if grouped[2].startswith("0"):
            parts = [text]
        elif len(parts) == 2 and grouped[1] != grouped[2] and "\\" not in entry.line:
            return []  # Two sides as Nanoscope writes them, or one with its thousands set off?
    read = [_quantity(part, entry.line, decimal) for part in parts]
    quantities = [q for q in read if q and 0 < q.number < math.inf]
    if len(quantities) != len(parts) or len(parts) > 2:
        if entry.role == "side" and entry.value:
            raise FileError(f"its header gives a side as {text[:40]!r}; write it like '12.5 µm'.")
        return []
    unit = _PER_PIXEL.sub("", quantities[-1].unit)
    in_pixels = unit.lower() in (*PIXELS, "points")
    whole = all(q.number.is_integer() for q in quantities)
    role = entry.role
    if unit != quantities[-1].unit or (role == "scale" and not unit):
        role = "step"
    elif whole and role != "step" and (in_pixels or (role in ("count", "extent") and not unit)):
        role = "count"
    elif role == "side" or (role == "extent" and "res" not in entry.name):
        role = "length"
    if role not in ("length", "step", "count") or (role == "count" and not whole):
        return []
    if role == "count" and ((unit and not in_pixels) or len(parts) < len(entry.axes)):
        return []
    if role != "count" and unit and not metres(unit) and entry.role != "side":
        return []
    quantities = [q._replace(unit=_PER_PIXEL.sub("", q.unit) or unit) for q in quantities]
    return [(role, axis, q) for axis, q in zip(entry.axes, quantities * 2, strict=False)]


def _settle_plane(
    header: Header,
    lateral: dict[tuple[str, str], list[Quantity]],
    stated: list[Entry],
    table: Table,
) -> None:
    # A bare whole width counts pixels if it fits a single line of values, or if another statement
    # gives the size.
    widths, heights = (lateral.get(("length", axis), []) for axis in "xy")
    if widths and heights and ("count", "x") not in lateral:
        bare = [
            min(along, key=lambda q: (bool(q.unit), q.number % 1)) for along in (widths, heights)
        ]
        fits = 1 in table.values.shape and bare[0].number * bare[1].number == table.values.size
        rival = ("step", "x") in lateral or any(q.unit for q in widths)
        if (fits or rival) and all(not q.unit and q.number.is_integer() for q in bare):
            for axis, quantity in zip("xy", bare, strict=True):
                lateral["length", axis].remove(quantity)
                lateral["count", axis] = [quantity]

    def pair(role: str) -> tuple[Quantity, Quantity] | None:
        along_x, along_y = (
            [q._replace(unit=q.unit or header.units.get(a, "")) for q in lateral.get((role, a), [])]
            for a in "xy"
        )
        if not (along_x and along_y):
            header.hints += [q.line for q in along_x + along_y]
            return None
        for along in along_x, along_y:
            if role != "count" and not all(agree(q, along[-1], 0.01) for q in along):
                header.doubts += [q.line for q in along]
        return along_x[-1], along_y[-1]

    header.sides, header.steps = pair("length"), pair("step")
    if counts := pair("count"):
        header.shape = int(counts[1].number), int(counts[0].number)
        header.shape_lines = [q.line for q in counts]
    lone = {e.axes for e in stated if e.role == "side" and e.line in header.hints and e.value}
    if not header.steps and (lone == {"x"} or (lone == {"y"} and "z" in header.units)):
        given, absent = ("width", "height") if "x" in lone else ("height", "width")
        raise FileError(
            f"its header gives a {given} but no {absent}; add one like '# {absent.title()}: 5 µm'."
        )
    for entry in (entry for entry in stated if entry.role == "aspect"):
        ratio = re.fullmatch(
            r"([1-9][\d]{,5}(?:\.\d+)?)\s*:\s*([1-9]\d{,5}(?:\.\d+)?)", entry.value
        )
        if not ratio or not header.sides:
            header.doubts += [entry.line] * (entry.value not in ("1", "1:1"))
        elif header.sides[0] == header.sides[1]:
            x = header.sides[0]
            header.sides = x, x._replace(number=x.number * float(ratio[2]) / float(ratio[1]))


def _settle_heights(header: Header, stated: list[Entry], decimal: str | None) -> None:
    applied = any(e.role == "scaled" and e.value.lower() == "no" for e in stated)
    for entry in {e.role: e for e in stated if e.axes == "z"}.values():
        if entry.role == "channel":
            header.name, unit = with_unit(entry.value)
            if unit and metres(unit):
                header.units.setdefault("z", unit)
            else:
                header.name = entry.value
        if entry.role in ("channel", "unit", "aspect", "scaled"):
            continue
        number, unit, _ = _quantity(entry.value, entry.line, decimal) or (math.nan, "", "")
        length = _PER_PIXEL.sub("", unit) or ("nm" if entry.name == "bit2nm" else "")
        if entry.role == "missing":
            header.missing = number
        elif entry.role == "relief":
            header.units.setdefault("z", unit)
        elif applied or (
            entry.role == "conversion" and length and metres(header.units.get("z", ""))
        ):
            continue  # The values have been converted already.
        elif not 0 < abs(number) < math.inf:
            header.doubts.append(entry.line)
        elif not length:
            header.factor = number
        # A "Z scale" of 20 nm is as often the range of a colour bar as the height of one count.
        elif metres(length) and (entry.role != "scale" or length != unit):
            header.unit_multiple, header.units["z"] = number, length
        else:
            header.doubts.append(entry.line)


def agree(a: Quantity, b: Quantity, tolerance: float) -> bool:
    """Whether two lengths are the same, to this relative tolerance."""
    lengths = (q.number * (metres(q.unit) or 1) for q in (a, b))
    return math.isclose(*lengths, rel_tol=tolerance)


def _quantity(text: str, line: str, decimal: str | None) -> Quantity | None:
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        return None
    readings = {m: float(v[0]) for m in ".," if (v := to_floats([match[1]], m)) is not None}
    if len(readings) == 2:
        if "," in match[1] and decimal is None:
            raise FileError(
                f"the comma of {text!r} in its header may mark decimals or thousands; pass "
                "decimal=',' or decimal='.'."
            )
        readings = {"": readings[decimal if decimal and "," in match[1] else "."]}
    return Quantity(readings.popitem()[1], match[2].strip("[]() "), line) if readings else None
