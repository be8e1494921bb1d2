"""A table of numbers out of text, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import re
from dataclasses import dataclass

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
_SPACE_BETWEEN_VALUES = re.compile(r"(?i)(?:[\d.]|nan) +(?:[-+.\d]|nan)")


@dataclass(frozen=True)
class Table:
    """Numbers, with NaN for holes, and the lines of text above, among and below them."""

    values: Reals
    header: list[str]
    remarks: list[tuple[int, str]]
    separator: str | None
    decimal: str | None
    empty_rows: list[int]
    text_columns: dict[int, str]


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file. A legacy code page can only affect the words, never the numbers."""
    if encoding is None:
        encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 3:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None:
            raise FileError(f"it is not {encoding} text ({error}); save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"encoding is {encoding!r}; give a name such as 'cp1252'.") from None
    if "\0" in text.rstrip("\0"):
        raise FileError("it is binary, but neither .gsf nor .npy; export it as text or .gsf.")
    return text.rstrip("\0").translate(_TYPOGRAPHY)


def parse_table(text: str, decimal: str | None) -> Table:
    """Split `text` into its header and its rectangular block of numbers."""
    lines = re.split(r"\r*\n|\r", text)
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

    body = [i for i in range(first, last + 1) if _WORD.search(content[i])]
    separator = _separator([content[i] for i in body[-20:]])
    rows = [split(content[i], separator) for i in body]
    rows = _rectangle(rows, [i + 1 for i in body])
    text_columns = _take_text_columns(rows)
    values, decimal = _numbers(rows, [i + 1 for i in body], decimal)
    return Table(
        values=values,
        header=[line for line in lines[:first] if line.strip()],
        remarks=[(i + 1, lines[i]) for i in range(first, len(lines)) if lines[i] != content[i]],
        separator=separator,
        decimal=decimal,
        text_columns=text_columns,
        empty_rows=[
            i + 1
            for i in range(first, last)
            if separator and separator in lines[i] and not _WORD.search(lines[i])
        ],
    )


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
    labelled = bool(words) and words[0].endswith((":", "="))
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


def _rectangle(rows: list[list[str]], line_numbers: list[int]) -> list[list[str]]:
    """The rows without the empty columns at either side, if all are equally long."""
    filled = [len(row) if row[-1] else len("\n".join(row).rstrip("\n").split("\n")) for row in rows]
    width = max(filled)
    for row, line in zip(rows, line_numbers, strict=True):
        if len(row) < width:
            raise FileError(
                f"line {line} has {len(row)} values, but line {line_numbers[filled.index(width)]} "
                f"has {width}; complete the rows (write nan for a hole), and start any line that "
                "is no data with #."
            )
    start = next((i for i in range(width) if any(row[i] for row in rows)), 0)
    return [row[start:width] for row in rows]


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
