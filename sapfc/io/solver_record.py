"""The record in a run file of how it is computed. Nothing here loads h5py."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from .. import _checks
from ..dislocation import Dislocation
from ..models.held_stress import plain_stress
from .reduction import Reduction


def json_object(name: str, text: Any) -> dict[str, Any]:
    """An attribute that holds a JSON object."""
    return _checks.instance(name, json.loads(text), dict)


Check = Callable[[str, Any], object]


def _optional(check: Check) -> Check:
    return lambda name, value: value is None or check(name, value)


def _of(kind: type) -> Check:
    return lambda name, value: _checks.instance(name, value, kind)


def _count(name: str, value: Any) -> int:
    return _checks.integer(name, value, minimum=0)


def _cores(name: str, value: Any) -> list[Dislocation]:
    return [Dislocation(**core) for core in _checks.instance(name, value, list)]


def _record(required: Mapping[str, Check], optional: Mapping[str, Check]) -> Check:
    known = {**required, **optional}

    def check(name: str, value: Any) -> None:
        for key in required.keys() - _checks.instance(name, value, dict).keys():
            raise ValueError(f"{name} lacks {key}")
        for key, entry in value.items():
            if key not in known:
                raise ValueError(f"{name} has the unknown key {key!r}")
            known[key](f"{name}.{key}", entry)

    return check


_positive = _optional(_checks.positive)


def _stress(_: str, value: Any) -> object:
    return plain_stress(value)


NUMERICAL_OPTIONS: dict[str, Check] = {
    "method": _of(str),
    "dt": _positive,
    "rtol": _checks.positive,
    "max_step": _positive,
    "precision": _of(str),
    "derivatives": _of(str),
}
STEPPER_OPTIONS: dict[str, Check] = {
    **NUMERICAL_OPTIONS,
    "stress": _stress,
    "temperature": _checks.non_negative,
    "seed": _optional(_count),
    "cutoff": _positive,
}
"""The arguments of `make_stepper` that a run stores. An older file lacks the newer ones."""

RELAX_OPTIONS: dict[str, Check] = {
    "tol": _checks.positive,
    "max_evaluations": _count,
    "stress": _stress,
}
"""The arguments of `relax` that a relaxation stores."""

_COMMON = {"kind": _of(str), "pinned": _cores}
_PACE = {"checkpoint_every": _checks.non_negative}
_FRAMES = {"frame_precision": _of(str), "frame_fields": _optional(_of(list))}
_EVOLVE = {"until": _checks.number, "every": _positive, "times": _optional(_checks.array)}
_NEXT_STAGE = _record(_COMMON, {**_EVOLVE, **_FRAMES, **STEPPER_OPTIONS, **RELAX_OPTIONS})
_SOLVERS = {
    "evolve": _record(
        {**_COMMON, "method": _of(str), "every": _positive, "observers": _count},
        {**_PACE, **_FRAMES, **STEPPER_OPTIONS},
    ),
    "relax": _record(
        {**_COMMON, "options": _record({}, RELAX_OPTIONS), "converged": _of(bool)},
        {**_PACE, "steps": _count, "evaluations": _count},
    ),
    "state": _record(_COMMON, {}),
    "prepare": _record(
        {
            **_COMMON,
            "flat": _of(bool),
            "duration": _positive,
            "tol": _positive,
            "then": _NEXT_STAGE,
        },
        _PACE,
    ),
}


_AS_IN_VERSION_1 = {"precision": "double", "derivatives": "spectral", "force": "paper"}
_VERSION_1 = {
    *_COMMON, *_PACE, "method", "dt", "rtol", "every", "observers",
    "options", "tol", "max_evaluations", "converged", "steps", "evaluations",
    "model", "grid", "material", "A", "B", "C", "D", "kappa", "geometry", "strain", "advection",
    "height_mobility", "amplitude_mobility", "mean_density_mobility", "density_mobility",
}  # fmt: skip


def solver_record(text: Any) -> dict[str, Any]:
    """The attribute that says how the run is computed."""
    solver = json_object("solver", text)
    _SOLVERS[_checks.choice("solver.kind", solver.get("kind"), _SOLVERS)]("solver", solver)
    if solver["kind"] == "prepare":
        then = solver["then"]
        evolves = _checks.choice("solver.then.kind", then["kind"], ("evolve", "relax")) == "evolve"
        foreign = then.keys() & (
            RELAX_OPTIONS if evolves else {*_EVOLVE, *_FRAMES, *STEPPER_OPTIONS}
        )
        foreign -= {"stress"}
        ends = (solver["duration"] is None) != (solver["tol"] is None) and evolves == (
            "until" in then
        )
        if foreign or not ends:
            raise ValueError("solver does not say when its stages end")
    Reduction.of(solver.get("then", solver))
    return solver


def fits_version_1(solver: Mapping[str, Any], model: Mapping[str, Any]) -> bool:
    """Whether sapfc 0.1 would carry the run on as it is meant."""
    entries = {**solver, **solver.get("options", {}), **model, **model["material"]}
    used = {key for key, x in entries.items() if x != _AS_IN_VERSION_1.get(key)}
    return used <= _VERSION_1 and solver["kind"] != "state"
