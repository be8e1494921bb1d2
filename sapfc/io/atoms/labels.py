"""Names of species that are no chemical symbols, which ASE cannot hold."""

import re
from collections.abc import Sequence


def symbols_of(labels: Sequence[str]) -> dict[str, str]:
    """The element that each label starts with, as in "Mo_pv" or "C1", or else an unused one."""
    from ase.data import chemical_symbols

    elements = chemical_symbols[1:]
    starts = {label: re.split(r"[^A-Za-z]", label)[0].capitalize() for label in labels}
    free = (x for x in elements if x not in starts.values())
    return {label: x if x in elements else next(free) for label, x in starts.items()}


def weights_of(labels: Sequence[str]) -> list[str]:
    """The atomic weights of those elements, by which ASE knows the types of a data file."""
    from ase.data import atomic_masses, atomic_numbers

    symbols = symbols_of(labels)
    return [str(atomic_masses[atomic_numbers[symbols[x]]]) for x in labels]


def with_chemical_symbols(text: str) -> str:
    """The text of a LAMMPS dump, an XYZ file or a POSCAR with its labels replaced."""
    rows = [line.split() for line in text.split("\n")]
    places = _in_dump(rows) or _in_xyz(rows) or _in_poscar(rows)
    symbols, lines = symbols_of([rows[i][j] for i, j in places]), text.split("\n")
    for i, j in places:
        rows[i][j] = symbols[rows[i][j]]
        lines[i] = " ".join(rows[i])
    if any(x[:2] == ["ITEM:", "ATOMS"] and "element" not in x for x in rows) and places:
        lines = [re.sub(r"(?<=^ITEM: ATOMS)(.*)\btype\b", r"\1element", x) for x in lines]
    return "\n".join(lines)


def _in_dump(rows: list[list[str]]) -> list[tuple[int, int]]:
    places, column = [], None
    for i, row in enumerate(rows):
        if row[:1] == ["ITEM:"]:
            column = next((row.index(x) - 2 for x in ("element", "type") if x in row), None)
        elif column is not None and len(row) > column:
            places.append((i, column))
    return [] if all(rows[i][j].isdigit() for i, j in places) else places


def _in_xyz(rows: list[list[str]]) -> list[tuple[int, int]]:
    places, start = [], 0
    while start + 1 < len(rows) and len(rows[start]) == 1 and rows[start][0].isdigit():
        end = start + 2 + int(rows[start][0])
        if not re.search(r"Properties=(?!species:S:1)", " ".join(rows[start + 1])):
            places += [(i, 0) for i in range(start + 2, min(end, len(rows))) if rows[i]]
        start = end
    return places


def _in_poscar(rows: list[list[str]]) -> list[tuple[int, int]]:
    if len(rows) < 8 or not rows[6] or len(rows[5]) != len(rows[6]):
        return []
    return [(5, j) for j in range(len(rows[5]))] if all(map(str.isdigit, rows[6])) else []
