"""A model's equations on its grid: what lies behind a `Model`, for the rest of the package."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._engine.evaluator import Evaluator, Query
from .._engine.fourier import FourierBasis
from .._engine.inputs import is_level, local_field, require_finite
from .._engine.machine import Communicator
from .._engine.reductions import Integrals
from .._engine.vector import Array
from .._engine.workspace import Workspace
from ..geometry import GEOMETRIES, Plane
from ..state import State
from .equations import Equations, Field, Values
from .terms import Terms


class Discretisation:
    """Checks states, makes the equations of each layer, and evaluates them on a state."""

    def __init__(self, model: Any, kinds: Sequence[type[Equations]]) -> None:
        self._model, self._kinds = model, kinds
        self.workspace = Workspace(model.grid, Communicator(model.comm), model.threads)
        self._layers = () if len(kinds) == 1 else (len(kinds),)
        self._queries: dict[tuple[Any, ...], tuple[list[Equations], Evaluator]] = {}

    def checked(self, state: State) -> State:
        """A state's arrays as the model needs them, without copies where they already are."""
        _checks.instance("state", state, State)
        field = partial(local_field, self.workspace, leading=self._layers)
        return State(
            **self._kinds[0].checked(self._model, state, field),
            height=field("height", 0.0 if state.height is None else state.height),
            time=_checks.number("time", state.time),
        )

    def copied(self, state: State) -> State:
        """The checked state, with arrays of its own."""
        fields = vars(self.checked(state)).items()
        copies: Any = {name: np.array(x, order="C") if np.ndim(x) else x for name, x in fields}
        return State(**copies)

    def equations(
        self, state: State, new_basis: Callable[[bool], FourierBasis] | None = None
    ) -> list[Equations]:
        """New equations for each layer of a checked state."""
        new_basis = new_basis or partial(FourierBasis, self.workspace)
        places = zip(self._kinds, np.ndindex(self._layers), strict=True)
        return [kind(self._model, state, new_basis, layer) for kind, layer in places]

    def is_flat(self, state: State) -> bool:
        heights = state.height.reshape(len(self._kinds), -1)
        return all(is_level(self.workspace.communicator, height) for height in heights)

    def mean_densities(self, state: State) -> list[float]:
        """For each layer of a checked state, the mass per unit area of the surface."""
        if isinstance(state.mean_density, float):
            return [state.mean_density] * len(self._kinds)

        def build(terms: Terms, layers: list[Equations], values: Values) -> Query:
            masses = (sum(values[f.name] for f in each.fields if f.is_conserved) for each in layers)
            areas = [layer.surface.sqrt_g for layer in terms.layers.values()]
            weighted = [mass * area for mass, area in zip(masses, areas, strict=True)]
            return Integrals(self.workspace, weighted + areas)

        masses, areas = self.evaluate("mass", state, build, flat_path=True)[1].reshape(2, -1)
        return (masses / areas).tolist()

    def evaluate(
        self,
        name: str,
        state: State,
        build: Callable[[Terms, list[Equations], Values], Query],
        *,
        flat_path: bool = False,
        with_mean: bool = False,
    ) -> tuple[list[Equations], Any]:
        """The equations, and the fields or numbers that `build` asks for under this `name`.

        With `flat_path` a level sheet is a plane. `with_mean` is for what holds the normal force.
        """
        state, workspace = self.checked(state), self.workspace
        flat = flat_path and self.is_flat(state)
        key = (name, flat, isinstance(state.mean_density, np.ndarray))
        with workspace.lock:
            if key not in self._queries:
                self._queries[key] = self._compile(self.equations(state), build, flat)
            layers, evaluator = self._queries[key]
            means = self.mean_densities(state) if with_mean else [0.0] * len(layers)
            for equations, mean in zip(layers, means, strict=True):
                equations.load(state)
                equations.set_mean_density(mean)
            found = evaluator(arrays_of(state, all_fields(layers)))
        require_finite(workspace, name, *(found.values() if isinstance(found, dict) else [found]))
        return layers, found

    def _compile(
        self, layers: list[Equations], build: Callable[..., Query], flat: bool
    ) -> tuple[list[Equations], Evaluator]:
        geometry = GEOMETRIES[self._model.geometry]

        def on_surfaces(values: Values) -> Query:
            surfaces = {
                h.name: Plane(h.basis) if flat else geometry.of(h.basis, values[h.name])
                for h in (each.height for each in layers)
            }
            return build(Terms(layers, surfaces, values), layers, values)

        kinds = {field.name: field.basis.is_complex for field in all_fields(layers)}
        return layers, Evaluator(self.workspace, kinds, on_surfaces)


def all_fields(layers: Sequence[Equations]) -> list[Field]:
    """Those of the crystals, and then the heights."""
    return [field for each in layers for field in each.fields] + [each.height for each in layers]


def arrays_of(state: State, fields: Iterable[Field]) -> dict[str, Array]:
    """Each field's part of a state, by name."""
    return {field.name: getattr(state, field.attribute)[field.index] for field in fields}


def stacked(fields: Iterable[Field], arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The inverse of `arrays_of`: new arrays in double precision, by a state's attribute."""
    groups: dict[str, list[Field]] = {}
    for field in fields:
        groups.setdefault(field.attribute, []).append(field)
    result = {}
    for attribute, group in groups.items():
        last = group[-1]
        shape = (*(n + 1 for n in last.index), *last.basis.workspace.slab.shape)
        result[attribute] = np.empty(shape, complex if last.basis.is_complex else float)
        for field in group:
            result[attribute][field.index] = arrays[field.name]
    return result
