"""LAMMPS's dumps, and its data files, whose columns depend on a style that they need not state."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...errors import FileError
from .labels import weights_of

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
# These are read only where the file names them. A hybrid style has any number of further columns.
_RARE_STYLES = {
    "hybrid": (5, 1, 2),
    "amoeba": (7, 2, 4),
    "dielectric": (14, 1, 3),
    "electron": (8, 1, 5),
    "sph": (8, 1, 5),
    "spin": (9, 1, 2),
    "template": (8, 1, 5),
    **dict.fromkeys(("dpd", "mdpd"), (6, 1, 3)),
    **dict.fromkeys(("body", "edpd", "peri", "rheo"), (7, 1, 4)),
    **dict.fromkeys(("line", "tri", "bpm"), (8, 2, 5)),
}
_LARGEST_CHARGE = 8
_COUNT = r"^[ \t]*(\d+)[ \t]+{}[ \t]*(#.*)?$"


def is_data(head: str) -> bool:
    """Whether a text starts as a data file does."""
    return bool(_stated(head, "atoms") and re.search(r"\d\s+(xlo\s+xhi|avec)\b", head))


def in_atomic_style(text: str, path: Path) -> str:
    """The same file with only the id, type number, position and image flags of each atom."""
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
    known = _STYLES | _RARE_STYLES
    styles = [heading[1]] if heading[1] in known else list(_STYLES)
    if styles == ["hybrid"]:
        rows = [row[:5] for row in rows]
    for style in styles:
        width, kind, x = known[style]
        if len(rows[0]) in (width, width + 3) and all(
            _is_type(row[kind], types) and all(flag.lstrip("+-").isdigit() for flag in row[width:])
            for row in rows
        ):
            # Without its name, a hybrid style passes for one with a charge before the position.
            is_guess = len(styles) > 1 and style in ("charge", "full")
            if is_guess and any(abs(float(row[x - 1])) > _LARGEST_CHARGE for row in rows):
                break
            atoms = [[row[0], row[kind], *row[x : x + 3], *row[width:]] for row in rows]
            return _with_numbered_types(text[: heading.start()], atoms, "".join(rest))
    raise FileError(
        f"The atoms of {path}, such as {' '.join(rows[0])!r}, are not in the style "
        f"{' or '.join(styles)}; name their style after 'Atoms #', or write them as atomic."
    )


def _with_numbered_types(before: str, atoms: list[list[str]], after: str) -> str:
    """The file again. If its types have labels, only the masses are kept of the other sections."""
    sections = re.split(r"(?m)^[ \t]*([A-Z][A-Za-z ]*?)[ \t]*(?:#.*)?$", f"{before}\n{after}")
    tables = {
        name: [row for line in body.splitlines() if (row := line.partition("#")[0].split())]
        for name, body in zip(sections[1::2], sections[2::2], strict=True)
    }
    labels = {int(row[0]): row[1] for row in tables.get("Atom Type Labels", [])}
    if labels:
        numbers = {label: str(number) for number, label in labels.items()}
        atoms = [[n, numbers.get(kind, kind), *rest] for n, kind, *rest in atoms]
        masses = {int(numbers.get(row[0], row[0])): row[1] for row in tables.get("Masses", [])}
        masses = masses or dict(zip(labels, weights_of(list(labels.values())), strict=True))
        title, _, rest = before.partition("\n")
        counts = re.split(r"(?m)^[ \t]*[A-Z]", rest, maxsplit=1)[0]
        counts = re.sub(r"(?m)^.*\b(bond|angle|dihedral|improper).*\n", "", counts)
        lines = "".join(f"{number} {mass}\n" for number, mass in masses.items())
        before, after = f"{title}\n{counts}\nMasses\n\n{lines}", ""
    if unknown := {kind for _, kind, *_ in atoms if not kind.isdigit()}:
        raise ValueError(f"the type {min(unknown)!r} is not among its Atom Type Labels")
    return "\n".join([before, "Atoms # atomic", "", *map(" ".join, atoms), "", after])


def require_whole_frame(lines: Iterable[str], frame: int, path: Path) -> None:
    """Refuse a frame of a dump that lists fewer atoms than it states, as when a job was killed."""
    frames: list[list[int]] = []  # the atoms that each states, and those that it lists
    item, width = "", 0
    for line in lines:
        if line.startswith("ITEM:"):
            item, width = line.strip(), len(line.split()) - 2
            if item == "ITEM: TIMESTEP":
                frames.append([-1, 0])
        elif frames and item == "ITEM: NUMBER OF ATOMS" and line.strip().isdigit():
            frames[-1][0] = int(line)
        elif frames and item.startswith("ITEM: ATOMS"):
            frames[-1][1] += len(line.split()) >= max(width, 1)
    if not -len(frames) <= frame < len(frames):
        return
    (stated, listed), number = frames[frame], frame % len(frames)
    if stated != listed:
        found = f"it lists {listed} of its {stated} atoms" if stated >= 0 else "it has no atoms"
        remedy = f"read the one before it, with frame={number - 1}" if number else "write it again"
        name = "The last frame" if number == len(frames) - 1 else f"Frame {number}"
        raise FileError(f"{name} of {path} is cut short: {found}; {remedy}.")


def _stated(text: str, things: str) -> int:
    """How many of these the header counts; the title may count others."""
    found = re.findall(_COUNT.format(things), text[: 2**16], re.MULTILINE)
    return int(found[-1][0]) if found else 0


def _is_type(word: str, types: int) -> bool:
    return 1 <= int(word) <= (types or int(word)) if word.isdigit() else word[0].isalpha()
