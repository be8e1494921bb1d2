"""A dislocation: where its core is, and its Burgers vector."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from . import _checks
from .errors import InputError
from .lattice import TRIANGULAR, Lattice

# Generous enough for a stress-free or rounded spacing, far below the gap between lattice vectors.
_WINDING_TOLERANCE = 0.02


@dataclass(frozen=True)
class Dislocation:
    """A core at (`x`, `y`) with Burgers vector b = ∮du, taken counter-clockwise.

    Args:
        x: the core's x, in the model's lengths.
        y: the core's y, in the model's lengths.
        burgers: (b_x, b_y), in the model's lengths: a sum of the lattice vectors (a, 0) and
            (a/2, a√3/2).
        layer: in a stack, its layer, from 0 for the lowest.

    Examples:
        >>> sapfc.Dislocation(40, 25, burgers=(sapfc.Material.triangular().lattice_spacing, 0))
        Dislocation(40, 25, burgers=(7.2552, 0))
    """

    x: float
    y: float
    _: KW_ONLY
    burgers: tuple[float, float]
    layer: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", _checks.number("x", self.x))
        object.__setattr__(self, "y", _checks.number("y", self.y))
        burgers = _checks.array("burgers", self.burgers, (2,))
        object.__setattr__(self, "burgers", tuple(burgers.tolist()))
        object.__setattr__(self, "layer", _checks.integer("layer", self.layer, minimum=0))

    def __repr__(self) -> str:
        bx, by = self.burgers
        layer = f", layer={self.layer}" * bool(self.layer)
        return f"Dislocation({self.x:.6g}, {self.y:.6g}, burgers=({bx:.6g}, {by:.6g}){layer})"


def windings(dislocation: Dislocation, lattice: Lattice = TRIANGULAR) -> tuple[int, ...]:
    """How often each amplitude's phase turns round the core: −k_n·b/2π."""
    turns = -lattice.wave_vectors @ dislocation.burgers / (2 * np.pi)
    whole = np.round(turns)
    if not whole.any() or np.abs(turns - whole).max() > _WINDING_TOLERANCE:
        first, second = (2 * np.pi * np.linalg.inv(lattice.wave_vectors[:2]).T).round(6) + 0
        raise InputError(
            f"The Burgers vector of {dislocation} is not a lattice vector; use a non-zero sum of "
            f"{first.tolist()} and {second.tolist()}."
        )
    return tuple(int(turn) for turn in whole)


def as_dislocations(name: str, values: Iterable[Dislocation]) -> list[Dislocation]:
    """A checked list of dislocations."""
    if not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of Dislocation objects, not {values!r}.")
    return [_checks.instance(f"Each of {name}", value, Dislocation) for value in values]


def by_layer(cores: Iterable[Dislocation], count: int) -> list[list[Dislocation]]:
    """The cores in each of `count` layers."""
    layers: list[list[Dislocation]] = [[] for _ in range(count)]
    for core in cores:
        if core.layer >= count:
            raise InputError(f"{core} is in no layer of this model, which has {count}, from 0.")
        layers[core.layer].append(core)
    return layers
