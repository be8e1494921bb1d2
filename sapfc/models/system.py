"""A model and a starting state, as the solvers see them: named fields and their equations."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyadd

from .. import _checks
from .._checks import Reals
from .._engine.expression import Expression, source
from .._engine.fourier import FourierBasis
from .._engine.linearisation import symbol
from .._engine.stencils import StencilBasis
from .._engine.vector import Vector, VectorSpace
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError
from ..geometry import GEOMETRIES, Plane, Surface
from ..geometry.expanded import ExpandedMongeSurface
from ..loads.vetting import require_balance
from ..state import State
from .discretisation import all_fields, arrays_of, stacked
from .equations import Field, Role, Values
from .held_stress import HeldStress, Stress
from .model import Model, discretisation
from .pins import Pins
from .strain import StrainPath
from .terms import Terms

PRECISIONS = {"double": np.float64, "single": np.float32}
DERIVATIVES = {"spectral": FourierBasis, "stencil": StencilBasis}
# The whole range of a load counts as much as this change of strain.
_RANGE_AS_STRAIN = 0.03


class Linear(NamedTuple):
    """A field in a flat liquid, where it decays at mobility × stiffness.

    Both are polynomials in s = |w + k|², by their coefficients.
    """

    mobility: Reals
    stiffness: Reals


class System:
    """The unknowns are the crystals' fields and, if the sheet `moves`, the heights.

    It takes the cheapest path that the start allows. A flat sheet feels no normal force, so it
    counts as fixed unless the solver `may_buckle` it.

    Attributes:
        layers: the equations of each surface.
        fields: the unknowns, in the order of a vector's.
        heights: those of them that are heights.
        tension: what the exponential schemes take into their linear part; none by default.
        mean_densities: that of each layer at the `start`, if the sheet moves or may buckle.
    """

    def __init__(
        self,
        model: Model,
        state: State,
        pinned: Iterable[Dislocation] = (),
        *,
        may_buckle: bool = False,
        precision: str = "double",
        derivatives: str = "spectral",
        stress: Stress | None = None,
    ) -> None:
        behind = discretisation(model)
        state = behind.checked(state)
        self.model, self.start_time = model, state.time
        real = PRECISIONS[_checks.choice("precision", precision, PRECISIONS)]
        self.workspace = workspace = behind.workspace.with_precision(real)
        basis = DERIVATIVES[_checks.choice("derivatives", derivatives, DERIVATIVES)]
        self.layers = behind.equations(state, partial(basis, workspace))
        self.derivatives, self.uses_stencils = derivatives, basis is StencilBasis
        self._geometry = (
            self._stencil_geometry() if self.uses_stencils else GEOMETRIES[model.geometry]
        )
        self.loadings = {each.height.name: each.loading for each in self.layers}
        is_lifted = any(loading.lifts for loading in self.loadings.values())
        # Single precision cannot spare digits for a free sheet's distance from z = 0.
        is_levelled = real is np.float32 and not is_lifted and len(self.layers) == 1
        self._level = workspace.communicator.broadcast(state.height[..., :1, :1] * is_levelled)
        self.is_flat = behind.is_flat(state)
        is_stirred = may_buckle or is_lifted or len(self.layers) > 1
        self.moves = model.height_mobility > 0 and (is_stirred or not self.is_flat)
        if self.moves and is_lifted:
            require_balance(model.loads)
            heights = [x.loading.start(state.time, state.height[x.layer]) for x in self.layers]
            state = replace(state, height=np.reshape(heights, state.height.shape))
        self.fields = [
            f for f in all_fields(self.layers) if self.moves or f.role is not Role.HEIGHT
        ]
        self.heights = [field for field in self.fields if field.role is Role.HEIGHT]
        self.space = VectorSpace(workspace, {f.name: f.basis.is_complex for f in self.fields})
        self._start: Any = state
        self.tension = 0.0
        self._may_buckle = may_buckle
        self.mean_densities: list[float] = []
        self._constants = {name: getattr(state, name) for name in self.layers[0].constants}
        for equations in self.layers:
            equations.load(state)
        self._stiffest = {
            x.height.name: x.loading.stiffest(state.time, state.height[x.layer])
            for x in self.layers
        }

        self._fixed: dict[str, Surface] = {}
        if not self.moves:
            self._height = np.array(state.height[..., :1, :1] if self.is_flat else state.height)
            self._fixed = {x.height.name: self._frozen(x.height, state) for x in self.layers}
        cores = as_dislocations("pinned", pinned)
        self.pins = Pins(workspace, self.layers, cores) if cores else None
        strain = getattr(model, "strain", None)
        self._load = strain if callable(strain) else None
        self.held: HeldStress | None = None
        if stress is not None:
            if self._fixed and not (self.is_flat or self.layers[0].can_shear):
                raise InputError(
                    "A fixed, curved surface cannot follow the sPFC's box as it changes; leave "
                    "stress out, free the height, or use the SAPFC."
                )
            if model.loads and not self.layers[0].can_shear:
                raise InputError(
                    "Loads cannot follow the sPFC's box as it changes; leave stress out."
                )
            self.held = HeldStress(stress, self.layers, self.space.vector(np.zeros(0)), self.terms)

    @property
    def is_driven(self) -> bool:
        """Whether the applied strain or a load changes in time."""
        has_moving_loads = any(loading.is_driven for loading in self.loadings.values())
        return self._load is not None or self.held is not None or has_moving_loads

    @property
    def is_plain(self) -> bool:
        """Whether it is one flat layer, with no pins, loads or flow, and a constant strain."""
        is_coupled = bool(self.model.loads or self.model.viscosity) or len(self.layers) > 1
        return self.is_flat and not (self.moves or self.pins or self.is_driven or is_coupled)

    @cached_property
    def linear(self) -> dict[str, Linear]:
        """The linear part of each unknown, derived from the equations on a plane."""
        values = self.space.vector(np.zeros(0)).values
        heights = [each.height for each in self.layers]
        planes = {h.name: Plane(h.basis, values.get(h.name, 0)) for h in heights}
        terms, found = Terms(self.layers, planes, values, bare=True), {}
        for equations in self.layers:
            for field in (*equations.fields, equations.height)[: None if self.moves else -1]:
                f = values[field.name]
                rate = equations.relaxation_rate(planes[equations.height.name], field, f)
                stiffness = symbol(terms.potentials[field.name], f, field.basis)
                found[field.name] = Linear(-symbol(rate, f, field.basis), stiffness)
        return found

    def decay(self, field: Field) -> Reals:
        """−L of the exponential schemes, as a polynomial in s. It has the stiffest of the loads."""
        mobility, stiffness = self.linear[field.name]
        if field.role is Role.HEIGHT:
            stiffness = self.of_modes(
                {h.name: self.linear[h.name].stiffness for h in self.heights}
            )[field.name]
            support = self.supports(self._stiffest)[field.name]
        else:
            (loading,) = (each.loading for each in self.layers if field in each.fields)
            support = np.max(loading.grip) * (field.role is Role.LATTICE)
        tension = self.tension * (field.role is Role.HEIGHT)
        return np.convolve(mobility, polyadd(stiffness, [support, tension]))

    def modes(self, values: Values) -> dict[str, Expression]:
        """`values`, with the heights of two bonded layers turned into their sum and difference.

        Those have a stiffness each, and keep the heights' names. To turn them again turns them
        back.
        """
        if not self._is_bonded:
            return dict(values)
        lower, upper = (h.name for h in self.heights)
        a, b = values[lower] * 0.5**0.5, values[upper] * 0.5**0.5
        return {**values, lower: a + b, upper: a - b}

    def of_modes(self, of_heights: dict[str, Any]) -> dict[str, Any]:
        """What each of those has of a stiffness that each height has."""
        if not self._is_bonded:
            return of_heights
        return dict.fromkeys(of_heights, sum(of_heights.values()) / 2)

    def supports(self, of_loads: dict[str, float]) -> dict[str, float]:
        """Each mode's stiffness against a uniform change, given that of each layer's loads."""
        found = dict(self.of_modes(of_loads))
        if self._is_bonded:
            found[self.heights[1].name] += 2 * self.layers[1].gap_stiffness
        return found

    @property
    def _is_bonded(self) -> bool:
        return self.moves and self.layers[-1].gap_stiffness > 0

    def keeps_mean(self, height: Field) -> bool:
        """Whether a descent is to hold the mean of one of the `modes`, as nothing decides it."""
        loadings = self.loadings.values() if self._is_bonded else [self.loadings[height.name]]
        # Of two bonded layers, the first mode is the mid-plane.
        return not any(x.anchors for x in loadings) and (
            not self._is_bonded or height is self.heights[0]
        )

    def start(self, vector: Vector) -> None:
        """Put the starting state in `vector`. Called once."""
        state, self._start = self._start, None
        vector.fill(arrays_of(replace(state, height=state.height - self._level), self.fields))
        if self.moves or self._may_buckle:
            # Those of the state as it is held, so that a resumed run has the same.
            is_exact = self.workspace.real == np.float64 or self._constants
            held = state if is_exact else self.state(vector, state.time)
            self.mean_densities = discretisation(self.model).mean_densities(held)
            for equations, mean in zip(self.layers, self.mean_densities, strict=True):
                equations.set_mean_density(mean)

    def require_room(self, vectors: float, what: str) -> None:
        """Refuse a solver that keeps so many vectors if they, and the passes, will not fit."""
        passes = 3 if self.uses_stencils or (self.is_flat and not self.moves) else 8
        self.workspace.require((vectors + passes) * self.space.bytes_per_point, what)

    def terms(self, values: Values) -> Terms:
        """The equations, for these `values` of the unknowns."""
        moving = {h.name: self._geometry.of(h.basis, values[h.name]) for h in self.heights}
        springs = self.pins.forces.values if self.pins else None
        return Terms(self.layers, self._fixed | moving, values, springs)

    def filtered(self, field: Field, symbol: Expression, f: Expression) -> Expression:
        """A multiplier in Fourier space on a change of a field, which keeps any mass."""
        weight, inverse = self.mass_weights(field)
        return field.basis.filtered(symbol, weight * f) * inverse

    def mass_weights(self, field: Field) -> tuple[Expression, Expression]:
        """√g and 1/√g where a field's integral over a fixed surface is conserved, or else ones."""
        if self.moves or not field.is_conserved:
            return 1, 1
        (surface,) = (self._fixed[x.height.name] for x in self.layers if field in x.fields)
        return surface.sqrt_g, surface.inv_sqrt_g

    def prepare(self, vector: Vector, time: float) -> None:
        """Call this before running a program that reads `vector` through `terms`."""
        if self.held:
            self.held.update(vector, time)
        elif self._load:
            self.set_time(time)
        for name, loading in self.loadings.items():
            if loading.is_driven:
                loading.update(time, vector.views()[name] if self.moves else np.zeros(0))
        if self.pins:
            self.pins.update(vector)

    def set_time(self, time: float) -> None:
        """Apply the model's own strain."""
        for equations in self.layers:
            equations.set_time(time)

    def model_of(self, vector: Vector, time: float) -> Model:
        """The model that the fields in `vector` belong to: under a held stress, a strained one."""
        return self.held.model(vector, time) if self.held else self.model

    def load_change(self, start: float, stop: float, samples: Reals) -> float:
        """How far the applied strain, or a load in its terms, strays between two times.

        A function is looked at evenly, and at those of the sorted `samples` that lie between.
        """
        if not self.is_driven:
            return 0.0
        between = samples[slice(*samples.searchsorted([start, stop]))]
        times = [*np.linspace(start, stop, 8), *between]
        change = _RANGE_AS_STRAIN * max(x.change(times, samples) for x in self.loadings.values())
        if isinstance(self._load, StrainPath):
            kinks = self._load.times
            times = [start, stop, *kinks[slice(*kinks.searchsorted([start, stop]))]]
        if self._load is not None:
            waves: Reals = np.array([self.model.wave_vectors(time) for time in times])
            change = max(change, float(np.abs(waves - waves[0]).max()))
        return change

    def state(self, vector: Vector, time: float) -> State:
        """A state with copies of the fields in `vector`."""
        fields = stacked(self.fields, vector.views())
        if self.moves:
            fields["height"] += self._level
        else:
            shape = (*self._height.shape[:-2], *self.workspace.slab.shape)
            fields["height"] = np.broadcast_to(self._height, shape).copy()
        return State(**self._constants | fields, time=float(time))

    def _frozen(self, height: Field, state: State) -> Surface:
        if self.is_flat:
            return Plane(height.basis)
        home = self.workspace.storage(False)
        home.view()[...] = (state.height - self._level)[height.index]
        return self._geometry.of(height.basis, source(home)).frozen()

    def _stencil_geometry(self) -> type[ExpandedMongeSurface]:
        fields = [field for each in self.layers for field in each.fields]
        if any(field.is_conserved or not field.basis.is_complex for field in fields):
            raise InputError(
                'derivatives="stencil" is for the SAPFC with a constant mean density: stencils '
                'keep no mass, and do not resolve atoms. Leave it out; precision="single" works '
                "with every model."
            )
        if self.model.geometry != "monge":
            raise InputError('derivatives="stencil" needs geometry="monge"; leave one of them out.')
        return ExpandedMongeSurface
