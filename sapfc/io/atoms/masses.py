"""Standard atomic weights in g/mol (IUPAC), for the elements of common layered crystals."""

from ...errors import warn

CARBON = 12.011
_WEIGHTS = {
    **{"H": 1.008, "B": 10.811, "C": CARBON, "N": 14.007, "O": 15.999, "F": 18.998},
    **{"Al": 26.982, "Si": 28.085, "P": 30.974, "S": 32.06, "Cl": 35.45, "Ti": 47.867},
    **{"V": 50.942, "Cr": 51.996, "Ga": 69.723, "Ge": 72.630, "As": 74.922, "Se": 78.971},
    **{"Br": 79.904, "Zr": 91.224, "Nb": 92.906, "Mo": 95.95, "Pd": 106.42, "In": 114.82},
    **{"Sn": 118.71, "Sb": 121.76, "Te": 127.60, "I": 126.90, "Hf": 178.49, "Ta": 180.95},
    **{"W": 183.84, "Re": 186.21, "Pt": 195.08, "Bi": 208.98},
}


def mass_of(symbol: str, given: float) -> float:
    """The standard weight of a species. A `given` mass other than carbon's goes first.

    B and N always have their own, so that one can choose the isotope of graphene on hBN.
    """
    if given != CARBON and symbol not in ("B", "N"):
        return given
    if symbol not in _WEIGHTS:
        warn(
            f"sapfc does not know the mass of the species {symbol!r}, and has written {given:g}. "
            "Correct it in the file's section Masses."
        )
    return _WEIGHTS.get(symbol, given)
