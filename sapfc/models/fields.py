"""The kinds of field that a model may declare, and the unknowns that the solvers make of them."""

import enum
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._engine.expression import Expression
from .._engine.fourier import FourierBasis
from .._engine.vector import Array
from ..state import State

Values = Mapping[str, Expression]
"""An expression for each of some fields, by name."""


@dataclass(frozen=True)
class Amplitudes:
    """One complex field η_n for each wave of the lattice, with ∂t η_n = −M g^ij k_i k_j δF/δη_n*.

    Args:
        mobility: M.
    """

    mobility: float = 1

    def __post_init__(self) -> None:
        _checks.non_negative("mobility", self.mobility)


@dataclass(frozen=True)
class Density:
    """A real field ψ. In a model with amplitudes it varies slowly; otherwise it shows the atoms.

    Args:
        mobility: M.
        conserved: whether ∂t ψ = M Δ δF/δψ, or else ∂t ψ = −M δF/δψ.
    """

    mobility: float = 1
    _: KW_ONLY
    conserved: bool = True

    def __post_init__(self) -> None:
        _checks.non_negative("mobility", self.mobility)


@dataclass(frozen=True)
class Displacement:
    """The two components of u, with ∂t u = −M δF/δu."""

    mobility: float


Kind = Amplitudes | Density | Displacement


class Role(enum.Enum):
    """What a field is to the solvers."""

    LATTICE = enum.auto()
    """It carries the lattice, and so its dislocations."""
    DENSITY = enum.auto()
    """Any other field on the surface."""
    HEIGHT = enum.auto()


@dataclass(frozen=True, eq=False)
class Field:
    """One unknown, which a state holds as ``attribute[index]``.

    Attributes:
        is_conserved: whether it moves by diffusion, and so keeps its integral.
        scale: its natural size.
        least: a pattern that is too faint to matter.
    """

    attribute: str
    index: tuple[int, ...]
    role: Role
    basis: FourierBasis
    mobility: float
    is_conserved: bool
    scale: float
    least: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.attribute}{list(self.index) or ''}"

    @property
    def multiplicity(self) -> int:
        """How often its potential counts in the energy's change: η and η* both vary."""
        return 2 if self.basis.is_complex else 1


def arrays_of(state: State, fields: Iterable[Field]) -> dict[str, Array]:
    """Each field's part of a state, by name."""
    return {field.name: getattr(state, field.attribute)[field.index] for field in fields}


def stacked(fields: Iterable[Field], arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The inverse of `arrays_of`: new arrays in double precision, by a state's attribute."""
    fields, result = list(fields), {}
    for attribute, last in {field.attribute: field for field in fields}.items():
        shape = (*(n + 1 for n in last.index), *last.basis.workspace.slab.shape)
        result[attribute] = np.empty(shape, complex if last.basis.is_complex else float)
    for field in fields:
        result[field.attribute][field.index] = arrays[field.name]
    return result
