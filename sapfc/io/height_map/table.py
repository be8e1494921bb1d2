"""A table of numbers out of text, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import itertools
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from ..._checks import Reals
from ...errors import FileError, InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " ", "’": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys("\ufeff\u200b\x1a")
)
_HOLE = (
    r"[-+]?(?:nan(?:\(ind\))?|inf(?:inity)?|1[.,]\#(?:qnan|ind|inf)0*)"
    r"|\#?n/?a|\#nv|\#[a-z/0]+[!?]|null|none|bad|--?|\?"
)
_HOLE_CELL = re.compile(rf"^(?:{_HOLE}|)$", re.IGNORECASE | re.MULTILINE)
_VALUE = re.compile(rf"[-+]?[.,]?\d[\d.,']*(?:[ed][-+]?\d+)?|{_HOLE}", re.IGNORECASE)
_COMMENT = re.compile(r"""^[\s"]*(?:%|//|!)|(?:^|(?<=[\s",;]))\#(?!N/A|NV\b|[A-Z/0]+[!?])""")
_WORD = re.compile(r'[^\s,;|"]+')
_NUMBER_FIRST = re.compile(r'[\s"]*[-+.]?\d')
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f]")
_SPACE_BETWEEN_VALUES = re.compile(r"(?i)(?:[\d.]|nan) +(?:[-+.\d]|nan)")


@dataclass(frozen=True)
class Table:
    """Numbers, with NaN for holes. Lines of unequal `lengths` make one row, with a `complaint`."""

    values: Reals
    separator: str | None = None
    decimal: str | None = None
    empty_rows: list[int] = field(default_factory=list)
    text_columns: dict[int, str] = field(default_factory=dict)
    lengths: list[int] = field(default_factory=list)
    complaint: str = ""


def decode(data: bytes, encoding: str | None) -> str | None:
    """The text of a file, or None if it is binary. A legacy code page only affects the words."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    guess = "utf-8"
    if data[:400].count(0) > len(data[:400]) / 3:
        guess = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    fault = None
    try:
        text = data.decode(encoding or marked or guess)
    except UnicodeError as error:
        fault = f"it is not {encoding or marked or guess} text ({error}); save it as UTF-8."
        text = data.decode(marked or guess.replace("utf-8", "cp1252"), errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"encoding is {encoding!r}; give a name such as 'cp1252'.") from None
    text = text.rstrip("\0")
    if "\0" in text or (data and 50 * len(_CONTROL.findall(text[-4000:])) >= len(text[-4000:]) > 0):
        return None
    if fault and (encoding or marked or guess != "utf-8"):
        raise FileError(fault)
    text = unicodedata.normalize("NFC", text)
    return text.translate(_TYPOGRAPHY) if text or not data or marked else None


def data_runs(lines: list[str]) -> list[range]:
    """The stretches of consecutive lines of numbers."""
    content = [_without_comment(line) for line in lines]
    first = next((i for i, line in enumerate(content) if _is_data(line)), None)
    if first is None:
        raise FileError("it has no rows of numbers; export the map as text, .gsf or .npy.")
    last = next(i for i in reversed(range(len(content))) if _is_data(content[i]))
    # A mistyped first or last row must be reported, not dropped as a title or a footer.
    while first > 0 and _resembles(content[first - 1], content[first]):
        first -= 1
    while last + 1 < len(content) and _resembles(content[last + 1], content[last]):
        last += 1
    groups = itertools.groupby(
        range(first, last + 1),
        lambda i: bool(_NUMBER_FIRST.match(content[i])) or _is_data(content[i]),
    )
    runs = [list(numbers) for is_data, numbers in groups if is_data]
    return [range(run[0], run[-1] + 1) for run in runs]


def parse_table(lines: list[str], block: range, decimal: str | None) -> Table:
    """The numbers in this `block` of the lines."""
    body = {i + 1: line for i in block if _WORD.search(line := _without_comment(lines[i]))}
    line_numbers, content = list(body), list(body.values())
    separator = _separator(content[-20:])
    if separator == decimal and not any('"' in line or ", " in line for line in content[-20:]):
        separator = None
    rows = [split(line, separator) for line in content]
    filled = [len(row) if row[-1] else len("\n".join(row).rstrip("\n").split("\n")) for row in rows]
    width = max(filled)
    if short := next((j + 1 for j, row in enumerate(rows) if len(row) < width), 0):
        complaint = (
            f"line {line_numbers[short - 1]} has {len(rows[short - 1])} values, but line "
            f"{line_numbers[filled.index(width)]} has {width}; complete the rows (write nan for a "
            "hole), and start any line that is no data with #."
        )
        cells = [cell for row, n in zip(rows, filled, strict=True) for cell in row[:n]]
        try:
            values, decimal = _numbers([cells], line_numbers, decimal)
        except FileError:
            raise FileError(complaint) from None
        return Table(values, separator, decimal, lengths=filled, complaint=complaint)
    # Blank columns at either side, or between all others, are stray separators.
    used = [i for i in range(width) if any(row[i] for row in rows)] or [0]
    stride = 2 if len(used) > 2 and len(rows) > 1 and set(np.diff(used)) == {2} else 1
    rows = [row[used[0] : width : stride] for row in rows]
    text_columns = _take_text_columns(rows)
    values, decimal = _numbers(rows, line_numbers, decimal)
    empty = [i + 1 for i in block if separator and separator in lines[i] and i + 1 not in body]
    empty = [number for number in empty if not _WORD.search(lines[number - 1])]
    return Table(values, separator, decimal, empty, text_columns)


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line; None separates by white space."""
    if separator is None:
        return line.replace('"', " ").split()
    try:
        quoted = '"' in line
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else None
        )
    except csv.Error:
        cells = None
    return [cell.strip() for cell in cells or line.split(separator)]


def to_floats(cells: list[str], decimal: str) -> Reals | None:
    """The cells as numbers with this decimal mark; None if one of them is no such number."""
    text = "\n".join(cells)
    group = "," if decimal == "." else "."
    for mark in (group, " ", "'"):
        if mark in text:
            grouped = rf"(?m)^[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?=[{decimal}]|$)"
            text = re.sub(grouped, lambda match: re.sub("[,. ']", "", match[0]), text)
    if "#" in text:
        text = _HOLE_CELL.sub("nan", text)
    if group in text or "_" in text:
        return None
    text = text.replace(decimal, ".")
    try:
        return np.array(text.split("\n"), dtype=float)
    except ValueError:
        text = re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", _HOLE_CELL.sub("nan", text))
    try:
        return np.array(text.split("\n"), dtype=float)
    except ValueError:
        return None


def _without_comment(line: str) -> str:
    if "#" not in line and not line.lstrip(' \t"').startswith(("%", "//", "!")):
        return line
    comment = _COMMENT.search(line)
    return line[: comment.start()] if comment else line


def _is_data(line: str) -> bool:
    words = _WORD.findall(line)
    labelled = bool(words) and (words[0].endswith((":", "=")) or re.match(r"\D*[:=]", line))
    return not labelled and 2 * sum(bool(_VALUE.fullmatch(word)) for word in words) > len(words)


def _resembles(line: str, row: str) -> bool:
    words = _WORD.findall(line)
    return len(words) == len(_WORD.findall(row)) and any(
        re.match(r"[-+.]?\d", w) for w in words[:1]
    )


def _separator(lines: list[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    for separator in ";|":
        if any(separator in line.rstrip(f" \t{separator}") for line in bare):
            return separator
    if any(re.search(r",\s*\t|\t,\s", line) for line in bare):
        return ","
    spaced = any(map(_SPACE_BETWEEN_VALUES.search, bare))
    if any("\t" in line.strip() for line in bare):
        regular = len({line.count("\t") for line in bare}) == 1
        return None if spaced and not regular else "\t"
    return "," if not spaced and any("," in line for line in bare) else None


def _take_text_columns(rows: list[list[str]]) -> dict[int, str]:
    """Empty the columns that hold words and no number, and return a sample of each."""
    samples = {}
    for i in range(len(rows[0])):
        if not any(_VALUE.fullmatch(row[i].replace(" ", "")) for row in rows):
            for row in rows:
                if row[i]:
                    samples[i], row[i] = row[i], ""
    return samples


def _numbers(
    rows: list[list[str]], line_numbers: list[int], decimal: str | None
) -> tuple[Reals, str | None]:
    """The cells as numbers, and the decimal mark if it is known."""
    width = len(rows[0])
    cells = [cell for row in rows for cell in row]
    if width > 3 and len(rows) > 1 and not _VALUE.match(cells[0]) and re.search(r"[\\/]", cells[0]):
        cells[0] = ""  # The corner, such as y\x, of a matrix framed by its coordinates.
    with_comma = next((i for i, cell in enumerate(cells) if "," in cell), None)
    marks = decimal or ("." if with_comma is None else ".,")
    readings = {mark: v for mark in marks if (v := to_floats(cells, mark)) is not None}
    if len(readings) == 2 and with_comma is not None:
        raise FileError(
            f"the comma of {cells[with_comma]!r} on line {line_numbers[with_comma // width]} may "
            "mark decimals or thousands; pass decimal=',' or decimal='.'."
        )
    for mark, values in readings.items():
        return values.reshape(-1, width), decimal or (None if with_comma is None else mark)
    # Blame the cell at which the reading that gets furthest fails.
    row, column = max(_first_unreadable(rows, mark) for mark in marks)
    raise FileError(
        f"{rows[row][column][:40]!r} (line {line_numbers[row]}, column {column + 1}) is not a "
        "number like the others; correct it, write nan for a hole, or start the line with # if it "
        "is no data."
    )


def _first_unreadable(rows: list[list[str]], decimal: str) -> tuple[int, int]:
    j = next(j for j, row in enumerate(rows) if to_floats(row, decimal) is None)
    return j, next(i for i, cell in enumerate(rows[j]) if to_floats([cell], decimal) is None)
