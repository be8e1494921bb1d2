"""The coefficients of the free energy, and the perfect crystal that they imply."""

import dataclasses
import math
from dataclasses import dataclass

from . import _checks
from .errors import InputError
from .lattice import LATTICE_SPACING

_LARGEST_POISSON_RATIO = 0.45


@dataclass(frozen=True, kw_only=True)
class Material:
    """The energy density (A/2)((1 + Δ)ψ)² + Bψ²/2 + Cψ³/3 + Dψ⁴/4 + κH²/2.

    The properties describe the perfect crystal of the amplitude model at mean density zero.
    All numbers are in the model's units; `sapfc.units` relates those to a real sheet.

    Args:
        A: the stiffness of the lattice's wave number, above zero. It sets the elastic moduli.
        B: the quadratic coefficient, which plays the part of the temperature.
        C: the cubic one: negative for a triangular lattice, positive for a honeycomb.
        D: the quartic one, above zero.
        kappa: the bending stiffness κ, an energy.
        poisson_ratio: the two-dimensional ν, from 0 to 0.45. The sPFC has only 1/3.
        core_energy: what `analysis.formation_energy` adds for each dislocation. It exerts no force.

    Examples:
        >>> material = sapfc.Material.triangular(kappa=1)
        >>> print(f"{material.phi:.4f} {material.young_modulus:.4f}")
        0.1775 0.5039
    """

    A: float
    B: float
    C: float
    D: float
    kappa: float = 0.0
    poisson_ratio: float = 1 / 3
    core_energy: float = 0.0

    def __post_init__(self) -> None:
        for name in (*"ABCD", "core_energy"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name)))
        object.__setattr__(self, "kappa", _checks.non_negative("kappa", self.kappa))
        nu = _checks.number("poisson_ratio", self.poisson_ratio)
        if not 0 <= nu <= _LARGEST_POISSON_RATIO:
            raise InputError(
                f"poisson_ratio is {nu:g}, at which the crystal is not stable; give a value from 0 "
                f"to {_LARGEST_POISSON_RATIO}."
            )
        object.__setattr__(self, "poisson_ratio", nu)
        for name in "AD":
            if getattr(self, name) <= 0:
                raise InputError(
                    f"{name} is {getattr(self, name):g}, which leaves the energy unbounded below; "
                    f"give {name} > 0."
                )

    @classmethod
    def triangular(cls, *, kappa: float = 0.21) -> "Material":
        """The paper's triangular lattice. A grid spacing of 3 resolves its dislocation cores.

        Args:
            kappa: the bending stiffness κ, in the model's energies.

        Returns:
            The material with A, B, C, D = 2, 0.02, −1/2, 1/3.
        """
        return cls(A=2, B=0.02, C=-0.5, D=1 / 3, kappa=kappa)

    @classmethod
    def honeycomb(cls, *, kappa: float = 0.21) -> "Material":
        """The paper's graphene-like lattice. A grid spacing of 1 resolves its dislocation cores.

        Args:
            kappa: the bending stiffness κ, in the model's energies.

        Returns:
            The material with A, B, C, D = 1, −0.15, 0.875, 1.
        """
        return cls(A=1, B=-0.15, C=0.5 / math.sqrt(0.98 / 3), D=1, kappa=kappa)

    def replace(self, **changes: float) -> "Material":
        """Make a material like this one.

        Args:
            **changes: arguments of the constructor, with their new values.

        Returns:
            The new material.
        """
        for name in changes:
            _checks.choice("The argument to replace", name, dataclasses.asdict(self))
        return dataclasses.replace(self, **changes)

    @property
    def grid_spacing(self) -> float:
        """A spacing that resolves the sAPFC's dislocation cores: from 1 to 3, by halves."""
        size = core_size(self)
        # Narrow cores need more points than their size says, as the lattice's own scale shows.
        return max(1.0, math.floor(2 * min(0.98 * size, size**3 / 4, 3)) / 2)

    @property
    def lattice_spacing(self) -> float:
        """The distance a = 4π/√3 between lattice points."""
        return LATTICE_SPACING

    @property
    def phi(self) -> float:
        """The amplitude φ: positive for a triangular lattice, negative for a honeycomb."""
        return self.amplitude_at(0.0)

    @property
    def f0(self) -> float:
        """The energy density f₀."""
        return self.bulk_energy_at(0.0)

    @property
    def shear_modulus(self) -> float:
        """Lamé's μ = 3Aφ²."""
        return 3 * self.A * self.phi**2

    @property
    def lame_lambda(self) -> float:
        """Lamé's λ = 2νμ/(1 − ν)."""
        return 2 * self.poisson_ratio * self.shear_modulus / (1 - self.poisson_ratio)

    @property
    def young_modulus(self) -> float:
        """The two-dimensional Young's modulus Y = 2μ(1 + ν)."""
        return 2 * (1 + self.poisson_ratio) * self.shear_modulus

    def amplitude_at(self, mean_density: float) -> float:
        """Find the amplitude of the perfect crystal.

        Args:
            mean_density: ψ̄.

        Returns:
            φ, the root of b + 2cφ + 15Dφ² = 0 of lower energy.
        """
        phi = crystal_root(self, mean_density)
        if phi is None:
            b, c = shifted(self, mean_density)
            raise InputError(
                f"These parameters have no crystal at mean density {mean_density:g}; lower B by "
                f"more than {b - c * c / (15 * self.D):.4g}, or change the mean density."
            )
        return phi

    def bulk_energy_at(self, mean_density: float) -> float:
        """Find the energy of the perfect crystal.

        Args:
            mean_density: ψ̄.

        Returns:
            f₀ in energies per area; that of the liquid where there is no crystal.
        """
        phi = crystal_root(self, mean_density) or 0.0
        b, c = shifted(self, mean_density)
        m = mean_density
        liquid = m * m * ((self.A + self.B) / 2 + m * (self.C / 3 + m * self.D / 4))
        return liquid + phi * phi * (3 * b + phi * (4 * c + 22.5 * self.D * phi))


def coefficients(material: Material) -> tuple[float, float, float, float]:
    return material.A, material.B, material.C, material.D


def stiffened(material: Material, factor: float, **changes: float) -> Material:
    """The same crystal, with every energy density `factor` times as large, and other `changes`."""
    A, B, C, D = (factor * x for x in coefficients(material))
    return material.replace(A=A, B=B, C=C, D=D, **changes)


def rescaled(material: Material, energy: float, length: float) -> Material:
    """The same real sheet in other units, in which its own units have these sizes."""
    kappa, core_energy = energy * material.kappa, energy * material.core_energy
    return stiffened(material, energy / length**2, kappa=kappa, core_energy=core_energy)


def for_density(material: Material) -> Material:
    """The nearest that the sPFC takes: ν is 1/3, and Y and κ stay.

    The core energy is dropped, since it corrects the cores of amplitudes.
    """
    factor = (1 + material.poisson_ratio) / (1 + 1 / 3)
    return stiffened(material, factor, poisson_ratio=1 / 3, core_energy=0)


def shifted(material: Material, mean_density: float) -> tuple[float, float]:
    """The coefficients b and c that take the place of B and C at a mean density."""
    (_, B, C, D), m = coefficients(material), _checks.number("mean_density", mean_density)
    return B + m * (2 * C + 3 * D * m), C + 3 * D * m


def crystal_root(material: Material, mean_density: float) -> float | None:
    """φ, if there is a crystal."""
    b, c = shifted(material, mean_density)
    discriminant = c * c - 15 * material.D * b
    if not discriminant > 0:
        return None
    root = math.sqrt(discriminant)
    return (-c - root if c > 0 else -c + root) / (15 * material.D)


def local_stiffness(material: Material, phi: float) -> float:
    """The typical curvature of the polynomial energy in a crystal of amplitude φ."""
    A, B, _, D = coefficients(material)
    return max(abs(B + 18 * D * phi**2), abs(B), 1e-4 * A)


def core_size(material: Material) -> float:
    """The length over which the amplitudes heal."""
    phi = crystal_root(material, 0.0) or material.C / material.D / 10
    return math.sqrt(material.A / local_stiffness(material, phi))


def dilation_stiffness(material: Material) -> float:
    """β, whose energy βS² moves Poisson's ratio away from 1/3."""
    nu = material.poisson_ratio
    return 0 if nu == 1 / 3 else material.A * (3 * nu - 1) / (6 * material.phi**2 * (1 - nu))


def plain_spacing(material: Material) -> float:
    """The default spacing of the sAPFC where a material comes without units."""
    return 3.0 if coefficients(material) == coefficients(Material.triangular()) else 1.0
