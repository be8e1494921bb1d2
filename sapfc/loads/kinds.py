"""The loads as users make them. `energies` has their equations."""

import dataclasses
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .. import _checks
from ..errors import InputError
from .path import Path


class Load:
    """A load never changes, and its maps are read-only copies."""

    layer: int

    def __repr__(self) -> str:
        shown = (
            f"{name}={f'<map up to {x.max():.3g}>' if np.ndim(x) == 2 else repr(x)}"
            for name, x in arguments(self).items()
            if x is not None and name != "layer"
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _check(self, **checks: Callable[[str, Any], Any]) -> None:
        for name, check in {**checks, "layer": _layer}.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))


def arguments(load: Any) -> dict[str, Any]:
    """Those of a load's constructor."""
    return {field.name: getattr(load, field.name) for field in dataclasses.fields(load)}


def _layer(name: str, value: Any) -> int:
    return _checks.integer(name, value, minimum=-1)


def _map(name: str, value: Any) -> Any:
    array = _checks.array(name, value).copy()
    if array.ndim not in (0, 2):
        raise InputError(f"{name} has shape {array.shape}; give a number, or a map [y, x].")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def _strength(name: str, value: Any) -> Any:
    strength = _map(name, value)
    if np.min(strength) < 0:
        raise InputError(f"{name} goes down to {np.min(strength):g}; give zero or more.")
    return strength


def _moving(shape: tuple[int, ...]) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, Path):
            _checks.array(f"Each value of {name}", value.values[0], shape)
            return value
        if callable(value):
            raise InputError(f"{name} is a function; give a sapfc.loads.Path, which can be stored.")
        return tuple(_checks.array(name, value, shape).tolist()) if shape else _map(name, value)

    return check


def _optional(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: None if value is None else check(name, value)


@dataclass(frozen=True, eq=False, repr=False)
class Pressure(Load):
    """A pressure from below: V = −p h.

    Args:
        p: in energies per volume: a number, a map, or a `Path` of numbers.
        where: a map by which `p` is multiplied.
        volume: in place of `p`, the volume that an even pressure keeps under the sheet. It counts
            from where the sheet rests on its substrate, or else from h = 0.
        layer: that of a bilayer on which it acts: 0 is the lower, 1 the upper.

    Examples:
        >>> grid = sapfc.Grid.from_cells(6, 4)
        >>> loads = [sapfc.loads.Pressure(2e-4), sapfc.loads.Foundation(1e-4)]
        >>> model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=1, loads=loads)
        >>> print(f"{sapfc.relax(model, model.crystal()).state.height.mean():.3f}")
        2.000
    """

    p: Any = None
    _: KW_ONLY
    where: Any = 1.0
    volume: float | None = None
    layer: int = 0

    def __post_init__(self) -> None:
        self._check(p=_optional(_moving(())), where=_map, volume=_optional(_checks.positive))
        if (self.p is None) == (self.volume is None):
            raise InputError("Give a pressure either p or a volume, and not both.")
        if self.volume is not None and np.any(self.where != 1):
            raise InputError("A volume is held by an even pressure; leave where out.")


@dataclass(frozen=True, eq=False, repr=False)
class Foundation(Load):
    """Springs to a surface s: V = K (h − s)²/2.

    Args:
        stiffness: K, in energies per length⁴: a number or a map. It is zero over a hole.
        surface: s, in the model's lengths: a number or a map.
        layer: that of a bilayer on which it acts: 0 is the lower, 1 the upper.
    """

    stiffness: Any
    _: KW_ONLY
    surface: Any = 0.0
    layer: int = 0

    def __post_init__(self) -> None:
        self._check(stiffness=_strength, surface=_map)


@dataclass(frozen=True, eq=False, repr=False)
class Adhesion(Load):
    """A substrate s to which the sheet sticks: V = Γ [(2/3)(d/z)¹⁰ − (5/3)(d/z)⁴], z = h − s.

    Args:
        energy: Γ, in energies per area: a number or a map. It is zero over a hole.
        distance: d, at which the sheet rests above the substrate, in the model's lengths.
        surface: s, in the model's lengths: a number or a map, such as a height map's `to_surface`.
        layer: that of a bilayer on which it acts: 0 is the lower, 1 the upper.
    """

    energy: Any
    distance: float
    _: KW_ONLY
    surface: Any = 0.0
    layer: int = 0

    def __post_init__(self) -> None:
        self._check(energy=_strength, distance=_checks.positive, surface=_map)


@dataclass(frozen=True, eq=False, repr=False)
class Indenter(Load):
    """A sphere that presses from above: V = k δ²/2, where the sheet lies δ inside it.

    Args:
        radius: R, in the model's lengths.
        position: (x, y, z) of its lowest point, in the model's lengths, or a `Path` of those.
        stiffness: k, in energies per length⁴. By default it is 20Y/R², at which a sheet under 2%
            of strain enters by R/500.
        layer: that of a bilayer on which it acts: 0 is the lower, and 1 or −1 the upper.
    """

    radius: float
    position: Any
    _: KW_ONLY
    stiffness: float | None = None
    layer: int = -1

    def __post_init__(self) -> None:
        self._check(
            radius=_checks.positive, position=_moving((3,)), stiffness=_optional(_checks.positive)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Grip(Load):
    """Springs that hold the lattice, but not the height: V = k Σ|η_n − η_n⁰|².

    η⁰ is the model's perfect crystal, displaced by u. In the sPFC, V = k (ψ − ψ⁰)²/2.

    Args:
        stiffness: k, in energies per area: a number or a map. The lattice can slip for about
            √(A/k) into a grip.
        displacement: (u_x, u_y), in the model's lengths, or a `Path` of those.
        mean_density: ψ̄ of that crystal.
        layer: that of a bilayer on which it acts: 0 is the lower, 1 the upper.
    """

    stiffness: Any
    _: KW_ONLY
    displacement: Any = (0.0, 0.0)
    mean_density: float = 0.0
    layer: int = 0

    def __post_init__(self) -> None:
        self._check(stiffness=_strength, displacement=_moving((2,)), mean_density=_checks.number)


@dataclass(frozen=True, eq=False, repr=False)
class Potential(Load):
    """An energy of your own, from NumPy functions. A run file cannot hold them.

    Args:
        energy: V(h, x, y, t), in energies per area. h, x and y are arrays of one shape, and each
            value must depend on its own point alone.
        derivative: ∂V/∂h, of the same arguments. A model checks it against `energy`.
        layer: that of a bilayer on which it acts: 0 is the lower, 1 the upper.
    """

    energy: Callable[..., Any]
    derivative: Callable[..., Any]
    _: KW_ONLY
    layer: int = 0

    def __post_init__(self) -> None:
        self._check()
        if not (callable(self.energy) and callable(self.derivative)):
            raise InputError("A Potential takes two functions of (h, x, y, t): V, and ∂V/∂h.")


KINDS: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (Pressure, Foundation, Adhesion, Indenter, Grip, Potential)
}
