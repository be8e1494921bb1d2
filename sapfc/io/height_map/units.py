"""What a file says about a height map, and the units of length it may say it in."""

import unicodedata
from dataclasses import dataclass, field

from ..._checks import Reals

_SYMBOLS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "å": 1e-10, "pm": 1e-12}
_PREFIXES = {"": 1.0, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_METRES = {
    **_SYMBOLS,
    **{
        prefix + word: factor
        for prefix, factor in _PREFIXES.items()
        for word in ("meter", "meters", "metre", "metres")
    },
    **dict.fromkeys(("micron", "microns", "μm", "~m", "мкм"), 1e-6),
    # µm from UTF-8 and from the DOS code pages, once they have been read as Windows-1252.
    **dict.fromkeys(("âμm", "î1⁄4m", "æm"), 1e-6),
    **dict.fromkeys(("ang", "angstrom", "angstroms", "ångström", "ångstrom"), 1e-10),
    "м": 1.0,
    "мм": 1e-3,
    "нм": 1e-9,
}

KNOWN_UNITS = "m, cm, mm, µm (or um), nm, Å (or A, angstrom), pm"
PIXELS = ("px", "pixel", "pixels")
EXPORT = "export the map as text, .gsf or .npy"
ORIGINS = ("lower", "upper", "lower right", "upper right")


@dataclass(frozen=True)
class Scan:
    """One channel of a file, in the file's units; None is what it left unsaid."""

    values: Reals
    size: tuple[float, float] | None = None
    x_unit: str | None = None
    y_unit: str | None = None
    height_unit: str | None = None
    # The values count this many of `height_unit`.
    unit_multiple: float = 1.0
    name: str = ""
    origin: str | None = "lower"
    frames: int = 1
    size_doubt: str = ""
    notes: list[str] = field(default_factory=list)
    # Lines that were not understood: see `Header`.
    doubts: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)


def metres(unit: str) -> float | None:
    """The length of a unit in metres; None if it is no known length."""
    # Normalising makes one letter of the two µ, and of the two Å.
    unit = unicodedata.normalize("NFKC", unit).strip()
    return _METRES.get("å" if unit == "A" else unit.lower())


def corner(*, is_upper: bool, is_right: bool) -> str:
    """The origin of a map whose first value lies there."""
    return ORIGINS[is_upper + 2 * is_right]
