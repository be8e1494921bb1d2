"""The [material] table, which also decides the units of all the others."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .. import units as real_sheets
from ..calibration import constants
from ..errors import InputError
from ..material import Material
from ..presets import PRESETS
from ..unit_system import ENERGY, LENGTH, STRESS, Dimension, Units
from .values import Check, Table, in_units, measured, number, positive, real_quantity, word

_SCALES = ("lattice_constant", "young_modulus")


def _in(unit: str, dimension: Dimension) -> Check:
    def check(name: str, value: Any) -> float:
        found = real_quantity(name, value, dimension)
        return positive(name, value if found is None else found.to(unit))

    return check


def _kappa(name: str, value: Any) -> float | str:
    return value if real_quantity(name, value, ENERGY) else number(name, value)


MATERIAL = Table(
    {
        "preset": word("triangular", "honeycomb", *PRESETS),
        **dict.fromkeys(("A", "B", "C", "D", "poisson_ratio"), number),
        "kappa": _kappa,
        "lattice_constant": _in("Å", LENGTH),
        "young_modulus": _in("N/m", STRESS),
    }
)

COEFFICIENTS = {
    **dict.fromkeys(("A", "B", "C", "D", "poisson_ratio"), number),
    "kappa": measured(ENERGY),
}
"""The keys that change a material, once the units are settled."""


def has_units(table: Mapping[str, Any]) -> bool:
    is_real = table.get("preset") in PRESETS or isinstance(table.get("kappa"), str)
    return is_real or any(key in table for key in _SCALES)


def changed_material(
    material: Material, units: Units | None, table: Mapping[str, Any]
) -> tuple[Material, Units | None]:
    """A material after some `COEFFICIENTS` are set. A real sheet keeps its other constants."""
    if units is None or table.keys() == {"kappa"}:
        with in_units(units):
            numbers = {key: COEFFICIENTS[key](f"material.{key}", x) for key, x in table.items()}
        return material.replace(**numbers), units
    known = constants(units)
    own = dataclasses.asdict(material) | {key: known[key] for key in _SCALES}
    own["kappa"] = f"{known['bending_stiffness']!r} eV"
    return material_of(own | MATERIAL("material", table))


def material_of(table: Mapping[str, Any]) -> tuple[Material, Units | None]:
    """What a checked table describes. A real sheet keeps the constants that it does not name."""
    preset, kappa = table.get("preset"), table.get("kappa")
    numbers = {key: x for key, x in table.items() if key not in ("preset", *_SCALES)}
    if stiffness := real_quantity("kappa", kappa, ENERGY):
        del numbers["kappa"]
    known: dict[str, Any] = {}
    if preset in PRESETS:
        sheet = real_sheets.preset(preset)
        material, known = sheet.material.replace(**numbers), constants(sheet)
    else:
        material = getattr(Material, preset)().replace(**numbers) if preset else Material(**numbers)
    if not has_units(table):
        return material, None
    known |= {key: table[key] for key in _SCALES if key in table}
    if missing := [key for key in _SCALES if key not in known]:
        raise InputError(f"Units need {' and '.join(missing)} too; add that, or use a real preset.")
    known |= {"bending_stiffness": stiffness.to("eV")} if stiffness else {}
    options = {"bending_stiffness": 0, **known, "poisson_ratio": material.poisson_ratio}
    units = real_sheets.calibrate(**options, material=material)
    if "kappa" in numbers or "bending_stiffness" not in known:
        units = Units(material=material, length=units.length, energy=units.energy)
    return units.material, units
