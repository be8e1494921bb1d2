"""A model's equations on its grid. This is the side of a `Model` that the package uses."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.evaluator import Evaluator, Query
from .._engine.fourier import FourierBasis
from .._engine.inputs import is_level, local_field, require_finite
from .._engine.reductions import Extremes, Integrals
from .._engine.workspace import Workspace
from ..errors import InputError
from ..geometry import GEOMETRIES, Plane
from ..loads.site import with_slopes
from ..state import State, state_of
from .amplitude_equations import AmplitudeEquations
from .coupling import Coupling
from .density_equations import DensityEquations
from .elastic_equations import ElasticEquations
from .equations import Equations
from .fields import Amplitudes, Displacement, Field, Values, arrays_of
from .terms import Terms

if TYPE_CHECKING:
    from .model import Model

_EQUATIONS: dict[type, type[Equations]] = {
    Amplitudes: AmplitudeEquations,
    Displacement: ElasticEquations,
}
_CONVERSIONS = {
    "displacement": "convert amplitudes with to_elastic",
    "amplitudes": "convert a density or a displacement with to_amplitudes",
    "density": "convert amplitudes with to_density",
}


class Discretisation:
    """Checks states, makes the equations of each layer, and evaluates them on a state."""

    def __init__(self, model: "Model", workspace: Workspace, coupling: Coupling | None) -> None:
        self._model, self.workspace, self.coupling = model, workspace, coupling
        self._sheets = coupling.sheets if coupling else [model]
        self._layers = (len(self._sheets),) if coupling else ()
        self._has_amplitudes = "amplitudes" in model.fields()
        self._kind: type[Equations] = DensityEquations
        for kind in model.fields().values():
            self._kind = _EQUATIONS.get(type(kind), self._kind)
        size = self._kind.bytes_per_point * len(self._sheets)
        workspace.require(size, f"The {type(model).__name__} model")
        self._queries: dict[tuple[Any, ...], tuple[list[Equations], Evaluator]] = {}

    def checked(self, state: State) -> State:
        """A state's arrays as the model needs them, without copies where they already are.

        A slow density that is conserved, uniform and without mobility becomes one number.
        """
        _checks.instance("state", state, State)
        on_grid = partial(local_field, self.workspace, leading=self._layers)
        fields: dict[str, Any] = {}
        for name, kind in self._model.fields().items():
            value = getattr(state, name, None)
            is_slow = self._has_amplitudes and not isinstance(kind, Amplitudes)
            if value is None and not is_slow:
                remedy = _CONVERSIONS.get(name, "make it with model.state")
                raise InputError(f"The state has no {name}; {remedy}.")
            if isinstance(kind, Amplitudes):
                leading = (*self._layers, len(self._model.lattice.wave_vectors))
                fields[name] = on_grid(name, value, dtype=complex, leading=leading)
                continue
            if isinstance(kind, Displacement):
                fields[name] = on_grid(name, value, leading=(*self._layers, 2))
                continue
            value = 0.0 if value is None else value
            is_constant = is_slow and kind.conserved and not kind.mobility
            if self.coupling and np.any(value):
                raise InputError("Layers are at mean density zero; use model.crystal.")
            if is_constant and np.isscalar(value):
                fields[name] = _checks.number(name, value)
                continue
            fields[name] = on_grid(name, value)
            if is_constant and is_level(self.workspace.communicator, fields[name]):
                fields[name] = float(fields[name].flat[0])
        fields["height"] = on_grid("height", 0.0 if state.height is None else state.height)
        return state_of(fields, _checks.number("time", state.time))

    def copied(self, fields: dict[str, Any], time: float) -> State:
        """The checked state of these fields, with arrays of its own."""
        state = self.checked(state_of({"height": None} | fields, time))
        copies = {k: np.array(x, order="C") if np.ndim(x) else x for k, x in state.fields.items()}
        return state_of(copies, state.time)

    def equations(
        self, state: State, new_basis: Callable[[bool], FourierBasis] | None = None
    ) -> list[Equations]:
        """New equations for each layer of a checked state."""
        new_basis = new_basis or partial(FourierBasis, self.workspace)
        if self.coupling is None:
            return [self._kind(self._model, state, new_basis)]
        sheets = enumerate(zip(self._sheets, self.coupling.layering.sizes, strict=True))
        layers = [self._kind(x, state, new_basis, (n,), 1 / size) for n, (x, size) in sheets]
        # It is written when it is first needed, as the solver may yet move the origin of heights.
        between = partial(self.coupling.energy_density, *(each.site for each in layers))
        energy = cache(lambda: with_slopes(between()))
        for each in layers:
            each.loading.coupling = energy
        return layers

    def is_flat(self, state: State) -> bool:
        heights = state.height.reshape(len(self._sheets), -1)
        return all(is_level(self.workspace.communicator, height) for height in heights)

    def mean_densities(self, state: State) -> list[float]:
        """For each layer of a checked state, the mass per unit area of the surface."""
        kinds = self._model.fields().items()
        conserved = [getattr(state, k) for k, x in kinds if getattr(x, "conserved", False)]
        if all(isinstance(x, float) for x in conserved):
            return [sum(conserved, 0.0)] * len(self._sheets)

        def build(terms: Terms, layers: list[Equations], values: Values) -> Query:
            areas = [terms.surface_of[each.height.name].sqrt_g for each in layers]
            weighted = [each.mass(values) * area for each, area in zip(layers, areas, strict=True)]
            return Integrals(self.workspace, weighted + areas)

        masses, areas = self.evaluate("mass", state, build, flat_path=True)[1].reshape(2, -1)
        return (masses / areas).tolist()

    def load_stiffness(self, state: State) -> Reals:
        """For each layer, the highest ∂²V/∂h² of its loads, and the negative of the lowest."""

        def build(terms: Terms, *_: object) -> Query:
            return Extremes(self.workspace, terms.support.values())

        return self.evaluate("stiffness of the loads", state, build)[1]

    def evaluate(
        self,
        name: str,
        state: State,
        build: Callable[[Terms, list[Equations], Values], Query],
        *,
        flat_path: bool = False,
        means_of: State | None = None,
    ) -> tuple[list[Equations], Any]:
        """The equations, and the fields or numbers that `build` asks for under this `name`.

        With `flat_path` a level sheet is a plane. The normal force needs the mean
        densities, and takes those of the state `means_of`.
        """
        state, geometry = self.checked(state), GEOMETRIES[self._model.geometry]
        is_flat = flat_path and self.is_flat(state)

        def on_surfaces(layers: list[Equations], values: Values) -> Query:
            surfaces = {
                h.name: Plane(h.basis) if is_flat else geometry.of(h.basis, values[h.name])
                for h in (each.height for each in layers)
            }
            return build(Terms(layers, surfaces, values), layers, values)

        return self._answer((name, is_flat), state, on_surfaces, means_of)

    def measure(
        self, name: str, state: State, build: Callable[[list[Equations], Values], Query]
    ) -> tuple[list[Equations], Any]:
        """As `evaluate`, for what needs none of the energy's terms. Those take long to write."""
        return self._answer((name,), self.checked(state), build, None)

    def _answer(
        self, label: tuple[Any, ...], state: State, build: Any, means_of: State | None
    ) -> tuple[list[Equations], Any]:
        workspace, key = self.workspace, (*label, *map(np.ndim, state.fields.values()))
        with workspace.lock:
            if key not in self._queries:
                layers = self.equations(state)
                kinds = {field.name: field.basis.is_complex for field in all_fields(layers)}
                self._queries[key] = layers, Evaluator(workspace, kinds, partial(build, layers))
            layers, evaluator = self._queries[key]
            means = self.mean_densities(self.checked(means_of)) if means_of else [0.0] * len(layers)
            for equations, mean in zip(layers, means, strict=True):
                equations.load(state)
                equations.set_mean_density(mean)
            found = evaluator(arrays_of(state, all_fields(layers)))
        arrays = found.values() if isinstance(found, dict) else [found]
        require_finite(workspace, label[0], *arrays)
        return layers, found


def all_fields(layers: Sequence[Equations]) -> list[Field]:
    """The fields of all crystals, and then the heights."""
    return [field for each in layers for field in each.fields] + [each.height for each in layers]
