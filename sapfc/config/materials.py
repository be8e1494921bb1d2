"""The [material] table, which also decides the units of all the others."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .. import units as real_sheets
from ..calibration import constants
from ..errors import InputError, warn
from ..material import Material
from ..presets import CORES, PRESETS
from ..unit_system import ENERGY, LENGTH, STRESS, Dimension, Units
from .values import Check, Table, in_units, measured, number, positive, real_quantity, word

_SCALES = ("lattice_constant", "young_modulus")
_ENERGIES = ("kappa", "core_energy")
# A core energy no longer holds once one of these has changed.
_OF_THE_CORES = ("A", "B", "C", "D", "poisson_ratio")


def in_unit(unit: str, dimension: Dimension, factor: float = 1.0) -> Check:
    """A bare number as it is, or a quantity as `factor` times its size in `unit`."""

    def check(name: str, value: Any) -> float:
        found = real_quantity(name, value, dimension)
        return positive(name, value if found is None else factor * found.to(unit))

    return check


def _energy(name: str, value: Any) -> float | str:
    return value if real_quantity(name, value, ENERGY) else number(name, value)


MATERIAL = Table(
    {
        "preset": word("triangular", "honeycomb", *PRESETS),
        **dict.fromkeys(_OF_THE_CORES, number),
        **dict.fromkeys(_ENERGIES, _energy),
        "cores": word(*CORES),
        "lattice_constant": in_unit("Å", LENGTH),
        "young_modulus": in_unit("N/m", STRESS),
    }
)

COEFFICIENTS: dict[str, Check] = {
    **dict.fromkeys(_OF_THE_CORES, number),
    **dict.fromkeys(_ENERGIES, measured(ENERGY)),
}
"""The keys that change a material, once the units are settled."""


def has_units(table: Mapping[str, Any]) -> bool:
    has_real_energy = any(isinstance(table.get(key), str) for key in _ENERGIES)
    return table.get("preset") in PRESETS or has_real_energy or any(x in table for x in _SCALES)


def changed_material(
    material: Material, units: Units | None, table: Mapping[str, Any]
) -> tuple[Material, Units | None]:
    """A material after some `COEFFICIENTS` are set. A real sheet keeps its other constants."""
    warn_of_stale_core_energy(material, table)
    material = _without_stale_core_energy(material, table)
    if units is None or table.keys() <= set(_ENERGIES):
        with in_units(units):
            numbers = {key: COEFFICIENTS[key](f"material.{key}", x) for key, x in table.items()}
        return material.replace(**numbers), units
    known = constants(units)
    own = dataclasses.asdict(material) | {key: known[key] for key in _SCALES}
    own["kappa"] = f"{known['bending_stiffness']!r} eV"
    return material_of(own | MATERIAL("material", table))


def material_of(table: Mapping[str, Any]) -> tuple[Material, Units | None]:
    """What a checked table describes. A real sheet keeps the constants that it does not name."""
    preset = table.get("preset")
    real = {
        key: x.to("eV") for key in _ENERGIES if (x := real_quantity(key, table.get(key), ENERGY))
    }
    numbers = {k: x for k, x in table.items() if k not in ("preset", "cores", *_SCALES, *real)}
    known: dict[str, Any] = {}
    if preset in PRESETS:
        sheet = real_sheets.preset(preset, table.get("cores", "wide"))
        material = _without_stale_core_energy(sheet.material, table).replace(**numbers)
        known = constants(sheet)
    elif "cores" in table:
        raise InputError('cores is for a real preset, such as "graphene"; remove it, or set A.')
    else:
        material = getattr(Material, preset)().replace(**numbers) if preset else Material(**numbers)
    if not has_units(table):
        return material, None
    known |= {key: table[key] for key in _SCALES if key in table}
    if missing := [key for key in _SCALES if key not in known]:
        raise InputError(f"Units need {' and '.join(missing)} too; add that, or use a real preset.")
    known |= {"bending_stiffness": real["kappa"]} if "kappa" in real else {}
    options = {"bending_stiffness": 0, **known, "poisson_ratio": material.poisson_ratio}
    units = real_sheets.calibrate(**options, material=material, core_energy=real.get("core_energy"))
    if "kappa" in numbers or "bending_stiffness" not in known:
        units = dataclasses.replace(units, material=units.material.replace(kappa=material.kappa))
    return units.material, units


def for_the_density_model(table: dict[str, Any]) -> dict[str, Any]:
    """A preset's table with the only Poisson's ratio that the sPFC has, unless it names one."""
    return {"poisson_ratio": 1 / 3, **table} if table.get("preset") in PRESETS else table


def warn_of_stale_core_energy(material: Material, table: Mapping[str, Any]) -> None:
    """Say so if the table changes a material's cores, and gives them no new core energy."""
    if "core_energy" not in table and _without_stale_core_energy(material, table) != material:
        warn(
            "The core energy was fitted to other values of A, B, C, D and poisson_ratio, so it is "
            "dropped, and defects cost too much. Fit one with sapfc.units.fit, and give it as "
            "material.core_energy."
        )


def _without_stale_core_energy(material: Material, table: Mapping[str, Any]) -> Material:
    has_changed = any(table[key] != getattr(material, key) for key in _OF_THE_CORES if key in table)
    return material.replace(core_energy=0) if has_changed else material
