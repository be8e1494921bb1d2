"""What a model must say about its crystal. All else follows from this and the surface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from .._checks import Reals
from .._engine.calculus import Waves, combine
from .._engine.graph import Value
from ..state import State
from .surface import Applied, FlatSurface


@dataclass(frozen=True)
class Field:
    """One unknown.

    On a flat sheet, the linear part of its potential is the cubic `stiffness` in s = |w + k|².
    It moves at −`mobility` × potential, and at s times that if it is `conserved`.
    """

    kind: Literal["amplitude", "density", "mean density", "height"]
    waves: Waves
    mobility: float
    stiffness: tuple[float, float, float, float]

    @property
    def conserved(self) -> bool:
        return self.kind in ("density", "mean density")

    @property
    def is_lattice(self) -> bool:
        """Whether it carries the lattice, and so its dislocations."""
        return self.kind in ("amplitude", "density")


@dataclass(frozen=True)
class CrystalTerms:
    """A crystal's equations on one surface, as values. Lists have an entry for each field.

    Attributes:
        potentials: δF/δf per unit area (δF/δη* for an amplitude).
        drifts: the rates without the carry.
        carried: each field with its gradient.
        pairs: (1 + Δ) applied to each lattice field f, and to the result u.
        local: the polynomial energy density.
        excess: that less the perfect crystal's, if the force includes its change of area.
    """

    potentials: list[Value]
    drifts: list[Value]
    carried: list[Applied]
    pairs: list[tuple[Applied, Applied]]
    local: Value
    excess: Value | None = None


class Crystal(ABC):
    """The fields of one model and their equations. The elastic energy is `modulus` × Σ|u|²."""

    fields: list[Field]
    modulus: float
    is_variational = False

    @abstractmethod
    def terms(
        self, surface: FlatSurface, values: Sequence[Value], pins: Sequence[Value]
    ) -> CrystalTerms:
        """The equations. `pins`, unless empty, are added to the lattice fields' potentials."""

    @abstractmethod
    def nonlinear_potentials(self, values: Sequence[Value]) -> list[Value]:
        """What the potentials on a plane have beyond the fields' linear `stiffness`."""

    @abstractmethod
    def load(self, state: State) -> list[NDArray[Any]]:
        """Take the constants of a state, and give its array for each field."""

    @abstractmethod
    def state_fields(self, arrays: Sequence[NDArray[Any]]) -> dict[str, Any]:
        """Copies of the fields' arrays, under a state's names."""

    @abstractmethod
    def pin_carriers(self) -> list[tuple[int, Reals]]:
        """For each of the three waves, the field that holds it and its wave vector there."""

    def set_mean_density(self, mean: float) -> None:  # noqa: B027
        """Say which perfect crystal the variational force counts from."""

    def set_time(self, time: float) -> None:  # noqa: B027
        """Apply whatever depends on time."""


def conserved_drift(surface: FlatSurface, field: Field, potential: Value) -> Value:
    """M Δμ."""
    laplacian = surface.helmholtz(field.waves, potential, plus_one=False).value
    return combine((field.mobility,), laplacian)


def apply_twice(surface: FlatSurface, waves: Waves, f: Value) -> tuple[Applied, Applied]:
    """u = (1 + Δ)f and (1 + Δ)u."""
    first = surface.helmholtz(waves, f, plus_one=True)
    return first, surface.helmholtz(waves, first.value, plus_one=True)
