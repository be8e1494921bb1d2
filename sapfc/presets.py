"""Real sheets by name. Their constants and sources are in presets.toml."""

import math
import tomllib
from importlib import resources
from typing import Any, NamedTuple

from . import _checks
from .calibration import calibrate, constants
from .errors import warn
from .material import Material
from .unit_system import Units

_TABLE = tomllib.loads(resources.files(__package__).joinpath("presets.toml").read_text("utf-8"))
PRESETS: dict[str, dict[str, Any]] = _TABLE["sheets"]
INTERFACES: dict[str, dict[str, Any]] = _TABLE["interfaces"]
CORES = ("wide", "narrow")
_NARROW = 1.5  # A, where no cores are fitted


class Species(NamedTuple):
    """The two atoms of a honeycomb. With a `thickness`, the second is a pair that far apart."""

    first: str
    second: str
    thickness: float = 0.0

    @property
    def is_polar(self) -> bool:
        """Whether a turn of 60° changes the lattice."""
        return self.first != self.second


def preset(name: str, cores: str = "wide") -> Units:
    """A real sheet.

    Args:
        name: "graphene", from measured and first-principles constants; or "graphene-rebo" or
            "graphene-lcbop", which stand for those interatomic potentials. Their cores are fitted
            to atoms. Those of "hBN", "MoS2", "MoSe2", "WS2" and "WSe2" are not.
        cores: for graphene. "narrow" ones give a strong crystal and good heights, and need
            `analysis.formation_energy` for the energy of defects. "wide" ones allow a coarser
            grid. The other sheets have narrow cores either way, and no core energy.

    Returns:
        The material, and the scales that convert its results.

    Examples:
        >>> graphene = sapfc.units.preset("graphene", cores="narrow")
        >>> grid = graphene.grid("10 nm", "8 nm")
        >>> model = sapfc.SAPFC(grid, graphene.material, units=graphene)
    """
    sheet = PRESETS[_checks.choice("name", name, PRESETS)]
    core = sheet.get(_checks.choice("cores", cores, CORES), {"A": _NARROW})
    return calibrate(
        lattice_constant=sheet["a"],
        young_modulus=sheet["Y"],
        bending_stiffness=sheet["kappa"],
        poisson_ratio=sheet["nu"],
        material=Material.honeycomb().replace(A=core["A"]),
        core_energy=core.get("core_energy"),
    )


def name_of(units: Units | None) -> str | None:
    """The preset that has this sheet's lattice constant and moduli, if any."""
    known = constants(units) if units else {}
    a, Y, nu = (known.get(key, 0) for key in ("lattice_constant", "young_modulus", "poisson_ratio"))
    for name, sheet in PRESETS.items():
        # The sPFC knows only ν = 1/3.
        has_its_ratio = nu == 1 / 3 or math.isclose(nu, sheet["nu"])
        if math.isclose(a, sheet["a"]) and math.isclose(Y, sheet["Y"]) and has_its_ratio:
            return name
    return None


def warn_of_other_cores(units: Units, material: Material) -> None:
    """Warn if the units are a preset's, and the material has that preset's other cores."""
    if material.A == units.material.A or not (name := name_of(units)):
        return
    if {material, units.material} == {preset(name, cores).material for cores in CORES}:
        ratio = material.young_modulus / units.material.young_modulus
        warn(
            f"The material and the units are those of {name!r} with different cores, so energies "
            f"and stresses are wrong by a factor of {ratio:.2g}. Take both from one preset."
        )


def species_of(name: str) -> Species:
    """Those of a preset, with the thickness in Å."""
    first, second = PRESETS[name]["species"]
    return Species(first, second, PRESETS[name].get("thickness", 0.0))
