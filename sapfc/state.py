"""What a sheet is at one moment, and what is computed from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._checks import Complexes, Reals
from .unit_system import Units, written

USUAL_FIELDS = ("height", "amplitudes", "density", "mean_density")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class State:
    """The fields of a sheet at one time. Make one with `model.state` or `model.crystal`.

    Args:
        height: h in the model's lengths, shape ``(ny, nx)``.
        amplitudes: η, shape ``(3, ny, nx)``; None in the sPFC.
        density: ψ, shape ``(ny, nx)``; None in the sAPFC.
        mean_density: ψ̄, a number if it is constant and a field if not; None in the sPFC.
        time: t, in the model's times.
        others: the further fields of your own model. Each is also an attribute of its name.
    """

    height: Reals
    amplitudes: Complexes | None = None
    density: Reals | None = None
    mean_density: float | Reals | None = None
    time: float = 0.0
    others: Mapping[str, Any] | None = None

    @property
    def fields(self) -> dict[str, Any]:
        """All the fields that it has, by name."""
        usual = {name: getattr(self, name) for name in USUAL_FIELDS}
        return {name: x for name, x in usual.items() if x is not None} | dict(self.others or {})

    def __getattr__(self, name: str) -> Any:
        if name not in (self.others or ()):
            raise AttributeError(f"The state has no field {name!r}.")
        return self.fields[name]

    def __repr__(self) -> str:
        return described(self, None)


def state_of(fields: Mapping[str, Any], time: float, kind: type[State] = State) -> Any:
    """The state with these `fields`."""
    others = {name: x for name, x in fields.items() if name not in USUAL_FIELDS}
    usual = {name: x for name, x in fields.items() if name in USUAL_FIELDS}
    return kind(**usual, time=time, others=others or None)


def described(state: State, units: Units | None) -> str:
    """A state's repr."""
    ny, nx = state.height.shape[-2:]
    kind = " and ".join(name for name in state.fields if name not in ("height", "mean_density"))
    heights = written(units, "Å", "{:.4g} to {:.4g}", state.height.min(), state.height.max())
    return (
        f"<{type(state).__name__} at t = {state.time:g}: {kind} on {nx} × {ny} points, "
        f"height from {heights}>"
    )


class Rates(State):
    """The time derivatives of a state's fields, under the same names."""


@dataclass(frozen=True, kw_only=True)
class Energy:
    """The energy of a state, in the model's units.

    Attributes:
        elastic: the term with derivatives of the crystal's fields.
        local: the polynomial term.
        bending: ∫ κH²/2 dS.
        loads: ∫ V dx dy of each load.
        interlayer: that between the layers of a stack, above their best stacking.
        deformation: the total, with the loads, less the energy of a perfect crystal of the same
            area.
        area: the area of the surface; in a stack, that of all layers together.
    """

    elastic: float
    local: float
    bending: float
    deformation: float
    area: float
    loads: tuple[float, ...] = ()
    interlayer: float = 0.0

    @property
    def external(self) -> float:
        """The energy of all loads."""
        return sum(self.loads, 0.0)

    @property
    def total(self) -> float:
        """The free energy F."""
        return self.elastic + self.local + self.bending + self.external + self.interlayer
