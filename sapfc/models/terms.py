"""Crystals on their surfaces: the coupled equations, the energy and the stress."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._engine.expression import Expression, inner
from ..geometry import Surface, Symmetric, Tangent
from ..loads.energies import LoadTerms
from .equations import Equations, Role, Values


class Layer(NamedTuple):
    """One surface, its stress, and its elastic, local and bending energies per unit area."""

    surface: Surface
    stress: Symmetric
    energies: tuple[Expression, Expression, Expression]


class Terms:
    """Every quantity of a sheet as an expression. A program computes those that it is asked for.

    Args:
        equations: those of each layer.
        surfaces: the surface of each, by the name of its height.
        values: the unknowns. A height that is not among them is fixed.
        springs: what pins add to the fields' potentials.
        bare: whether to leave out all that comes from outside a layer.

    Attributes:
        layers: by the name of the height.
        surface_of: the surface on which each field lives.
        potentials: δF/δf for each field; for a height, the normal force δF/δξ.
        relaxation_rates: the rate of each unknown without the advection by its surface.
        advection: the change of each field with its height, as the dynamics have it.
        material_advection: that which follows the material.
        loads: the terms of each load, layer by layer.
        support: for each height, how stiffly its loads hold it.
    """

    def __init__(
        self,
        equations: Sequence[Equations],
        surfaces: Mapping[str, Surface],
        values: Values,
        springs: Values | None = None,
        *,
        bare: bool = False,
    ) -> None:
        self.layers: dict[str, Layer] = {}
        self.surface_of: dict[str, Surface] = {}
        self.potentials: dict[str, Expression] = {}
        self.relaxation_rates: dict[str, Expression] = {}
        self.advection: dict[str, Expression] = {}
        self.material_advection: dict[str, Expression] = {}
        self._height_of: dict[str, str] = {}
        self.loads: list[LoadTerms] = []
        self.support: dict[str, Expression] = {}
        self._coupling = {} if bare else equations[-1].coupling(equations, surfaces, values)
        for each in equations:
            loads = [] if bare else each.loading.terms(values)
            self._add(each, surfaces[each.height.name], values, springs or {}, loads)
            if each.model.viscosity and not bare:
                self._add_flow(each, surfaces[each.height.name], values)

    def _add(
        self,
        equations: Equations,
        surface: Surface,
        values: Values,
        springs: Values,
        loads: list[LoadTerms],
    ) -> None:
        crystal, h = equations.terms(surface, values), equations.height
        kappa = equations.material.kappa
        bending = kappa / 2 * surface.mean_curvature**2
        self.layers[h.name] = Layer(
            surface, crystal.stress, (crystal.elastic, crystal.local, bending)
        )
        force = surface.elastic_force(crystal.stress, crystal.gradients)
        force += kappa * surface.bending_force() + crystal.tension * surface.area_change()
        outside = [*loads, self._coupling.get(h.name, LoadTerms(0))]
        force += sum(load.slope for load in outside)
        self.support[h.name] = sum(load.stiffness for load in loads)

        for field in equations.fields:
            name, f = field.name, values[field.name]
            pulls = springs.get(name, 0) + sum(load.springs.get(name, 0) for load in outside)
            spring = surface.inv_sqrt_g * pulls
            self.surface_of[name] = surface
            self.potentials[name] = mu = crystal.potentials[name] + spring
            self.relaxation_rates[name] = equations.relaxation_rate(surface, field, mu)
            if h.name in values and field.role is not Role.SCALAR:
                self._height_of[name] = h.name
                gradient = surface.gradient(f, field.basis)
                self.material_advection[name] = moved = surface.advection(gradient)
                self.advection[name] = surface.advection(
                    equations.advected_gradient(field, f, gradient)
                )
                # A spring pulls on the lattice that the surface advects, and so on the surface too.
                force += field.multiplicity * surface.sqrt_g * inner(moved, spring)

        for place, load in enumerate(equations.loading.loads if loads else ()):
            if getattr(load, "volume", None) and h.name in values:
                # The pressure at which the height's rate has no mean.
                pressure = h.basis.mean(surface.sqrt_g * force)
                if surface.sqrt_g != 1:
                    pressure /= h.basis.mean(surface.sqrt_g)
                force, loads[place] = force - pressure, LoadTerms(0, -pressure)
        self.loads += loads
        self.surface_of[h.name], self.potentials[h.name] = surface, force
        if h.name in values:
            self.relaxation_rates[h.name] = surface.sqrt_g * equations.relaxation_rate(
                surface, h, force
            )

    def _add_flow(self, equations: Equations, surface: Surface, values: Values) -> None:
        basis, drag = equations.basis, equations.drag(surface, values, self.potentials)
        v = Tangent(*(basis.filtered(equations.fluidity(basis.s), f) for f in drag))
        for name, rate in equations.flowed(surface, values, v).items():
            self.relaxation_rates[name] += rate

    @property
    def rates(self) -> dict[str, Expression]:
        """The time derivative of each unknown."""
        return self.advected(self.relaxation_rates, self.relaxation_rates)

    def advected(
        self, changes: Values, rises: Values, advection: Values | None = None
    ) -> dict[str, Expression]:
        """The fields' own `changes`, plus what the `rises` of their surfaces bring."""
        result, advection = dict(changes), advection or self.advection
        for name, height in self._height_of.items():
            result[name] += advection[name] * rises[height]
        return result

    def energy_integrands(self) -> list[Expression]:
        """For each layer in turn, its three energies and its area; then each load's energy,
        and any between the layers.

        All are per unit area of the box.
        """
        layers = self.layers.values()
        own = [part * layer.surface.sqrt_g for layer in layers for part in (*layer.energies, 1)]
        between = [sum(part.energy for part in self._coupling.values())] * bool(self._coupling)
        return own + [load.energy for load in self.loads] + between
