"""How a displacement carries a lattice.

The forces are the exact gradient of the energy on the grid, so they stay right beside a clamp, a
sharp tip or an edge, where the fields are not smooth.
"""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.differentiation import Substitution, slopes, variable
from .._engine.expression import Expression, Parameter, Value, abs2
from .._engine.storage import X, Y
from ..elasticity import Elasticity, hooke, lame_moduli
from ..geometry import Surface, Symmetric, Tangent
from ..geometry.monge import MongeSurface
from ..geometry.operators import Deformation
from ..geometry.tensors import overlap
from ..lattice import strained
from ..loads.load import arguments as arguments_of
from ..loads.substrates import adhesion_range
from .coverage import FAINTEST, smoothing_of, weight_of
from .equations import NO_STRAIN, Equations, Linear, Moduli
from .fields import Field, Role, Values
from .forces import CrystalTerms

if TYPE_CHECKING:
    from .elastic_model import ElasticSheet
    from .model import Model

# A displacement of less than this share of a grid spacing is too small to set a time step.
_NEGLIGIBLE = 1e-4
# Round a bubble the sheet is compressed by about 2Γ, and has wrinkles that a coarse grid cannot
# resolve. This multiple of Γ on the fourth differences keeps out those shorter than five points.
_UNWRINKLING = 1.5


def law_of(model: "Model") -> Elasticity | None:
    """The model's elastic law, if it has one that is not Hooke's and so may have a peak."""
    return vars(model).get("elasticity") if "displacement" in model.fields() else None


class _Derived(NamedTuple):
    """The energies per area of the box, in these variables, and their slopes."""

    deformation: Deformation
    surface: MongeSurface
    elastic: Expression
    bending: Expression
    slopes: dict[Any, Expression]


class ElasticEquations(Equations):
    """A strain is part of the distortion E + ∇u.

    Attributes:
        coverage: the factor on every energy, for the whole box.
        lame: λ and μ at small strains.
        unwrinkling: the tension on the height's fourth differences, if adhesion is widened.
    """

    bytes_per_point, peak, coarse_share, noise_cutoff = 250, 1, 1, 0.5

    def __init__(self, model: "ElasticSheet", *arguments: Any) -> None:
        super().__init__(model, *arguments)
        law, material = law_of(model), model.material
        self.lame = lame_moduli(law) if law else (material.lame_lambda, material.shear_modulus)
        self.coverage = weight_of(model.coverage)
        self.site.coverage = self.site.value(self.coverage)
        self._in_holes = (
            self.site.value(smoothing_of(self.coverage)) if np.ndim(self.coverage) else 0
        )
        adhesions = (arguments_of(x) for x in model.loads if adhesion_range([x], if_widened=True))
        widened = [x["energy"] for x in adhesions]
        self.unwrinkling = _UNWRINKLING * max(map(np.max, widened), default=0.0)
        self._pairs = self._new_basis(True)
        self._steps = model.grid.dx, model.grid.dy
        self._strain = [[Parameter(), Parameter()], [Parameter(), Parameter()]]

    def _add_lattice(self) -> Role:
        mobility, grid = self.model.fields()["displacement"].mobility, self.model.grid
        least = _NEGLIGIBLE * min(grid.dx, grid.dy)
        sizes = {"scale": self.height.scale, "least": least}
        self._arguments["displacement"] = [
            self._add_field(
                "displacement", (axis,), Role.LATTICE, mobility, self.basis, False, **sizes
            )
            for axis in (X, Y)
        ]
        return Role.DENSITY

    @cached_property
    def _derivation(self) -> _Derived:
        def variables(count: int) -> list[Value]:
            return [variable(self.basis.workspace.extent) for _ in range(count)]

        distortion = [Tangent(*variables(2)) for _ in "xy"]
        deformation = Deformation(distortion, Symmetric(*variables(3)))
        surface = MongeSurface(self.basis, Tangent(*variables(2)), Symmetric(*variables(3)))
        c, simplified = self.site.coverage, Substitution({})
        elastic = c * self.model.free_energy(deformation, **self._arguments)  # type: ignore[arg-type]
        if np.ndim(self.coverage) and law_of(self.model):
            # A hole is strained further than the sheet, so its filling must have no peak.
            filling = hooke(self.material).energy_density(*deformation.strain) * deformation.det_W
            elastic += FAINTEST * (filling - elastic / c)
        bending = simplified(
            c * self.material.kappa / 2 * surface.mean_curvature**2 * surface.sqrt_g
        )
        elastic = simplified(elastic)
        return _Derived(deformation, surface, elastic, bending, slopes(elastic + bending))

    def distortion(self, values: Values) -> list[Tangent]:
        """The rows of E + ∇u."""
        x, y = (self._pairs.derivative(self._paired(values), axis) for axis in (X, Y))
        (xx, xy), (yx, yy) = self._strain
        return [Tangent(x.real + xx, y.real + xy), Tangent(x.imag + yx, y.imag + yy)]

    def _paired(self, values: Values) -> Expression:
        """u_x + i u_y, so that one transform serves both."""
        return values[self.carriers[X].name] + 1j * values[self.carriers[Y].name]

    def deformation(self, surface: Surface, values: Values) -> Deformation:
        return Deformation(self.distortion(values), overlap(surface.slope, surface.slope))

    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        deformation, shape, elastic, bending, found = self._derivation
        U, p = self.distortion(values), surface.slope
        # On an even grid the slope lacks the shortest wave, which must feel the tension too.
        height = values.get(self.height.name)
        rx, ry = (0 if height is None else self.basis.shortest_wave(height, x) for x in (X, Y))
        pairs = zip(
            (*deformation.distortion, deformation.tilt, shape.slope, shape.hessian),
            (*U, overlap(p, p) + Symmetric(rx * rx, 0, ry * ry), p, surface.hessian),
            strict=True,
        )
        bindings: dict[Any, Any] = {k: x for pair in pairs for k, x in zip(*pair, strict=True)}
        bindings |= {x: values[name] for name, x in self._variables.items()}
        actual, divergence, shear = Substitution(bindings), self._pairs.divergence, self.lame[1]

        def slope(*variables: Expression) -> list[Expression]:
            return [actual(found.get(x, 0)) for x in variables]

        # δF/δu and δF/δh, per area of the box.
        smoothing, pulls = self._smoothing(values)
        fluxes = zip(*(slope(*row) for row in deformation.distortion), (X, Y), strict=True)
        # On an even grid the divergence also gives the shortest wave its stiffness.
        both = shear * sum(
            divergence((jx + 1j * jy) / shear, axis, self._paired(values))
            for jx, jy, axis in fluxes
        )
        for u, part in zip(self.carriers, (both.real, both.imag), strict=True):
            pulls[u.name] += slope(self._variables[u.name])[0] - part
        xx, xy, yy = slope(*deformation.tilt)
        stress = Symmetric(2 * xx, xy, 2 * yy)
        force = pulls.pop(self.height.name) + self._height_slope(
            stress @ p + Tangent(*slope(*shape.slope)), slope(*shape.hessian)
        )
        for flux, axis in ((2 * xx * rx, X), (2 * yy * ry, Y)):
            force += self.basis.shortest_wave(flux, axis) if flux != 0 else 0
        for u in self.carriers:
            force += surface.advection(self.material_gradient(surface, u, values)) * pulls[u.name]

        per_area = surface.inv_sqrt_g
        potentials = {name: pull * per_area for name, pull in pulls.items()}
        elastic, bending = (actual(elastic) + smoothing) * per_area, actual(bending) * per_area
        return CrystalTerms(potentials, elastic, 0, bending, stress * per_area, force)

    def stiffness_of_short_waves(self, field: Field, axis: int) -> float:
        """About that of a field's waves of one grid spacing."""
        step2, shear = self._steps[axis] ** 2, self.lame[1]
        is_height = field is self.height
        return (self.material.kappa / step2 + FAINTEST * shear if is_height else shear) / step2

    def _smoothing(self, values: Values) -> tuple[Expression, dict[str, Expression]]:
        """The energy of the grid's own waves, and its slopes but for that of the shortest."""
        basis, fields = self.basis, [*self.carriers, self.height]
        pulls: dict[str, Expression] = {field.name: 0 for field in fields}
        shortest = (self._pairs.shortest_wave(self._paired(values), axis) for axis in (X, Y))
        energy = self.lame[1] / 2 * sum(map(abs2, shortest))
        for field, axis in itertools.product((f for f in fields if f.name in values), (X, Y)):
            k = self._in_holes * self.stiffness_of_short_waves(field, axis)
            k += self.unwrinkling / self._steps[axis] ** 2 if field is self.height else 0
            if k != 0:
                wiggle = basis.fourth_difference(values[field.name], axis)
                energy += k / 2 * wiggle**2
                pulls[field.name] += basis.fourth_difference(k * wiggle, axis)
        return energy, pulls

    def _height_slope(self, by_slope: Tangent, by_hessian: list[Expression]) -> Expression:
        """δF/δh at a fixed u, from the energy's slopes with respect to ∇h and ∇∇h."""
        basis, (xx, xy, yy) = self.basis, by_hessian
        along_x = basis.sum_of_derivatives(basis.derivative(xy, Y) - by_slope[X], xx, X)
        return along_x + basis.sum_of_derivatives(-by_slope[Y], yy, Y)

    def material_gradient(self, surface: Surface, field: Field, values: Values) -> Tangent:
        """−∇X of one component: it is X that the material carries, and u = (1 − E) r − X."""
        i = self.carriers.index(field)
        return self.distortion(values)[i] - Tangent(i == X, i == Y)

    def pull(self, values: Values, forces: Values) -> Tangent:
        rows = zip(self._rows_of_W, self.carriers, strict=True)
        return sum((row * forces[u.name] for row, u in rows), Tangent(0, 0))

    def moved(self, values: Values, u: Tangent) -> dict[str, Expression]:
        return {f.name: row.dot(u) for row, f in zip(self._rows_of_W, self.carriers, strict=True)}

    @property
    def _rows_of_W(self) -> list[Tangent]:
        """They turn a move in the box into one along the lattice's axes, which u has."""
        return [Tangent(i == X, i == Y) - Tangent(*row) for i, row in enumerate(self._strain)]

    def linear(self, field: Field) -> Linear:
        (lame, shear), mobility = self.lame, np.array([field.mobility], float)
        if field is self.height:
            return Linear(mobility, np.array([0, 0, self.material.kappa]))
        return Linear(mobility, np.array([0, lame + 2 * shear]))

    @property
    def grip(self) -> Any:
        return 3 * self.material.phi**2 * self.loading.grip

    def stiffening(self, crystal: Moduli, softest: float) -> float:
        return 0.0

    def moduli(self, pattern: float) -> Moduli:
        return Moduli(shear=self.lame[1], contrast=0.0, core_area=0.0)

    def tension(self, local: Expression, values: Values) -> Expression:
        return 0

    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        self._applied = self.model.strain_at(time) + strain
        for row, values in zip(self._strain, self._applied.tolist(), strict=True):
            row[X].value, row[Y].value = values

    def strained_model(self, time: float, strain: Reals) -> "Model":
        return self.model.replace(strain=self.model.strain_at(time) + strain)

    def wave_vectors(self, time: float) -> Reals:
        return strained(self.model.lattice.wave_vectors, self._applied)

    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        parts = (
            self.material_gradient(surface, u, values) * potentials[u.name] for u in self.carriers
        )
        return sum(parts, Tangent(0, 0)) * surface.sqrt_g
