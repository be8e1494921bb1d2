"""Test a model's forces against finite differences of its energy."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import surfaces
from .._engine.reductions import Integrals
from ..errors import InputError
from ..loads.load import traits_of
from ..state import State, state_of
from .discretisation import all_fields
from .equations import Equations
from .fields import Field, Role, Values, arrays_of, stacked
from .model import Model, discretisation_of
from .system import System
from .terms import Terms

# Shares of a field's size: its distance from a state in which the forces vanish, and the step.
_RIPPLE, _STEP = 0.01, 1e-5
_TOLERANCE = 1e-3


def check(model: Model, state: State) -> dict[str, float]:
    """Compare the forces with finite differences of the energy, and look for common mistakes.

    Args:
        model: any model, with its loads.
        state: a typical state, best on a curved surface. A small ripple is added to it.

    Returns:
        The relative error of the force on each field, by name. Each is below 1e-3.

    Raises:
        InputError: a force is wrong, the energy is not bounded for short waves, or it changes when
            the lattice is shifted. The message names the field.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(8, 5), sapfc.Material.triangular())
        >>> state = model.crystal(height=sapfc.surfaces.double_sine(model.grid, aspect=0.2))
        >>> list(sapfc.extend.check(model, state))
        ['amplitudes[0]', 'amplitudes[1]', 'amplitudes[2]', 'height']
    """
    state = discretisation_of(model).checked(state)
    # A clamp, and the pressure that holds a volume, are constraints and have no energy.
    traits = zip(model.loads, map(traits_of, model.loads), strict=True)
    model = model.replace(loads=[load for load, x in traits if not (x.volume or x.holds)])
    fields = all_fields(discretisation_of(model).equations(state))
    arrays = arrays_of(state, fields)
    arrays = {f.name: arrays[f.name] + _RIPPLE * _ripple(model, f, n) for n, f in enumerate(fields)}
    start = _with(state, fields, arrays)
    unloaded = model.replace(loads=(), height_mobility=0)
    _check_short_waves(System(unloaded, state))
    _check_translation(unloaded, start)

    errors = {}
    for n, field in enumerate(fields):
        direction = _ripple(model, field, len(fields) + n)
        work, changes = _work(model, start, field, direction)
        steps = ({k: x + h * changes.get(k, 0) for k, x in arrays.items()} for h in (_STEP, -_STEP))
        above, below = (_energy(model, _with(state, fields, x), field, start) for x in steps)
        expected, size = discretisation_of(model).workspace.communicator.sum(
            [work.sum(), abs(work).sum()]
        )
        rounding = 1e-11 * (abs(above) + model.grid.lx * model.grid.ly) / _STEP * _TOLERANCE
        error = float(abs((above - below) / (2 * _STEP) - expected) / (size + rounding))
        if not error < _TOLERANCE:
            raise InputError(
                f"The force on {field.name} differs from finite differences of the energy by "
                f"{error:.1%}. Either the grid does not resolve the fields, so use a finer one, or "
                "the energy is not smooth in that field."
            )
        errors[field.name] = error
    return errors


def _ripple(model: Model, field: Field, seed: int) -> Any:
    """A smooth random field, of the size of the lattice's fields or of one unit of length."""
    size, length = min(field.scale, 1.0), max(model.grid.lx, model.grid.ly) / 8
    real, imaginary = (
        surfaces.rough(model.slab, rms=size, correlation_length=length, seed=2 * seed + part)
        for part in (0, 1)
    )
    return real + 1j * imaginary if field.basis.is_complex else real


def _with(state: State, fields: list[Field], arrays: Mapping[str, Any]) -> State:
    return state_of(state.fields | stacked(fields, arrays), state.time)


def _work(model: Model, state: State, field: Field, direction: Any) -> tuple[Any, dict[str, Any]]:
    """The energy's change in each cell as a field moves, and how each field moves with it."""

    def build(terms: Terms, *_: object) -> Values:
        # A step in the height takes the crystal along the normal.
        sqrt_g, is_height = terms.surface_of[field.name].sqrt_g, field.role is Role.HEIGHT
        rises = {name: float(name == field.name) for name in terms.potentials}
        force = terms.potentials[field.name] * (1 if is_height else field.multiplicity * sqrt_g)
        return terms.advected(rises, rises, terms.material_advection) | {"force": force}

    found = discretisation_of(model).evaluate(
        f"force on {field.name}", state, build, means_of=state
    )[1]
    work = (found.pop("force").conj() * direction).real * model.grid.dx * model.grid.dy
    return work, {name: x * direction for name, x in found.items() if x.any() or name == field.name}


def _energy(model: Model, state: State, field: Field, start: State) -> float:
    """The energy of which the force on a field is the derivative."""
    energy = model.energy(state)
    if field.role is not Role.HEIGHT:
        return energy.total

    def build(terms: Terms, layers: list[Equations], values: Values) -> Integrals:
        tensions = (x.tension(terms.crystals[x.height.name].local, values) for x in layers)
        areas = (terms.surface_of[x.height.name].sqrt_g for x in layers)
        return Integrals(discretisation_of(model).workspace, map(operator.mul, tensions, areas))

    tensions = discretisation_of(model).evaluate("tension", state, build, means_of=start)[1]
    return energy.total - energy.local + float(tensions.sum())


def _check_short_waves(system: System) -> None:
    for name, linear in system.linear.items():
        if len(linear.stiffness) > 1 and linear.stiffness[-1] < 0:
            raise InputError(
                f"The energy falls without end for short waves of {name}; make the coefficient of "
                "its highest derivative positive."
            )


def _check_translation(model: Model, state: State) -> None:
    if state.amplitudes is not None and state.height.ndim == 2:
        phases = np.exp(1j * model.lattice.wave_vectors @ (0.7, 1.9))[:, None, None]
        shifted = state_of(state.fields | {"amplitudes": phases * state.amplitudes}, state.time)
        if not np.isclose(model.energy(shifted).total, model.energy(state).total, 1e-9, 1e-12):
            raise InputError(
                "The energy changes when the whole lattice is shifted, so it has a product of "
                "amplitudes whose wave vectors do not sum to zero. Use Lattice.average."
            )
