"""A model and a starting state, as the solvers see them: named fields and their equations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyder, polyroots, polyval

from .._checks import Reals
from .._engine.expression import Expression, source
from .._engine.fourier import FourierBasis
from .._engine.linearisation import symbol
from .._engine.stencils import StencilBasis
from .._engine.vector import Vector, VectorSpace
from ..dislocation import Dislocation
from ..errors import InputError
from ..geometry import GEOMETRIES, Plane, Surface
from ..geometry.expanded import ExpandedMongeSurface
from ..loads.checks import require_balance
from ..loads.load import has_clamps
from ..loads.loading import resting_height
from ..state import State, state_of
from .discretisation import all_fields
from .driving import Driving
from .equations import Equations, Linear
from .fields import Field, Role, Values, arrays_of, stacked
from .held_stress import HeldStress, Stress
from .layer_modes import HeightModes, shared_stiffness
from .model import Model, discretisation_of, features
from .pins import Pins
from .terms import Terms

PRECISIONS = {"double": np.float64, "single": np.float32}
DERIVATIVES = {"spectral": FourierBasis, "stencil": StencilBasis}
REVISION = 2
"""The version of the rules for steps. A stored run goes on by the rules that it began with.

Revision 1 steps over the corners of paths, counts the height of a loaded sheet from z = 0 in single
precision, and has the noise of a flat sheet with even loads.
"""


class System:
    """The unknowns are the crystals' fields and, if the sheet `moves`, the heights.

    It takes the cheapest path that the start allows. A flat sheet feels no normal force, so it
    counts as fixed unless the solver `may_buckle` it.

    Attributes:
        layers: the equations of each surface.
        fields: the unknowns, in the order of a vector's.
        heights: those of them that are heights.
        modes: the normal modes of those.
        level: the z from which the heights among the unknowns count, shaped as a state's height.
        tension: what the exponential schemes take into their linear part; none by default.
        mean_densities: that of each layer at the `start`, if the sheet moves or may buckle.
    """

    def __init__(
        self,
        model: Model,
        state: State,
        pinned: Sequence[Dislocation] = (),
        *,
        may_buckle: bool = False,
        precision: str = "double",
        derivatives: str = "spectral",
        stress: Stress | None = None,
        revision: int = REVISION,
    ) -> None:
        discretisation = discretisation_of(model)
        state = discretisation.checked(state)
        self.model, self.start_time, self.revision = model, state.time, revision
        real = PRECISIONS[precision]
        self.workspace = workspace = discretisation.workspace.with_precision(real)
        basis = DERIVATIVES[derivatives]
        self.layers = discretisation.equations(state, partial(basis, workspace))
        self.coupling = discretisation.coupling
        self.derivatives, self.uses_stencils = derivatives, basis is StencilBasis
        self._geometry = (
            self._stencil_geometry() if self.uses_stencils else GEOMETRIES[model.geometry]
        )
        self.loadings = {each.height.name: each.loading for each in self.layers}
        self.holds_volume = any(loading.volume for loading in self.loadings.values())
        is_lifted = any(loading.lifts for loading in self.loadings.values())
        # Single precision cannot spare digits for the sheet's distance from z = 0.
        self.level = np.zeros_like(state.height[..., :1, :1])
        if real is np.float32 and (revision > 1 or (not is_lifted and len(self.layers) == 1)):
            self.level += workspace.communicator.broadcast(np.array(state.height[..., :1, :1]))
            if self.holds_volume:
                # The start is scaled to the volume, so a resumed run would find another level.
                rest = resting_height(model.loads)
                self.level[...] = 0.0 if rest is None else np.ravel(rest)[0]
        self.is_flat = discretisation.is_flat(state)
        is_stirred = may_buckle or is_lifted or len(self.layers) > 1
        self.moves = model.height_mobility > 0 and (is_stirred or not self.is_flat)
        if has_clamps(model.loads):
            _require_clampable(self.layers)
        for equations in self.layers:
            equations.site.origin = self.level[equations.layer].item() * self.moves
        if self.moves and is_lifted:
            require_balance(model.loads, model.units)
            # All layers rise together, so that the gaps between them stay as they are.
            rise = sum(x.loading.rise_to_volume(state.height[x.layer]) for x in self.layers)
            state = replace(state, height=state.height + rise)
            for equations in self.layers:
                equations.loading.put_in_clamps(state.height[equations.layer])
                equations.loading.start(state.time, state.height[equations.layer])
        self.fields = [
            f for f in all_fields(self.layers) if self.moves or f.role is not Role.HEIGHT
        ]
        self.heights = [field for field in self.fields if field.role is Role.HEIGHT]
        gaps = self.coupling.gap_stiffnesses if self.coupling else ()
        self.modes = HeightModes([h.name for h in self.heights], gaps)
        self.space = VectorSpace(workspace, {f.name: f.basis.is_complex for f in self.fields})
        densities = arrays_of(state, [f for f in self.fields if f not in self.heights])
        self._means = {
            name: round(float(workspace.communicator.sum(x.sum())) / math.prod(workspace.extent), 6)
            for name, x in densities.items()
            if np.isrealobj(x)
        }
        squares = workspace.communicator.sum([np.sum(np.abs(x) ** 2) for x in densities.values()])
        sizes = np.sqrt(squares / math.prod(workspace.extent)).tolist()
        self._sizes = {name: round(size, 3) for name, size in zip(densities, sizes, strict=True)}
        self._start: Any = state
        self.tension = 0.0
        self._may_buckle = may_buckle
        self.mean_densities: list[float] = []
        self._constants = {name: getattr(state, name) for name in self.layers[0].constants}
        for equations in self.layers:
            equations.load(replace(state, height=state.height - self.level * self.moves))
        self.stiffest = {
            x.height.name: x.loading.stiffest(state.time, state.height[x.layer])
            for x in self.layers
        }
        if not all(traits.stiffest for x in self.layers for traits in x.loading.traits):
            for name, measured in zip(
                self.stiffest, discretisation.load_stiffness(state)[:, 0], strict=True
            ):
                # Rounded, so that a resumed run has the same.
                self.stiffest[name] = max(self.stiffest[name], float(f"{measured:.3g}"))

        self._fixed: dict[str, Surface] = {}
        if not self.moves:
            self._height = np.array(state.height[..., :1, :1] if self.is_flat else state.height)
            self._fixed = {x.height.name: self._frozen(x.height, state) for x in self.layers}
        if pinned and features(model).has_displacement:
            raise InputError("An elastic sheet has no dislocations to pin; leave pinned out.")
        if pinned and not (features(model).follows_material or features(model).has_amplitudes):
            raise InputError("sapfc cannot find the cores in your own densities; leave pinned out.")
        self.pins = Pins(workspace, self.layers, pinned) if pinned else None
        self.driving = Driving(model, self.loadings)
        self.held: HeldStress | None = None
        if stress is not None:
            is_coarse = features(model).has_amplitudes or features(model).has_displacement
            if self._fixed and not (self.is_flat or is_coarse):
                raise InputError(
                    "A fixed, curved surface cannot follow the sPFC's box as it changes; leave "
                    "stress out, free the height, or use the SAPFC."
                )
            if model.loads and not is_coarse:
                raise InputError(
                    "Loads cannot follow the sPFC's box as it changes; leave stress out."
                )
            self.held = HeldStress(stress, self.layers, self.space.vector(np.zeros(0)), self.terms)

    @property
    def is_driven(self) -> bool:
        """Whether the applied strain or a load changes in time."""
        return bool(self.driving) or self.held is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is one flat layer, with no pins, loads or flow, and a constant strain."""
        is_coupled = bool(self.model.loads or self.model.viscosity) or len(self.layers) > 1
        return self.is_flat and not (self.moves or self.pins or self.is_driven or is_coupled)

    @property
    def has_uneven_loads(self) -> bool:
        """Whether the stiffness of the loads may differ from place to place, or between layers."""
        if self.modes.is_bonded and any(self.stiffest.values()):
            return True
        return any(loading.is_uneven for loading in self.loadings.values())

    @cached_property
    def linear(self) -> dict[str, Linear]:
        """The linear part of each unknown, derived from the equations on a plane."""
        values = self.space.vector(np.zeros(0)).values
        heights = [each.height for each in self.layers]
        planes = {h.name: Plane(h.basis, values.get(h.name, 0)) for h in heights}
        terms = Terms(self.layers, planes, values, bare=True)
        found = {}
        for equations in self.layers:
            for field in (x for x in (*equations.fields, equations.height) if x in self.fields):
                if (known := equations.linear(field)) is not None:
                    found[field.name] = known
                    continue
                f = values[field.name]
                rate = equations.relaxation_rate(planes[equations.height.name], field, f)
                stiffness = symbol(terms.potentials[field.name], f, field.basis)
                if not np.isfinite(stiffness).all():
                    # An energy such as c log c is singular at zero.
                    means = {values[name]: mean for name, mean in self._means.items()}
                    stiffness = symbol(terms.potentials[field.name], f, field.basis, means)
                if not np.isfinite(stiffness).all():
                    raise InputError(
                        f"The energy has no finite second derivative with respect to {field.name} "
                        "in the uniform state. Make it smooth there, for example with "
                        "np.sqrt(x**2 + 1e-6) for abs(x)."
                    )
                if field is equations.height:
                    # A user's energy may make the crystal stiffer to bend than the liquid.
                    sizes = {values[name]: size for name, size in self._sizes.items()}
                    bending = symbol(terms.potentials[field.name], f, field.basis, sizes)[2:3]
                    if bending.size and bending[0] > np.append(stiffness, [0, 0])[2]:
                        stiffness = np.append(np.append(stiffness, 0)[:2], bending)
                found[field.name] = Linear(-symbol(rate, f, field.basis), stiffness)
        return found

    @cached_property
    def softest(self) -> dict[str, float]:
        """For each unknown, the least stiffness of any wave."""
        return {
            name: polyval(np.append(polyroots(polyder(x)).real.clip(0), 0), x).min()
            for name, (_, x) in self.linear.items()
        }

    def decay(self, field: Field, s: Reals) -> Reals:
        """−L of the exponential schemes, for the waves `s`. It has the stiffest of the loads."""
        mobility, stiffness = self.linear[field.name]
        tension = 0.0
        if field.role is Role.HEIGHT:
            own = {h.name: self.linear[h.name].stiffness for h in self.heights}
            stiffness, tension = self.modes.stiffness(own)[field.name], self.tension
        polynomial = np.convolve(mobility, polyadd(stiffness, [self.support(field), tension]))
        if field.role is Role.HEIGHT and self.couples_volume:
            # Unequal steps of the uniform modes would move the layer that holds the volume.
            uniform = field.mobility * shared_stiffness(list(map(self.support, self.heights)))
            return np.where(s == 0, uniform, polyval(s, polynomial))
        return polyval(s, polynomial)

    def support(self, field: Field) -> float:
        """What the stiffest point of the loads, and another layer, add to a field's stiffness."""
        if field.role is Role.HEIGHT:
            return self.modes.supports(self.stiffest)[field.name]
        (equations,) = (each for each in self.layers if field in each.fields)
        return float(np.max(equations.grip)) if field.role is Role.LATTICE else 0.0

    @property
    def couples_volume(self) -> bool:
        """Whether one of several bonded layers holds a volume, and so keeps its own mean height."""
        return self.modes.is_bonded and self.holds_volume

    def mean_modes(self, values: Values) -> dict[str, Expression]:
        """The combinations of the heights to which `keeps_mean` refers."""
        return dict(values) if self.couples_volume else self.modes.of_fields(values)

    def from_mean_modes(self, values: Values) -> dict[str, Expression]:
        """The inverse of `mean_modes`."""
        return dict(values) if self.couples_volume else self.modes.to_fields(values)

    def keeps_mean(self, height: Field) -> bool:
        """Whether a descent is to hold the mean of one of the `mean_modes`."""
        loading = self.loadings[height.name]
        if self.couples_volume:
            return loading.volume is not None
        if not self.modes.is_bonded:
            return not loading.anchors
        # Of bonded layers, the first mode is the mid-plane.
        return height is self.heights[0] and not any(x.anchors for x in self.loadings.values())

    def start(self, vector: Vector) -> None:
        """Put the starting state in `vector`. Called once."""
        state, self._start = self._start, None
        self.fill(vector, state)
        if self.moves or self._may_buckle:
            # Those of the state as it is held, so that a resumed run has the same.
            is_exact = self.workspace.real == np.float64 or self._constants
            held = state if is_exact else self.state(vector, state.time)
            self.mean_densities = discretisation_of(self.model).mean_densities(held)
            for equations, mean in zip(self.layers, self.mean_densities, strict=True):
                equations.set_mean_density(mean)

    def fill(self, vector: Vector, state: State) -> None:
        """Put a checked state in `vector`."""
        vector.fill(arrays_of(replace(state, height=state.height - self.level), self.fields))

    def require_room(self, vectors: float, what: str) -> None:
        """Refuse a solver that keeps so many vectors if they, and the passes, will not fit."""
        passes = 3 if self.uses_stencils or (self.is_flat and not self.moves) else 8
        self.workspace.require((vectors + passes) * self.space.bytes_per_point, what)

    def terms(self, values: Values, *, holds_volume: bool = True) -> Terms:
        """The equations, for these `values` of the unknowns."""
        moving = {h.name: self._geometry.of(h.basis, values[h.name]) for h in self.heights}
        springs = self.pins.forces.values if self.pins else None
        return Terms(self.layers, self._fixed | moving, values, springs, holds_volume=holds_volume)

    def unclamped(self, changes: Values, within: Values | None = None) -> dict[str, Expression]:
        """The `changes` of the unknowns outside the clamps, and in them zero or those `within`."""
        masks = {f.name: x.loading.mask for x in self.layers for f in (*x.fields, x.height)}
        return {
            name: masks[name] * change + (1 - masks[name]) * (within[name] if within else 0)
            for name, change in changes.items()
        }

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
        elif self.driving.changes_strain:
            self.set_time(time)
        self.update_loads(vector, time)

    def update_loads(self, vector: Vector, time: float) -> None:
        """The part of `prepare` that follows once the strain has been applied."""
        if self.is_driven and self.model.loads:
            for name, loading in self.loadings.items():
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

    def next_corner(self, time: float, limit: float) -> float:
        """The time on which steps towards `limit` must land first."""
        return self.driving.next_corner(time, limit) if self.revision > 1 else limit

    def state(self, vector: Vector, time: float) -> State:
        """A state with copies of the fields in `vector`."""
        fields = stacked(self.fields, vector.views())
        if self.moves:
            fields["height"] += self.level
        else:
            shape = (*self._height.shape[:-2], *self.workspace.slab.shape)
            fields["height"] = np.broadcast_to(self._height, shape).copy()
        return state_of(self._constants | fields, float(time))

    def _frozen(self, height: Field, state: State) -> Surface:
        if self.is_flat:
            return Plane(height.basis)
        storage = self.workspace.storage(False)
        storage.view()[...] = (state.height - self.level)[height.index]
        return self._geometry.of(height.basis, source(storage)).frozen()

    def _stencil_geometry(self) -> type[ExpandedMongeSurface]:
        if features(self.model).has_displacement:
            raise InputError(
                'derivatives="stencil" is not for an elastic sheet. Leave it out; '
                'precision="single" works with every model.'
            )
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


def _require_clampable(layers: Sequence[Equations]) -> None:
    if any(x.model.viscosity or any(f.is_conserved for f in x.fields) for x in layers):
        raise InputError(
            "A Clamp cannot hold a density that keeps its mass, or a lattice that flows. Use the "
            "SAPFC with a constant mean density and no viscosity, or a Grip and a Foundation."
        )
