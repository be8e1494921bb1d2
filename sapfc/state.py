"""What a sheet is at one moment, and what is computed from it."""

from dataclasses import dataclass

from ._checks import Complexes, Reals


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class State:
    """The fields of a sheet at one time. Make one with `model.state` or `model.crystal`.

    Args:
        height: h in the model's lengths, shape ``(ny, nx)``.
        amplitudes: η, shape ``(3, ny, nx)``; None in the sPFC.
        density: ψ, shape ``(ny, nx)``; None in the sAPFC.
        mean_density: ψ̄, a number if it is constant and a field if not; None in the sPFC.
        time: t, in the model's times.
    """

    height: Reals
    amplitudes: Complexes | None = None
    density: Reals | None = None
    mean_density: float | Reals | None = None
    time: float = 0.0

    def __repr__(self) -> str:
        ny, nx = self.height.shape[-2:]
        kind = "density" if self.amplitudes is None else "amplitudes"
        return (
            f"<{type(self).__name__} at t = {self.time:g}: {kind} on {nx} × {ny} points, "
            f"height from {self.height.min():.4g} to {self.height.max():.4g}>"
        )


class Rates(State):
    """The time derivatives of a state's fields, under the same names."""


@dataclass(frozen=True, kw_only=True)
class Energy:
    """The energy of a state.

    Attributes:
        elastic: the term with derivatives of the crystal's fields.
        local: the polynomial term.
        bending: ∫ κH²/2 dS.
        loads: ∫ V dx dy of each load.
        interlayer: that between the layers of a bilayer, above their best stacking.
        deformation: the total, less the energy of a perfect crystal of the same area.
        area: the area of the surface.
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
