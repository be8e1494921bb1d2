"""Crystals on their surfaces: the coupled equations, the energy and the stress."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.differentiation import Substitution
from .._engine.expression import Expression, inner
from ..geometry import Surface, Tangent
from ..loads.site import LoadTerms
from .equations import Equations
from .fields import Values
from .forces import CrystalTerms


class Terms:
    """Every quantity of a sheet as an expression. A program computes those that it is asked for.

    Args:
        layers: the equations of each layer.
        surfaces: the surface of each, by the name of its height.
        values: the unknowns. A height that is not among them is fixed.
        springs: what pins add to the fields' potentials.
        bare: whether to leave out all that comes from outside a layer.
        holds_volume: whether to add the pressure that holds a volume, or leave that to the solver.

    Attributes:
        crystals: the terms of each layer, by the name of its height.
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
        layers: Sequence[Equations],
        surfaces: Mapping[str, Surface],
        values: Values,
        springs: Values | None = None,
        *,
        bare: bool = False,
        holds_volume: bool = True,
    ) -> None:
        self.crystals: dict[str, CrystalTerms] = {}
        self.surface_of: dict[str, Surface] = {}
        self.potentials: dict[str, Expression] = {}
        self.relaxation_rates: dict[str, Expression] = {}
        self.advection: dict[str, Expression] = {}
        self.material_advection: dict[str, Expression] = {}
        self._height_of: dict[str, str] = {}
        self._holds_volume = holds_volume
        self.loads: list[LoadTerms] = []
        self.support: dict[str, Expression] = {}
        bindings: dict[Any, Any] = {}
        for each in layers:
            bindings |= each.loading.bindings(values, surfaces[each.height.name].slope)
        actual = Substitution(bindings)
        coupled = [each for each in layers if each.loading.coupling and not bare]
        self._coupling = {x.height.name: x.loading.coupling_terms(actual) for x in coupled}
        for each in layers:
            loads = [] if bare else each.loading.terms(actual, each.height.name in values)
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
        h = equations.height
        self.crystals[h.name] = crystal = equations.terms(surface, values)
        ready = crystal.ready
        outside = [*loads, self._coupling.get(h.name, LoadTerms(0))]
        force = crystal.force + sum(load.slope for load in outside)
        self.support[h.name] = sum(load.stiffness for load in loads)

        for field in equations.fields:
            name, f = field.name, values[field.name]
            pulls = springs.get(name, 0) + sum(load.springs.get(name, 0) for load in outside)
            spring = surface.inv_sqrt_g * pulls
            self.surface_of[name] = surface
            self.potentials[name] = mu = crystal.potentials[name] + spring
            # A fused kernel has the crystal's own rate, to which the springs only add.
            own, driving = (ready.relaxation[name], spring) if ready else (0, mu)
            self.relaxation_rates[name] = own + equations.relaxation_rate(surface, field, driving)
            if h.name in values:
                self._height_of[name] = h.name
                gradient = equations.material_gradient(surface, field, values)
                self.material_advection[name] = moved = surface.advection(gradient)
                self.advection[name] = surface.advection(
                    equations.advected_gradient(field, f, gradient)
                )
                if ready:
                    self.advection[name] = ready.advection[name]
                    moved = (
                        ready.advection[name] if equations.model.advection == "material" else moved
                    )
                # A spring pulls on the lattice that the surface advects, and so on the surface too.
                force += field.multiplicity * surface.sqrt_g * inner(moved, spring)

        for place, traits in enumerate(equations.loading.traits if loads else ()):
            if traits.volume and h.name in values and self._holds_volume:
                # The pressure at which the height's rate has no mean.
                pressure = h.basis.mean(surface.sqrt_g * force)
                if surface.sqrt_g != 1:
                    pressure /= h.basis.mean(surface.sqrt_g)
                force, loads[place] = force - pressure, LoadTerms(0, -pressure)
        self.surface_of[h.name], self.potentials[h.name] = surface, force
        if h.name in values:
            rise = surface.sqrt_g * equations.relaxation_rate(surface, h, force)
            self.relaxation_rates[h.name] = ready.rise if ready and force is crystal.force else rise
        if loads and equations.loading.free is not None:
            self._clamp(equations, surface, values, loads)
        self.loads += loads

    def _clamp(
        self, equations: Equations, surface: Surface, values: Values, loads: list[LoadTerms]
    ) -> None:
        """Each clamp takes up all the forces on its points, and so they are at rest."""
        h, loading = equations.height, equations.loading
        sideways = equations.drag(surface, values, self.potentials)
        lift = self.vertical_force(equations) if h.name in values else 0
        for place, held in loading.held.items():
            loads[place] = LoadTerms(0, -held * lift, sideways=tuple(sideways * -held))
        for name in (field.name for field in (*equations.fields, h)):
            self.potentials[name] *= loading.mask
            if name in self.relaxation_rates:
                self.relaxation_rates[name] *= loading.mask

    def vertical_force(self, equations: Equations) -> Expression:
        """δF/δh of a moving layer where the material goes straight up, and not along the normal."""
        h, mu, moved = equations.height, self.potentials, self.material_advection
        along = sum(f.multiplicity * inner(moved[f.name], mu[f.name]) for f in equations.fields)
        return mu[h.name] - self.surface_of[h.name].sqrt_g * along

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
            ready, parts = (
                self.crystals[height].ready,
                (result[name], advection[name], rises[height]),
            )
            if ready and parts == (ready.relaxation[name], ready.advection[name], ready.rise):
                result[name] = ready.total[name]
            else:
                result[name] += advection[name] * rises[height]
        return result

    def energy_integrands(self) -> list[Expression]:
        """The energies per area of the box.

        Each layer has four: its elastic, local and bending energy, and its area. Then comes the
        energy of each load, and last any between the layers.
        """
        integrands = []
        for name, crystal in self.crystals.items():
            parts = crystal.elastic, crystal.local, crystal.bending, 1
            integrands += [part * self.surface_of[name].sqrt_g for part in parts]
        integrands += [load.energy for load in self.loads]
        # Every layer's terms have the whole energy of the coupling.
        return integrands + [part.energy for part in self._coupling.values()][:1]

    def total_stress(self) -> Any:
        """σ^ij of all layers together, per area of the box."""
        return sum(x.stress * self.surface_of[name].sqrt_g for name, x in self.crystals.items())
