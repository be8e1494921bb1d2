"""Match the model's lattice and linear elasticity to those of a real sheet."""

import math

from . import _checks, _plausible
from .lattice import LATTICE_SPACING
from .material import Material
from .unit_system import Quantity, Units, lattice_constant


def calibrate(
    *,
    lattice_constant: float,
    young_modulus: float,
    bending_stiffness: float,
    material: Material | None = None,
    poisson_ratio: float = 1 / 3,
    core_energy: float | None = None,
) -> Units:
    """Match the model to a real sheet.

    The lattice constant and the modulus fix the scales, and the bending stiffness then fixes
    `kappa`. The cores are those of `material`; `fit` makes them the sheet's own.

    Args:
        lattice_constant: a, in Å.
        young_modulus: the sheet's Young's modulus Y, in N/m.
        bending_stiffness: κ, in eV.
        material: gives A, B, C and D; by default the honeycomb set.
        poisson_ratio: ν, from 0 to 0.45.
        core_energy: what `analysis.formation_energy` adds for each dislocation, in eV. By default
            `material` keeps its own, in the model's energies.

    Returns:
        The material, and the scales that convert its results.

    Examples:
        >>> units = sapfc.units.calibrate(
        ...     lattice_constant=2.5, young_modulus=280, bending_stiffness=0.9
        ... )
        >>> print(f"{units.material.young_modulus * units.stress:.0f} N/m")
        280 N/m
    """
    base = Material.honeycomb() if material is None else material
    base = _checks.instance("material", base, Material).replace(poisson_ratio=poisson_ratio)
    length = _plausible.lattice_constant(lattice_constant) / LATTICE_SPACING
    modulus = Quantity(_plausible.young_modulus(young_modulus), "N/m").to("eV/Å²")
    energy = _checks.positive("The unit of energy", modulus * length * length / base.young_modulus)
    kappa = _plausible.bending_stiffness(bending_stiffness) / energy
    if core_energy is not None:
        base = base.replace(core_energy=_checks.number("core_energy", core_energy) / energy)
    return Units(material=base.replace(kappa=kappa), length=length, energy=energy)


def graphene(*, bending_stiffness: float = 2.1) -> Units:
    """The honeycomb set with bonds of 1.42 Å and Young's modulus 340 N/m.

    It is the paper's graphene, whose defects cost 1.7 to 2.8 times what they do in REBO. For real
    energies, use `preset`.

    Args:
        bending_stiffness: κ, in eV. Published values vary severalfold; the default gives the
            paper's `kappa` of 0.21.

    Returns:
        The material, and the scales that convert its results.
    """
    return calibrate(
        lattice_constant=1.42 * math.sqrt(3), young_modulus=340, bending_stiffness=bending_stiffness
    )


def constants(units: Units) -> dict[str, float]:
    """The arguments with which `calibrate` gives these units again, but for the material."""
    return {
        "lattice_constant": lattice_constant(units),
        "young_modulus": units.material.young_modulus * units.stress,
        "bending_stiffness": units.material.kappa * units.energy,
        "poisson_ratio": units.material.poisson_ratio,
    }
