"""What a file says about a height map, and the units of length it may say it in."""

import unicodedata
from dataclasses import dataclass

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
    **dict.fromkeys(("micron", "microns", "μm", "мкм"), 1e-6),
    # µm from UTF-8 and from the DOS code pages, once they have been read as Windows-1252.
    **dict.fromkeys(("âμm", "î1⁄4m", "æm"), 1e-6),
    **dict.fromkeys(("ang", "angstrom", "angstroms", "ångström", "ångstrom"), 1e-10),
    "м": 1.0,
    "мм": 1e-3,
    "нм": 1e-9,
}

KNOWN_UNITS = "m, cm, mm, µm (or um), nm, Å (or angstrom), pm"


@dataclass(frozen=True)
class Scan:
    """The contents of a file as written: nothing is converted, and None is what it left unsaid."""

    values: Reals
    size: tuple[float, float] | None = None
    x_unit: str | None = None
    y_unit: str | None = None
    height_unit: str | None = None


def metres(unit: str) -> float | None:
    """The length of a unit in metres; None if it is no known length."""
    # Normalising makes one letter of the two µ, and of the two Å.
    return _METRES.get(unicodedata.normalize("NFKC", unit).strip().lower())
