"""How two layers lie on each other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Complexes, Reals
from ..errors import InputError
from ..lattice import LATTICE_SPACING, WAVE_VECTORS
from ..models import Model
from ..models.interface import THIRD, Interface, best_phases, series, species_in
from ..models.layered import coupling_of
from ..state import State
from ..unit_system import Units, written
from . import inputs
from .deformation import gradient, rotation

_BOND = LATTICE_SPACING / math.sqrt(3)  # the slip from AB to BA
# By whether the layers are antiparallel, and whether they have three planes.
_NAMES = {
    (False, False): ("AA", "AB", "BA"),
    (False, True): ("MM", "MX", "XM"),
    (True, False): ("AA′", "AB′", "A′B"),
    (True, True): ("2H", "MM", "XX"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stacking:
    """The maps of one interface, of shape (ny, nx), and their summary. Lengths are the model's.

    Attributes:
        kind: the name of a special stacking within a slip of a quarter of a bond from it, and else
            "wall". Layers of one plane have "AA", "AB" and "BA", or if antiparallel "AA′", "AB′"
            and "A′B". Dichalcogenides have "MM", "MX" and "XM", or else "2H", "MM" and "XX".
        areas: the share of the box that each kind has.
        wall_width: the slip from one domain to the next over its slope halfway; the median of all
            walls, or NaN without any. That slip is a/√3, or a between antiparallel layers.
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


def stacking(model: Model, state: State, *, interface: int = 0) -> Stacking:
    """The domains, walls, gap and local twist between two layers.

    Args:
        model: a `Stack` or a `Bilayer`, in one process.
        state: one of its states.
        interface: that between the layer of this index and the one over it.

    Returns:
        The maps, the area of each stacking and the width of the walls.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> interface = sapfc.Interface.graphene(graphene)
        >>> model = sapfc.Bilayer.twisted(graphene.material, interface, angle=np.radians(2))
        >>> print(f"{np.degrees(sapfc.analysis.stacking(model, model.crystal()).twist.mean()):.2f}")
        2.00
    """
    pair = Pair(model, state, interface)
    own, z = pair.interface, pair.phase_factors()
    kind, names = pair.kinds(z), pair.names
    lower, upper = (rotation(*inputs.layer_of(model, pair.state, interface + n)) for n in (0, 1))
    best = np.exp(1j * best_phases(own))
    return Stacking(
        kind=np.array(names)[kind],
        areas={name: float(np.mean(kind == n)) for n, name in enumerate(names)},
        wall_width=(_width_of_whole_walls if own.antiparallel else _wall_width)(model, z),
        energy=series(own.stacking, list(z)) - series(own.stacking, list(best)),
        gap=(pair.heights[1] - pair.heights[0]) / np.sqrt(1 + (pair.slope**2).sum(axis=0)),
        mid_plane=pair.heights.mean(axis=0),
        twist=upper - lower,
        _units=model.units,
    )


class Pair:
    """Two neighbouring layers of a state, in one process.

    Attributes:
        interface: theirs, as the equations take it.
        slope: that of their mid-plane.
        names: those of the three special stackings, and "wall".
    """

    def __init__(self, model: Model, state: State, index: int) -> None:
        self.state, self._coupling = inputs.whole(model, state, any_model=True), coupling_of(model)
        interfaces = self._coupling.layering.interfaces
        if _checks.integer("interface", index, minimum=0) >= len(interfaces):
            raise InputError(
                f"interface is {index}, but the model has {len(interfaces)}, which count from 0."
            )
        self._grid, self._index, self.interface = model.grid, index, interfaces[index]
        self.heights = self.state.height[index : index + 2]
        self.slope = gradient(model.grid, self.heights.mean(axis=0)).real
        self.names = (*_NAMES[self.interface.antiparallel, all(self.interface.thickness)], "wall")

    def phase_factors(self) -> Complexes:
        """z_n, which are 1 where the rings of both layers lie over each other."""
        n, layering, state = self._index, self._coupling.layering, self.state
        phases = np.tensordot(self._coupling.moire_vectors[n], np.array(self._grid.mesh()), 1)
        phases -= self.interface.distance * np.tensordot(layering.mean_waves(n), self.slope, 1)
        if state.amplitudes is None:
            lower, upper = (state.displacement[m] / layering.sizes[m] for m in (n, n + 1))
            return np.exp(1j * (phases - np.tensordot(WAVE_VECTORS, upper - lower, 1)))
        lower, upper = (state.amplitudes[m] / layering.materials[m].phi for m in (n, n + 1))
        return upper * lower.conj() * np.exp(1j * phases)

    def kinds(self, z: Complexes) -> NDArray[np.intp]:
        """The place among `names` of each point's stacking."""
        third = self._coupling.layering.polarities[self._index] * THIRD
        if not all(x.is_polar for x in species_in(self.interface)):
            third = _ab_phase(self.interface)
        elif not self.interface.antiparallel:
            third = -third  # There the upper layer's first species lies over the lower's second.
        near = [_slip(z, [phase] * 3) < _BOND / 4 for phase in (0, third, -third)]
        return np.select(near, [0, 1, 2], 3)


def _ab_phase(interface: Interface) -> float:
    """That of every z_n at AB stacking, which costs no more than BA."""
    size = np.abs(interface.stacking).max() or 1.0
    return min(
        (THIRD, -THIRD),
        key=lambda x: round(series(interface.stacking, [np.exp(1j * x)] * 3) / size, 9),
    )


def _slip(z: Complexes, phases: list[float]) -> Reals:
    """The distance from the stacking that has these phases, if that is near."""
    return np.sqrt(2 / 3 * (np.angle(z * np.exp(-1j * np.reshape(phases, (3, 1, 1)))) ** 2).sum(0))


def _wall_width(model: Model, z: Complexes) -> float:
    # Across a wall the slip is along one k_n. Halfway, that z_n is 1 and the others are −1.
    halfway = (_slip(z, [math.pi * (m != n) for m in range(3)]) < _BOND / 10 for n in range(3))
    slopes = [np.hypot(*_phase_slope(model, *each)) for each in zip(z, halfway, strict=True)]
    return _over_median(_BOND, slopes)


def _width_of_whole_walls(model: Model, z: Complexes) -> float:
    """Across such a wall two phases turn once, in opposite senses. The third makes a detour."""
    slopes = []
    for third, one, other in (np.roll(z, n, axis=0) for n in range(3)):
        halfway = (np.abs(np.angle(one * other.conj())) < 0.7) & (one.real < 0) & (third.real > 0)
        difference = _phase_slope(model, one, halfway) - _phase_slope(model, other, halfway)
        slopes.append(np.hypot(*difference) / 2)
    return _over_median(math.tau, slopes)


def _phase_slope(model: Model, z: Complexes, where: NDArray[np.bool_]) -> Reals:
    return (gradient(model.grid, z)[:, where] / z[where]).imag


def _over_median(slip: float, slopes: list[Reals]) -> float:
    found = np.concatenate(slopes)
    return float(slip / np.median(found)) if found.any() else math.nan
