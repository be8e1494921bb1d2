"""Checks on what an analysis is given, and the facts about a state that all of them use."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.machine import Communicator
from ..errors import InputError
from ..grid import Grid
from ..models import Model, discretisation_of, features
from ..models.layered import LayeredModel, refuse_layers
from ..state import State

Box = tuple[float, float]
Region = tuple[float, float, float, float]

_SMALLEST_AMPLITUDE = 0.01


def checked(model: Model, state: State, *, any_model: bool = False, elastic: bool = False) -> State:
    """The state as float64 and complex128 fields that fit the model.

    Most analyses are for one sheet of the sAPFC or the sPFC. `any_model` admits all others, and
    `elastic` an elastic sheet.
    """
    if not any_model:
        refuse_layers(model)
    if features(model).has_displacement and not (any_model or elastic):
        raise InputError(
            "This analysis needs amplitudes or a density, which an elastic sheet does not have. "
            "Convert a small sheet with sapfc.to_amplitudes."
        )
    if not (any_model or features(model).has_displacement or features(model).follows_material):
        raise InputError(
            "This analysis needs the crystal of the sAPFC or the sPFC. For your own model, use "
            "its own methods, analysis.field, and with amplitudes find_dislocations."
        )
    return discretisation_of(model).checked(state)


def whole(model: Model, state: State, **admitted: bool) -> State:
    """The checked state of a model that is not shared between MPI ranks."""
    require_serial(model)
    return checked(model, state, **admitted)


def require_serial(model: Model) -> None:
    """Refuse a model whose fields are spread over MPI ranks."""
    if (ranks := Communicator(_checks.instance("model", model, Model).comm).size) > 1:
        raise InputError(
            f"This needs whole fields, but the model is shared between {ranks} MPI "
            "ranks. Write the run to a file and open it with sapfc.load in one process; only "
            "find_dislocations and bubble work on a shared model."
        )


def layer_of(model: Model, state: State, index: int | None) -> tuple[Any, State]:
    """The model and the state of one layer; without an index, those given."""
    if index is None:
        return model, state
    if not isinstance(model, LayeredModel):
        raise InputError(
            "layer, or --layer, is for a bilayer or a stack, but this has one sheet; leave it out."
        )
    return model.layer(state, features(model).layers - 1 if index == -1 else index)


def mean_density(model: Model, state: State) -> float:
    """The density averaged over the box."""
    values = state.mean_density if state.density is None else state.density
    if not isinstance(values, np.ndarray):
        return float(values or 0.0)
    return float(Communicator(model.comm).sum(values.sum())) / (model.grid.nx * model.grid.ny)


def crystal_amplitude(model: Model, state: State) -> float:
    """φ of the perfect crystal at the state's mean density: negative for a honeycomb."""
    if state.amplitudes is not None and not features(model).follows_material:
        power = Communicator(model.comm).sum(np.mean(np.abs(state.amplitudes) ** 2, axis=0).sum())
        return float(np.sqrt(power / (model.grid.nx * model.grid.ny)))
    material, mean = model.material, mean_density(model, state)
    try:
        return material.amplitude_at(mean)
    except InputError:
        # No crystal is stable here, but one may be melting: take φ where the last one vanishes.
        last = -(material.C + 3 * material.D * mean) / (15 * material.D)
        return float(np.copysign(max(abs(last), _SMALLEST_AMPLITUDE), last))


def as_box(box: Any) -> Box:
    """The sides of a periodic box, from a pair or a grid."""
    if isinstance(box, Grid):
        return box.lx, box.ly
    lx, ly = _checks.array("box", box, (2,))
    return _checks.positive("The box's lx", lx), _checks.positive("The box's ly", ly)


def as_points(points: Any, *, minimum: int = 0) -> Reals:
    """Positions of shape (N, 3); those given in the plane get z = 0."""
    values = _checks.array("points", points)
    if values.shape == (0,):
        values = values.reshape(0, 3)
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        raise InputError(
            f"points has shape {values.shape}; give one row (x, y) or (x, y, z) for each point."
        )
    if len(values) < minimum:
        raise InputError(f"There are {len(values)} points; give at least {minimum}.")
    return np.pad(values, ((0, 0), (0, 3 - values.shape[1])))


def as_position(name: str, value: Any) -> Reals:
    """The (x, y) of a pair, an atom's row or a dislocation."""
    if hasattr(value, "x") and hasattr(value, "y"):
        value = (value.x, value.y)
    position = _checks.array(name, value)
    if position.shape not in ((2,), (3,)):
        raise InputError(f"{name} has shape {position.shape}; give (x, y) or a Dislocation.")
    return position[:2]


def as_region(grid: Grid, region: Any) -> Region:
    """The rectangle (x0, x1, y0, y1); by default the box."""
    if region is None:
        return 0.0, grid.lx, 0.0, grid.ly
    x0, x1, y0, y1 = _checks.array("region", region, (4,)).tolist()
    if not (0 < x1 - x0 <= 4 * grid.lx and 0 < y1 - y0 <= 4 * grid.ly):
        raise InputError(
            f"region is {(x0, x1, y0, y1)}; give (x0, x1, y0, y1) with x0 < x1 and y0 < y1, "
            "at most four boxes across."
        )
    return x0, x1, y0, y1


def as_states(model: Model, states: Any, *, any_model: bool = False) -> Iterator[State]:
    """One state or many, each checked when its turn comes."""
    if not isinstance(states, State | Iterable):
        raise InputError(f"states must be a state, a run or a list of states, not {states!r}.")
    every = [states] if isinstance(states, State) else states
    return (checked(model, state, any_model=any_model) for state in every)


def as_frames(model: Model, states: Any) -> Iterator[tuple[Model, State]]:
    """Those states, each with its model: a run's may differ from frame to frame in its box."""
    for index, state in enumerate(as_states(model, states, any_model=True)):
        is_its_own = hasattr(states, "model_at") and states.model is model
        yield states.model_at(index) if is_its_own else model, state


def as_names(names: Any) -> list[Any]:
    """One name or many, as a list."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
