"""The scales between the model and a real sheet, and quantities that are written with a unit."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _checks
from .errors import InputError
from .grid import Grid, fast_size
from .lattice import LATTICE_SPACING
from .material import Material

# Exact, by the SI's values of the elementary charge and of Boltzmann's constant.
_JOULE, _KELVIN = 1 / 1.602176634e-19, 1.380649e-23 / 1.602176634e-19
_METRE = 1e10

Dimension = tuple[int, int]
"""The powers of energy and of length."""

LENGTH, VOLUME, ENERGY = (0, 1), (0, 3), (1, 0)
FORCE, STRESS, PRESSURE, STIFFNESS = (1, -1), (1, -2), (1, -3), (1, -4)

# The size of each unit, in eV and Å.
UNITS: dict[Dimension, dict[str, float]] = {
    LENGTH: {"nm": 10, "Å": 1, "pm": 0.01, "µm": 1e4},
    VOLUME: {"nm³": 1e3, "Å³": 1},
    (0, -1): {"nm⁻¹": 0.1},
    (0, -2): {"nm⁻²": 0.01},
    ENERGY: {"eV": 1, "meV": 1e-3, "K": _KELVIN},
    FORCE: {"eV/nm": 0.1, "eV/Å": 1, "nN": 1e-9 * _JOULE / _METRE},
    STRESS: {
        **dict.fromkeys(("N/m", "J/m²"), _JOULE / _METRE**2),
        "mJ/m²": 1e-3 * _JOULE / _METRE**2,
        "eV/nm²": 0.01,
        "eV/Å²": 1,
        "meV/Å²": 1e-3,
    },
    PRESSURE: {
        f"{prefix}Pa": size * _JOULE / _METRE**3
        for prefix, size in (("M", 1e6), ("", 1), ("k", 1e3), ("G", 1e9))
    },
    STIFFNESS: {"eV/Å⁴": 1, "GPa/nm": 1e8 * _JOULE / _METRE**3},
}
_DIMENSIONS = {unit: dimension for dimension, units in UNITS.items() for unit in units}
# Other ways to type them; the first is another character that looks the same.
_SPELLINGS = {
    "\u03bc": "µ", "angstrom": "Å", "um": "µm", "^2": "²", "^3": "³", "^4": "⁴",
    "^-1": "⁻¹", "^-2": "⁻²", "1/nm²": "nm⁻²", "1/nm": "nm⁻¹",
}  # fmt: skip
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D.*)", re.ASCII)


class Quantity(NamedTuple):
    """A number of some `unit`."""

    number: float
    unit: str

    @property
    def dimension(self) -> Dimension:
        return _DIMENSIONS[self.unit]

    def to(self, unit: str) -> float:
        sizes = UNITS[self.dimension]
        return self.number * sizes[self.unit] / sizes[unit]


def quantity_in(text: object) -> Quantity | None:
    """What a text such as "2 nm" says, if it is a quantity."""
    if not isinstance(text, str) or not (match := _QUANTITY.fullmatch(text.strip())):
        return None
    unit = _proper(match[2].strip())
    return Quantity(float(match[1]), unit) if unit in _DIMENSIONS else None


def _proper(unit: str) -> str:
    unit = unicodedata.normalize("NFC", unit)
    for spelling, proper in _SPELLINGS.items():
        unit = unit.replace(spelling, proper)
    return unit


@dataclass(frozen=True, kw_only=True)
class Units:
    """A real sheet's scales. `to_model` converts an input, and `from_model` a result.

    Attributes:
        material: the model's coefficients for this sheet.
        length: Å per unit of length and of height.
        energy: eV per unit of energy and of κ.
    """

    material: Material
    length: float
    energy: float

    @property
    def stress(self) -> float:
        """N/m per unit of stress and of the elastic moduli."""
        return scale(self, "N/m")

    @property
    def energy_density(self) -> float:
        """eV/Å² per unit of energy density."""
        return scale(self, "eV/Å²")

    @property
    def line_energy(self) -> float:
        """eV/Å per unit of force, or of energy per length of a grain boundary."""
        return scale(self, "eV/Å")

    def to_model(self, quantity: str) -> float:
        """Convert an input to the model's units.

        Args:
            quantity: a number and a unit, such as "2 nm", "1.4 eV", "5 N/m" or "10 MPa".

        Returns:
            The number that the model takes.

        Examples:
            >>> print(f"{sapfc.units.graphene().to_model('2 nm'):.1f}")
            59.0
        """
        if (found := quantity_in(quantity)) is None:
            raise InputError(
                f"{quantity!r} is no quantity; write a number and one of {', '.join(_DIMENSIONS)}."
            )
        return _checks.number(quantity, found.number / scale(self, found.unit))

    def from_model(self, value: ArrayLike, unit: str) -> Any:
        """Convert a result from the model's units.

        Args:
            value: a number or an array.
            unit: that of the answer, such as "nm", "eV/nm", "N/m" or "MPa".

        Returns:
            The number or the array in that unit.

        Examples:
            >>> print(f"{sapfc.units.preset('graphene').from_model(59, 'nm'):.1f}")
            2.0
        """
        unit = _checks.choice("unit", _proper(str(unit)), _DIMENSIONS)
        result = _checks.array("value", value) * scale(self, unit)
        return result if result.ndim else float(result)

    def grid(self, lx: str, ly: str, *, spacing: float | str | None = None) -> Grid:
        """Make a box of a real size.

        Args:
            lx: the side L_x, such as "20 nm".
            ly: the side L_y.
            spacing: the largest distance between points, such as "0.25 nm", or a number of the
                model's lengths. The default, the material's `grid_spacing`, resolves cores.

        Returns:
            The grid, with numbers of points that transform fast.
        """
        x, y = (self._length("A side", side) for side in (lx, ly))
        if isinstance(spacing, str):
            spacing = self._length("spacing", spacing)
        step = (
            self.material.grid_spacing if spacing is None else _checks.positive("spacing", spacing)
        )
        return Grid(nx=fast_size(x / step), ny=fast_size(y / step), lx=x, ly=y)

    def _length(self, name: str, text: str) -> float:
        if (found := quantity_in(text)) is None or found.dimension != LENGTH:
            raise InputError(f'{name} is {text!r}; write a length, such as "20 nm".')
        return _checks.positive(name, self.to_model(text))


def scale(units: Units | None, unit: str) -> float:
    """How many of `unit` make one of the model's; one if there are no units, or no `unit`."""
    if units is None or not unit:
        return 1.0
    energy, length = dimension = _DIMENSIONS[unit]
    return units.energy**energy * units.length**length / UNITS[dimension][unit]


def labelled(name: str, units: Units | None, unit: str) -> str:
    """A label or a heading, with its unit if there are units."""
    return f"{name} ({unit})" if units and unit else name


def written(units: Units | None, unit: str, form: str, *values: float) -> str:
    """The model's values in a `form` such as "{:.3g} to {:.3g}"; in `unit`, if there are units."""
    return form.format(*(x * scale(units, unit) + 0.0 for x in values)) + f" {unit}" * bool(units)


def lattice_constant(units: Units) -> float:
    """a in Å."""
    return units.length * LATTICE_SPACING
