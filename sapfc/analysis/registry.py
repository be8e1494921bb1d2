"""How two layers lie on each other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Complexes, Reals
from ..errors import InputError
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned
from ..models import Bilayer, Model
from ..models.interface import Interface, best_phases, series
from ..state import State
from ..unit_system import Units, written
from . import inputs
from .deformation import gradient, rotation

KINDS = ("AA", "AB", "BA", "wall")
_BOND = LATTICE_SPACING / math.sqrt(3)  # the slip from AB to BA


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stacking:
    """A bilayer's maps, of shape (ny, nx), and their summary. Lengths are the model's.

    Attributes:
        kind: "AA", "AB" or "BA" within a slip of a quarter of a bond from those, and else "wall".
            Where AB and BA differ in energy, AB is the lower.
        areas: the share of the box that each kind has.
        wall_width: the slip a/√3 from AB to BA over its slope halfway; the median of all walls,
            or NaN without any.
        energy: the stacking energy γ, in energies per area.
        gap: the distance between the layers, along their normal.
        mid_plane: the mean of their heights.
        twist: the upper layer's local rotation less the lower one's, in radians.
    """

    kind: NDArray[np.str_]
    areas: dict[str, float]
    wall_width: float
    energy: Reals
    gap: Reals
    mid_plane: Reals
    twist: Reals
    _units: Units | None

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.areas.items())
        width = written(self._units, "nm", "{:.3g}", self.wall_width)
        return f"<Stacking: {shares}; walls {width} wide>"


def stacking(model: Model, state: State) -> Stacking:
    """The domains, walls, gap and local twist of a bilayer.

    Args:
        model: a `Bilayer`, in one process.
        state: one of its states.

    Returns:
        The maps, the area of each stacking and the width of the walls.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> interface = sapfc.Interface.graphene(graphene)
        >>> model = sapfc.Bilayer.twisted(graphene.material, interface, angle=np.radians(2))
        >>> print(f"{np.degrees(sapfc.analysis.stacking(model, model.crystal()).twist.mean()):.2f}")
        2.00
    """
    model, state = whole_pair(model, state)
    z, middle, gamma = phase_factors(model, state), state.height.mean(0), model.interface.stacking
    kind = kinds(model.interface, z)
    lower, upper = (rotation(*model.layer(state, index)) for index in (0, 1))
    sqrt_g = np.sqrt(1 + (gradient(model.grid, middle).real ** 2).sum(axis=0))
    best = np.exp(1j * best_phases(model.interface))
    return Stacking(
        kind=np.array(KINDS)[kind],
        areas={name: float(np.mean(kind == n)) for n, name in enumerate(KINDS)},
        wall_width=_wall_width(model, z),
        energy=series(gamma, list(z)) - series(gamma, list(best)),
        gap=(state.height[1] - state.height[0]) / sqrt_g,
        mid_plane=middle,
        twist=upper - lower,
        _units=model.units,
    )


def whole_pair(model: Model, state: State) -> tuple[Bilayer, State]:
    """A bilayer in one process, and its checked state."""
    state = inputs.whole(model, state, any_model=True)
    if not isinstance(model, Bilayer):
        raise InputError("A single sheet has no stacking; this is for a Bilayer.")
    return model, state


def phase_factors(model: Bilayer, state: State) -> Complexes:
    """z_n, which are 1 at AA stacking."""
    assert state.amplitudes is not None
    interface, (lower, upper) = model.interface, state.amplitudes
    slope = gradient(model.grid, state.height.mean(axis=0)).real
    beats = np.tensordot(model.moire_vectors, np.array(model.grid.mesh()), 1)
    tilt = interface.distance * np.tensordot(turned(WAVE_VECTORS, model.orientation), slope, 1)
    size = model.material.phi * (interface.upper or model.material).phi
    return upper * lower.conj() * np.exp(1j * (beats - tilt)) / size


def kinds(interface: Interface, z: Complexes) -> NDArray[np.intp]:
    """The place among `KINDS` of each point's stacking."""
    third = ab_phase(interface)
    near = [_slip(z, [phase] * 3) < _BOND / 4 for phase in (0, third, -third)]
    return np.select(near, [0, 1, 2], 3)


def ab_phase(interface: Interface) -> float:
    """That of every z_n at AB stacking."""
    size = np.abs(interface.stacking).max() or 1.0
    return min(
        (math.tau / 3, -math.tau / 3),
        key=lambda x: round(series(interface.stacking, [np.exp(1j * x)] * 3) / size, 9),
    )


def _slip(z: Complexes, phases: list[float]) -> Reals:
    """The distance from the stacking that has these phases, if that is near."""
    return np.sqrt(2 / 3 * (np.angle(z * np.exp(-1j * np.reshape(phases, (3, 1, 1)))) ** 2).sum(0))


def _wall_width(model: Bilayer, z: Complexes) -> float:
    slopes = []
    # Across a wall the slip is along one k_n. Halfway, that z_n is 1 and the others are −1.
    for n, own in enumerate(z):
        halfway = _slip(z, [math.pi * (m != n) for m in range(3)]) < _BOND / 10
        slopes.append(np.hypot(*(gradient(model.grid, own)[:, halfway] / own[halfway]).imag))
    found = np.concatenate(slopes)
    return float(_BOND / np.median(found)) if found.any() else math.nan
