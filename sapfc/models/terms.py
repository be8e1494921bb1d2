"""A crystal on a surface: the coupled equations, the energy and the stress."""

from collections.abc import Sequence
from functools import cached_property

from .._engine.calculus import combine, weigh
from .._engine.graph import Value, call
from .._engine.planes import X
from .._engine.reductions import Reductions
from .._kernels import algebra, monge
from .crystal import Crystal
from .surface import CurvedSurface, FlatSurface, HeightSurface, Tensor


class Terms:
    """Every quantity of a sheet as a value. A program computes only those that it is asked for.

    Lists have an entry for each field of the crystal.
    """

    def __init__(
        self,
        crystal: Crystal,
        surface: FlatSurface,
        values: Sequence[Value],
        pins: Sequence[Value] = (),
        *,
        kappa: float,
        constants: tuple[Value, Value],
    ) -> None:
        self.crystal, self.surface, self._kappa = crystal, surface, kappa
        self._zero, self._one = constants
        self._pins = pins
        self._terms = crystal.terms(surface, values, pins)
        self.potentials, self.drifts = self._terms.potentials, self._terms.drifts
        self.local = self._terms.local
        self.area = surface.area or self._one
        self.shrink = surface.metric.shrink if isinstance(surface, CurvedSurface) else None
        self.hessian = surface.hessian if isinstance(surface, HeightSurface) else ()

    @cached_property
    def elastic(self) -> Value:
        """The elastic energy density."""
        total = self._zero
        for first, _ in self._terms.pairs:
            total = call(
                algebra.add_inner, first.value, first.value, total, (self.crystal.modulus,)
            )
        return total

    @cached_property
    def bending(self) -> Value | None:
        """The bending energy density, where the curvature is at hand."""
        if not isinstance(self.surface, HeightSurface):
            return None
        curvature = self.surface.mean_curvature
        return call(algebra.add_inner, curvature, curvature, self._zero, (self._kappa / 2,))

    @cached_property
    def stress(self) -> Tensor:
        assert isinstance(self.surface, CurvedSurface)
        return self.surface.stress(self._terms.pairs, self.crystal.modulus)

    @cached_property
    def force(self) -> Value:
        """δF/δξ."""
        assert isinstance(self.surface, HeightSurface)
        elastic = self.surface.elastic_force(self._terms.pairs, self.crystal.modulus)
        force = combine((1, self._kappa), elastic, self.surface.bending_force())
        if (excess := self._terms.excess) is not None:
            force = call(algebra.add_inner, self.surface.mean_curvature, excess, force, (-1.0,))
        # A pin pulls on the lattice that the surface carries, and so on the surface too.
        for pin, carrier in zip(self._pins, self.carriers("material"), strict=False):
            if carrier is not None:
                weight = 2.0 if pin.dtype is complex else 1.0
                pull = weigh(carrier, self.area)
                force = call(algebra.add_inner, pull, pin, force, (weight,), axis=X)
        return force

    def velocity(self, mobility: float) -> Value:
        """∂t h."""
        return call(algebra.multiply, self.force, self.area, (-mobility,))

    def carriers(self, advection: str) -> list[Value | None]:
        """How much each field changes with a unit change of height."""
        surface = self.surface
        carriers: list[Value | None] = []
        for field, f in zip(self.crystal.fields, self._terms.carried, strict=True):
            carrier = surface.carrier(f) if isinstance(surface, HeightSurface) else None
            if carrier and field.kind == "amplitude" and advection == "paper":
                assert isinstance(surface, HeightSurface)
                m = surface.metric
                carrier = call(monge.unshift, carrier, f.field, m.hx, m.hy, m.shrink, field.waves.k)
            carriers.append(carrier)
        return carriers

    def rates(self, height_mobility: float, advection: str) -> list[Value]:
        """The time derivative of each field, and last that of the height if it moves."""
        if not height_mobility:
            return self.drifts
        velocity = self.velocity(height_mobility)
        return [*carry(self.drifts, self.carriers(advection), velocity), velocity]

    def integrate_energy(self, reductions: Reductions) -> None:
        """Add the integrals of the elastic, the local and, if known, the bending energy."""
        for density in (self.elastic, self.local, self.bending):
            if density is not None:
                reductions.add_integral(density, self.area)


def carry(changes: list[Value], carriers: list[Value | None], rise: Value) -> list[Value]:
    """The fields' own changes, plus what a rise of the surface carries."""
    return [
        change if carrier is None else call(algebra.multiply_add, carrier, rise, change)
        for change, carrier in zip(changes, carriers, strict=True)
    ]
