"""How two layers hold on to each other."""

import cmath
import functools
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.expression import conj, real
from ..errors import InputError
from ..material import Material, rescaled, stiffened
from ..presets import INTERFACES, PRESETS, Species, species_of
from ..unit_system import Units, lattice_constant, scale

Harmonics = tuple[float, ...]
THIRD = math.tau / 3
"""The phase of each wave at the atoms of a honeycomb, up to its sign."""


@dataclass(frozen=True, kw_only=True)
class Interface:
    """The energy and the gap between two layers, as functions of their stacking.

    Both are T[c] = Σ [c₁ Re z_n + c₂ Re(z_n z*_n+1) + c₃ Re z_n² + c₄ Im z_n − c₅ Im z_n²], less
    the value at the best stacking, where the phase factors z_n are 1 at AA stacking.

    Args:
        stacking: up to five coefficients c of the energy γ, in energies per area.
        distance: the gap d₀ at the best stacking, in the model's lengths.
        stiffness: K, against a change of the gap, in energies per length⁴.
        corrugation: the coefficients c of the gap at rest, in the model's lengths.
        mismatch: δ; the upper layer's lattice is larger by 1 + δ.
        upper: the upper layer's material, if it is not that of the lower.
        species: the symbols of the lower layer's two atoms, and then of the upper one's. At the
            best stacking the first of the upper lies over an atom.
        units: those in which the numbers are given, which a `Bilayer` then takes.
        antiparallel: whether it is for two layers of two species each, of which one is turned by
            60°. The z_n are then 1 where their second species lie over each other.
        thickness: for the lower and the upper layer, the distance between the two planes of its
            second species, in the model's lengths. It is zero for a layer of one plane.
        assumed: what is assumed about the gap, if there are no data for it. Layers that are free
            to bend then give it as a warning.

    Examples:
        >>> interface = sapfc.Interface.graphene(sapfc.units.preset("graphene"))
        >>> print(f"{interface.distance * interface.units.length:.2f} Å")
        3.39 Å
    """

    stacking: Harmonics
    distance: float
    stiffness: float
    corrugation: Harmonics = ()
    mismatch: float = 0.0
    upper: Material | None = None
    species: tuple[str, ...] = ("C", "C", "C", "C")
    units: Units | None = None
    antiparallel: bool = False
    thickness: tuple[float, ...] = (0.0, 0.0)
    assumed: str = ""

    def __post_init__(self) -> None:
        checked = {
            "stacking": _harmonics("stacking", self.stacking),
            "corrugation": _harmonics("corrugation", self.corrugation),
            "distance": _checks.positive("distance", self.distance),
            "stiffness": _checks.non_negative("stiffness", self.stiffness),
            "mismatch": _checks.number("mismatch", self.mismatch),
            "species": tuple(self.species),
            "antiparallel": _checks.instance("antiparallel", self.antiparallel, bool),
            "thickness": tuple(
                _checks.non_negative("thickness", x)
                for x in _checks.array("thickness", self.thickness, (2,))
            ),
            "assumed": _checks.instance("assumed", self.assumed, str),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if abs(self.mismatch) > 0.2:
            raise InputError(f"mismatch is {self.mismatch:g}; give a fraction, such as 0.018.")
        if len(self.species) != 4 or not all(_is_symbol(x) for x in self.species):
            raise InputError(
                f"species is {self.species!r}; give four chemical symbols, in the letters A to Z."
            )
        if self.antiparallel and not all(x.is_polar for x in species_in(self)):
            raise InputError(
                "Only layers of two species each can be antiparallel; give their species."
            )
        for name, kind in (("upper", Material), ("units", Units)):
            if getattr(self, name) is not None:
                _checks.instance(name, getattr(self, name), kind)

    @classmethod
    def graphene(cls, units: Units) -> "Interface":
        """Graphene on graphene.

        γ is that of Carr and others (2018), and the gap that of Dai, Xiang and Srolovitz (2016).

        Args:
            units: those of the graphene.

        Returns:
            The interface, in those units.
        """
        return from_table("graphene", _checks.instance("units", units, Units))

    @classmethod
    def graphene_hbn(cls, units: Units) -> "Interface":
        """Graphene below, and hexagonal boron nitride above.

        γ is that of Zhou and others (2015). The gap has graphene's d₀ and K, and no corrugation.
        hBN has a = 2.504 Å, Y = 286 N/m, ν = 0.21 and κ = 0.95 eV.

        Args:
            units: those of the graphene.

        Returns:
            The interface, in those units, with hBN as its `upper` material.
        """
        own, lower, hbn = cls.graphene(units), units.material, PRESETS["hBN"]
        bulk, shear = 181.0, 118.2  # λ + μ and μ, in N/m
        factor = shear / (lower.shear_modulus * units.stress)
        return replace(
            own,
            stacking=from_table("graphene-hbn", units).stacking,
            corrugation=(),
            mismatch=hbn["a"] / lattice_constant(units) - 1,
            upper=stiffened(
                lower,
                factor,
                kappa=hbn["kappa"] / units.energy,
                poisson_ratio=(bulk - shear) / (bulk + shear),
                core_energy=0,
            ),
            species=("C", "C", "B", "N"),
        )


def from_table(name: str, units: Units, *, antiparallel: bool = False) -> Interface:
    """A built-in interface, in the `units` of its lower sheet."""
    entry = INTERFACES[name]
    given = entry["antiparallel" if antiparallel else "parallel"]
    if "stacking" in given:
        cell = math.sqrt(3) / 2 * lattice_constant(units) ** 2
        stacking = tuple(c / cell / scale(units, "meV/Å²") for c in given["stacking"])
    else:
        # AA is the worse of the two special stackings beside the best.
        about = tuple(c / scale(units, "mJ/m²") for c in given["about_the_best"])
        worst = max(THIRD, -THIRD, key=lambda x: series(about, [cmath.exp(1j * x)] * 3))
        stacking = shifted(about, worst)
    lower, upper = map(species_of, entry["layers"])
    return Interface(
        stacking=stacking,
        corrugation=tuple(c / units.length for c in given.get("corrugation", ())),
        distance=given["distance"] / units.length,
        stiffness=entry["stiffness"] / scale(units, "eV/Å⁴"),
        species=(*lower[:2], *upper[:2]),
        units=units,
        antiparallel=antiparallel,
        thickness=(lower.thickness / units.length, upper.thickness / units.length),
        assumed=entry.get("assumed", ""),
    )


def species_in(interface: Interface) -> tuple[Species, Species]:
    """Those of the lower layer, and those of the upper."""
    (a, b, c, d), (lower, upper) = interface.species, interface.thickness
    return Species(a, b, lower), Species(c, d, upper)


def describe_interface(interface: Interface) -> dict[str, Any]:
    """It as plain data, without its units, and without later arguments at their defaults."""
    later = ("antiparallel", "thickness", "assumed")
    described = asdict(interface)
    if interface.upper and not interface.upper.core_energy:
        del described["upper"]["core_energy"]
    return {
        name: x
        for name, x in described.items()
        if name != "units" and not (name in later and x == getattr(Interface, name))
    }


def restore_interface(description: dict[str, Any]) -> Interface:
    """The inverse of `describe_interface`."""
    upper = description["upper"] and Material(**description["upper"])
    # Stored runs may have species in other alphabets, which no export can write.
    species = ["".join(c if c.isascii() else "X" for c in x) for x in description["species"]]
    changes: dict[str, Any] = {"upper": upper, "species": species}
    return Interface(**description | changes)


def _is_symbol(name: object) -> bool:
    return str(name).isalpha() and str(name).isascii()


def in_units(interface: Interface, old: Units, new: Units) -> Interface:
    """The same real interface, whose numbers were in the `old` units."""
    length, energy, upper = old.length / new.length, old.energy / new.energy, interface.upper
    return replace(
        interface,
        stacking=tuple(c * energy / length**2 for c in interface.stacking),
        distance=interface.distance * length,
        stiffness=interface.stiffness * energy / length**4,
        corrugation=tuple(c * length for c in interface.corrugation),
        upper=upper and rescaled(upper, energy, length),
        thickness=tuple(x * length for x in interface.thickness),
        units=new,
    )


def shifted(c: Harmonics, phase: float) -> Harmonics:
    """The coefficients about the stacking at which every z_n has this phase, a multiple of 120°."""
    turn = cmath.exp(1j * phase)
    first, third = complex(c[0], -c[3]) * turn, complex(c[2], c[4]) * turn**2
    return first.real, c[1], third.real, -first.imag, third.imag


def mirrored(c: Harmonics) -> Harmonics:
    """The coefficients of the opposite slip."""
    return c[0], c[1], c[2], -c[3], -c[4]


def series(c: Harmonics, z: list[Any]) -> Any:
    """T[c] before its value at the best stacking is taken off, for arrays or expressions."""
    first, third = complex(c[0], -c[3]), complex(c[2], c[4])
    return sum(real(z[n] * (first + third * z[n] + c[1] * conj(z[n - 1]))) for n in range(3))


def best_phases(interface: Interface) -> Reals:
    """The phases of z_n at the stacking of least energy."""
    return _best_phases(interface.stacking)


@functools.lru_cache(maxsize=32)
def _best_phases(c: Harmonics) -> Reals:
    size = np.abs(c).max() or 1.0

    def energy(phases: Any) -> Any:
        return series(c, [np.exp(1j * x) for x in (*phases, -sum(phases))]) / size

    # The special stackings are among these, and no search may blur them.
    trials = 2 * np.pi / 12 * np.indices((12, 12)).reshape(2, -1)
    start = trials[:, np.argmin(energy(trials).round(12))]
    if all(abs(energy(start + step) - energy(start - step)) < 1e-13 for step in 1e-5 * np.eye(2)):
        return np.r_[start, -sum(start)]
    from scipy.optimize import minimize  # It takes longer to import than a small moiré to relax.

    found = minimize(energy, start, tol=1e-10)
    phases = found.x if found.fun < energy(start) - 1e-12 else start
    return np.r_[phases, -sum(phases)]


def slip_stiffness(interface: Interface) -> float:
    """∂²γ/∂u² at the best stacking, averaged over the directions of a slip u."""
    z, c = np.exp(1j * best_phases(interface)), interface.stacking
    # The three shells of waves have |k|² = 1, 3 and 4.
    return max(-series((c[0], 3 * c[1], 4 * c[2], c[3], 4 * c[4]), list(z)) / 2, 0.0)


def _harmonics(name: str, values: Any) -> Harmonics:
    given = _checks.array(name, values)
    if given.ndim != 1 or len(given) > 5:
        raise InputError(f"{name} is {values!r}; give up to five coefficients.")
    return (*given.tolist(), *[0.0] * (5 - len(given)))
