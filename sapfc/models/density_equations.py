"""How densities that show the atoms carry a lattice."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._checks import Reals
from .._engine.expression import Expression
from .._engine.storage import X, Y
from ..geometry import Surface, Tangent
from .equations import NO_STRAIN, Equations
from .fields import Field, Values

if TYPE_CHECKING:
    from .model import Model


class DensityEquations(Equations):
    """A strain changes the size of the box, and a displacement u changes each ψ by −∇·(ψu)."""

    bytes_per_point, peak, coarse_share, noise_cutoff = 150, 4.5, 0.04, 2.0

    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        self.basis.stretch(1 + strain.diagonal())

    def strained_model(self, time: float, strain: Reals) -> "Model":
        grid, (sx, sy) = self.model.grid, 1 + strain.diagonal()
        return self.model.replace(grid=replace(grid, lx=sx * grid.lx, ly=sy * grid.ly))

    def wave_vectors(self, time: float) -> Reals:
        return self.model.wave_vectors(time)

    def lattice_waves(self) -> list[tuple[Field, Reals]]:
        return [(self.fields[0], k) for k in self.model.wave_vectors()]

    def order_parameter(self, values: Values) -> Expression:
        psi, coarse = values[self.fields[0].name], self.coarse_filter(self.basis.s)
        return self.basis.filtered(coarse, psi**2) - self.basis.filtered(coarse, psi) ** 2

    def coarse_filter(self, s: Any) -> Any:
        return 1 / (1 + (10 * s) ** 4)

    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        names = [field.name for field in self.carriers]
        parts = (surface.gradient(potentials[k]) * (-surface.sqrt_g * values[k]) for k in names)
        return sum(parts, Tangent(0, 0))

    def flowed(self, surface: Surface, values: Values, v: Tangent) -> dict[str, Expression]:
        currents = {f.name: v * (surface.sqrt_g * values[f.name]) for f in self.carriers}
        return {name: -self._divergence(j) * surface.inv_sqrt_g for name, j in currents.items()}

    def displaced(
        self, values: Values, forces: Values, respond: Callable[..., Expression]
    ) -> Values:
        names, D = [field.name for field in self.carriers], self.basis.derivative
        u = Tangent(*(respond(sum(values[k] * D(forces[k], x) for k in names)) for x in (X, Y)))
        return {name: -self._divergence(u * values[name]) for name in names}

    def _divergence(self, current: Tangent) -> Expression:
        return sum(map(self.basis.derivative, current, (X, Y)))
