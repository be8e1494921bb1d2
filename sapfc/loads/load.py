"""What every load has: checked arguments, an energy, and the traits that the solvers ask for."""

import dataclasses
import enum
import math
import typing
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.expression import Expression
from .._engine.workspace import Workspace
from ..errors import InputError
from ..unit_system import Dimension, Units
from .path import Path
from .site import Site

KINDS: dict[str, type["Load"]] = {}
"""Each load by the name under which it is stored. That of a user's class has a dot."""


class Form(enum.Enum):
    """What an argument may be. A configuration has a key for each but `INTERNAL`."""

    POSITIVE = enum.auto()
    STRENGTH = enum.auto()
    """A number or a map, zero or above. In a configuration, `where` multiplies it."""
    SURFACE = enum.auto()
    REGION = enum.auto()
    MOVING = enum.auto()
    """A number or a map, or a vector; or a `Path` of numbers or vectors."""
    INTERNAL = enum.auto()


class Argument(NamedTuple):
    """The annotation of a load's argument, from which its checks and its key are made."""

    form: Form
    dimension: Dimension = (0, 0)
    shape: tuple[int, ...] = ()
    instead_of: str = ""


class Tip(NamedTuple):
    """A sphere on one layer. Its `position` is that of its lowest point, or a `Path` of those."""

    radius: float
    position: Any
    layer: int


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the solvers need to know of a load. The defaults are safe for any energy.

    Attributes:
        lifts: whether it acts on the height.
        acts_on_crystal: whether it acts on the other fields.
        anchors: whether it decides the mean height.
        pushes: whether it may move a sheet that rests on its substrate.
        is_uniform: whether it acts alike everywhere, unless an argument is a map.
        is_even: whether its stiffness is the same everywhere.
        stiffest: the largest ∂²V/∂h² to expect, from the site, the time and the starting height.
            Without this, it is measured on the starting state.
        curvature: from V, an estimate of ∂²V/∂h² for the preconditioners, in place of the true one.
        grip: its stiffness against a change of the lattice's fields.
        reach: the change of the height over which its force stays roughly linear.
        rest: the height at which it has a sheet rest, if it is a substrate.
        holds: gives the map of the points that it keeps from moving, if it is a clamp.
        held_height: the height to which it sets those points, if any.
        volume: the one that it holds under the sheet.
        pressures: its lowest and highest mean pressure from below.
        bears: the largest mean pressure that it can hold down.
        presses: whether it pushes the sheet down, and never pulls.
        tip: its shape and place, if it is an indenter.
        force: ∂V/∂h as a function of (h, x, y, t), if it changes in time other than along paths.
        check: raises an `InputError` if the load does not suit the grid.
        check_start: gives the error if a sheet cannot start from these heights at this time.
    """

    lifts: bool = True
    acts_on_crystal: bool = True
    anchors: bool = True
    pushes: bool = True
    is_uniform: bool = False
    is_even: bool = False
    stiffest: Callable[[Site, float, Reals], Any] | None = None
    curvature: Callable[[Site, Expression], Expression] | None = None
    grip: Any = 0
    reach: float = math.inf
    rest: Any = None
    holds: Callable[[], Any] | None = None
    held_height: Any = None
    volume: float | None = None
    pressures: tuple[float, float] = (0, 0)
    bears: float = math.inf
    presses: bool = False
    tip: Tip | None = None
    force: Callable[..., Any] | None = None
    check: Callable[[Workspace], None] = lambda workspace: None
    check_start: Callable[[Site, float, Reals, Units | None], str | None] = lambda *_: None


@dataclass(frozen=True, eq=False, repr=False)
class Load:
    """Subclass this as a frozen dataclass, and define `energy_density`.

    Each argument is a number, a text, a map [y, x], a tuple or a `Path`. Maps are copied.

    Args:
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    _kind: ClassVar[str]

    _: KW_ONLY
    layer: int = 0

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind or "energy_density" in vars(cls):
            cls._kind = kind or f"{cls.__module__}.{cls.__qualname__}"
            KINDS[cls._kind] = cls

    def __post_init__(self) -> None:
        known = declared(type(self))
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name == "layer":
                value = _checks.integer("layer", value, minimum=-1)
            elif value is not None or field.default is not None:
                value = _checked(field.name, value, known.get(field.name))
            object.__setattr__(self, field.name, value)

    def __repr__(self) -> str:
        shown = (
            f"{name}={f'<map up to {x.max():.3g}>' if np.ndim(x) == 2 else repr(x)}"
            for name, x in arguments(self).items()
            if x is not None and name != "layer"
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def energy_density(self, sheet: Site) -> Any:
        """State the energy V, from which the load's forces are derived.

        Args:
            sheet: has the `height`, its `slope`, and the crystal's `fields` by name. Its method
                `value` turns a number, a map or a `Path` into a term of the energy.

        Returns:
            V in energies per area of the box.
        """
        raise InputError(f"{type(self).__name__} must define the method energy_density().")

    def _traits(self) -> Traits:
        return Traits()


def kind_of(load: Load) -> str:
    return load._kind  # noqa: SLF001


def traits_of(load: Load) -> Traits:
    """Those of a subclass with an energy of its own are the safe defaults."""
    return Traits() if "." in kind_of(load) else load._traits()  # noqa: SLF001


def tips_of(loads: Iterable[Load]) -> dict[int, Tip]:
    """By their place among the loads."""
    return {n: tip for n, load in enumerate(loads) if (tip := traits_of(load).tip)}


def held_points(loads: Iterable[Load]) -> list[Any]:
    """The map of those that each clamp holds."""
    return [traits.holds() for traits in map(traits_of, loads) if traits.holds]


def has_clamps(loads: Iterable[Load]) -> bool:
    return any(traits_of(load).holds for load in loads)


def arguments(load: Load) -> dict[str, Any]:
    """The arguments of a load's constructor, by name."""
    return {field.name: getattr(load, field.name) for field in dataclasses.fields(load)}


def declared(kind: type[Load]) -> dict[str, Argument]:
    """The annotations of those arguments that have one."""
    notes = ((field.name, typing.get_args(field.type)[1:]) for field in dataclasses.fields(kind))
    return {name: note[0] for name, note in notes if note and isinstance(note[0], Argument)}


def strengthened(load: Load, factor: float) -> Load:
    """The load with its energy multiplied by `factor`."""
    changes: dict[str, Any] = {}
    for name, argument in declared(type(load)).items():
        if (value := getattr(load, name)) is not None and argument.dimension[0]:
            is_path = isinstance(value, Path)
            changes[name] = Path(value.times, factor * value.values) if is_path else factor * value
    return dataclasses.replace(load, **changes)


def _checked(name: str, value: Any, argument: Argument | None) -> Any:
    form, _, shape, _ = argument or Argument(Form.MOVING)
    if form is Form.INTERNAL or (argument is None and isinstance(value, str)):
        return value
    if form is Form.POSITIVE:
        return _checks.positive(name, value)
    if form is Form.MOVING and callable(value):
        if not isinstance(value, Path):
            raise InputError(f"{name} is a function; give a sapfc.loads.Path, which can be stored.")
        _checks.array(f"Each value of {name}", value.values[0], shape if argument else None)
        return value
    array = _checks.array(name, value, shape or None).copy()
    if array.ndim == 1 and (shape or not argument):
        return tuple(array.tolist())
    if array.ndim not in (0, 2):
        raise InputError(f"{name} has shape {array.shape}; give a number, or a map [y, x].")
    if form is Form.STRENGTH and array.min() < 0:
        raise InputError(f"{name} goes down to {array.min():g}; give zero or more.")
    array.flags.writeable = False
    return array if array.ndim else float(array)
