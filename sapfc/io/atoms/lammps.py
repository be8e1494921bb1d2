"""LAMMPS data files, whose columns depend on an atom style that they need not state."""

import re
from pathlib import Path

from ...errors import FileError

# The number of columns without image flags, and which of them hold the type and x.
_STYLES = {
    "atomic": (5, 1, 2),
    "molecular": (6, 2, 3),
    "bond": (6, 2, 3),
    "angle": (6, 2, 3),
    "charge": (6, 1, 3),
    "full": (7, 2, 4),
    "sphere": (7, 1, 4),
    "ellipsoid": (7, 1, 4),
    "dipole": (9, 1, 3),
}
_COUNT = r"^[ \t]*(\d+)[ \t]+{}[ \t]*(#.*)?$"


def is_data(head: str) -> bool:
    """Whether a text starts as a data file does."""
    return bool(_stated(head, "atoms") and re.search(r"\d\s+(xlo\s+xhi|avec)\b", head))


def in_atomic_style(text: str, path: Path) -> str:
    """The same file with only the id, type, position and image flags of each atom."""
    count = _stated(text, "atoms")
    heading = re.search(r"^[ \t]*Atoms[ \t]*(?:#[ \t]*(\w*).*)?$", text, re.MULTILINE)
    if not count or not heading:
        raise FileError(
            f"{path} is not a LAMMPS data file, which has a line 'N atoms' and a section 'Atoms'; "
            "leave format out, or name the right one."
        )
    body, *rest = re.split(r"\n(?=[ \t]*[A-Z])", text[heading.end() :], maxsplit=1)
    rows = [row for line in body.splitlines() if (row := line.partition("#")[0].split())]
    if len(rows) != count:
        raise FileError(
            f"{path} states {count} atoms but lists {len(rows)}; check that it is complete."
        )
    for row in rows:
        if len(row) != len(rows[0]):
            raise FileError(
                f"In {path}, the line {' '.join(row)!r} has {len(row)} columns, but the first "
                f"atom's has {len(rows[0])}; correct it."
            )
    types = _stated(text, r"atom[ \t]+types")
    # Styles of one width differ only in where the type is, so a guess cannot move an atom.
    styles = [heading[1]] if heading[1] in _STYLES else list(_STYLES)
    for width, kind, x in map(_STYLES.__getitem__, styles):
        if len(rows[0]) in (width, width + 3) and all(
            _is_type(row[kind], types) and all(flag.lstrip("+-").isdigit() for flag in row[width:])
            for row in rows
        ):
            lines = (" ".join([row[0], row[kind], *row[x : x + 3], *row[width:]]) for row in rows)
            before = text[: heading.start()]
            return "\n".join([before, "Atoms # atomic", "", *lines, "", *rest])
    raise FileError(
        f"The atoms of {path}, such as {' '.join(rows[0])!r}, are not in the style "
        f"{' or '.join(styles)}; correct the word after 'Atoms #', or write them as atomic."
    )


def _stated(text: str, things: str) -> int:
    """How many of these the header counts; the title may count others."""
    found = re.findall(_COUNT.format(things), text[: 2**16], re.MULTILINE)
    return int(found[-1][0]) if found else 0


def _is_type(word: str, types: int) -> bool:
    return 1 <= int(word) <= (types or int(word)) if word.isdigit() else word[0].isalpha()
