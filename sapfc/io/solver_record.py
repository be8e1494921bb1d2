"""The record in a run file of how it is computed. Nothing here loads h5py."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from .. import _checks
from ..dislocation import Dislocation
from ..solvers.options import STAGES, Check, Options

_count = partial(_checks.integer, minimum=0)
# What a record says of a run's course, beside its options.
_FACTS: dict[str, Check] = {
    "checkpoint_every": _checks.non_negative,
    "observers": _count,
    "numpy_version": partial(_checks.instance, kind=str),
    "converged": partial(_checks.instance, kind=bool),
    "steps": _count,
    "evaluations": _count,
}
_REQUIRED = {"evolve": {"method", "observers"}, "relax": {"converged"}, "prepare": {"then"}}


def json_object(name: str, text: Any) -> dict[str, Any]:
    """An attribute that holds a JSON object."""
    return _checks.instance(name, json.loads(text), dict)


def solver_record(text: Any) -> tuple[Any, dict[str, Any]]:
    """The options in the attribute that says how the run is computed, and its other facts."""
    solver = json_object("solver", text)
    # Up to version 2, a relaxation had its options in a table of their own.
    solver |= _checks.instance("solver.options", solver.pop("options", {}), dict)
    kind = _checks.choice("solver.kind", solver.get("kind"), STAGES)
    for key in _REQUIRED.get(kind, set()) - solver.keys():
        raise ValueError(f"solver lacks {key}")
    facts = {k: check(f"solver.{k}", solver.pop(k)) for k, check in _FACTS.items() if k in solver}
    return _options("solver", solver), facts


def _options(name: str, record: Mapping[str, Any]) -> Options:
    values = dict(_checks.instance(name, record, dict))
    stage = STAGES[_checks.choice(f"{name}.kind", values.pop("kind", None), STAGES)]
    for key in values.keys() - stage.checks():
        raise ValueError(f"{name} has the unknown key {key!r}")
    # Only a stage that has not begun can still be without its cores.
    if not (name.endswith(".then") and values["pinned"] == "all"):
        cores = _checks.instance(f"{name}.pinned", values["pinned"], list)
        values["pinned"] = [Dislocation(**core) for core in cores]
    if "then" in values:
        values["then"] = then = _options(f"{name}.then", values["then"])
        has_one_end = (values.get("duration") is None) != (values.get("tol") is None)
        if not has_one_end or not (then.kind == "relax" or getattr(then, "until", None)):
            raise ValueError("solver does not say when its stages end")
    return stage.among({"revision": 1} | values)
