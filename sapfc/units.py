"""Physical units: the `Material` for a real sheet, and the scales that convert its results."""

import dataclasses
import math
from dataclasses import dataclass

from . import _checks, _plausible
from .lattice import LATTICE_SPACING
from .material import Material

__all__ = ["Units", "calibrate", "graphene"]

# One eV/Å² in N/m, exact by the SI's value of the elementary charge.
_EV_PER_SQUARE_ANGSTROM = 16.02176634


@dataclass(frozen=True, kw_only=True)
class Units:
    """Multiply a result of the model by one of these scales; divide an input by it.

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
        return self.energy_density * _EV_PER_SQUARE_ANGSTROM

    @property
    def energy_density(self) -> float:
        """eV/Å² per unit of energy density."""
        return self.energy / self.length**2

    @property
    def line_energy(self) -> float:
        """eV/Å per unit of force, or of energy per length of a grain boundary."""
        return self.energy / self.length


def calibrate(
    *,
    lattice_constant: float,
    young_modulus: float,
    bending_stiffness: float,
    material: Material | None = None,
) -> Units:
    """Match the model to a real sheet.

    The lattice constant and the modulus fix the scales, and the bending stiffness then fixes
    `kappa`. Poisson's ratio is 1/3 whatever the sheet.

    Args:
        lattice_constant: a, in Å.
        young_modulus: the sheet's Young's modulus Y, in N/m.
        bending_stiffness: κ, in eV.
        material: gives A, B, C and D; by default the honeycomb set.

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
    _checks.instance("material", base, Material)
    length = _plausible.lattice_constant(lattice_constant) / LATTICE_SPACING
    modulus = _plausible.young_modulus(young_modulus) / _EV_PER_SQUARE_ANGSTROM
    energy = _checks.positive("The unit of energy", modulus * length * length / base.young_modulus)
    kappa = _plausible.bending_stiffness(bending_stiffness) / energy
    return Units(material=dataclasses.replace(base, kappa=kappa), length=length, energy=energy)


def graphene(*, bending_stiffness: float = 2.1) -> Units:
    """The honeycomb set with bonds of 1.42 Å and Young's modulus 340 N/m.

    Args:
        bending_stiffness: κ, in eV. Published values vary severalfold; the default gives the
            paper's `kappa` of 0.21.

    Returns:
        The material, and the scales that convert its results.
    """
    return calibrate(
        lattice_constant=1.42 * math.sqrt(3), young_modulus=340, bending_stiffness=bending_stiffness
    )
