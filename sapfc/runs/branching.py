"""Go on from a stored frame, with some parameters changed."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import _checks
from .._engine.machine import Communicator
from ..config import schema, values
from ..config.materials import COEFFICIENTS
from ..errors import InputError
from ..io._shared import together
from ..io.run_file.model_class import plain_parameters
from ..io.run_file.stored import RunFile
from ..io.solver_record import STEPPER_OPTIONS
from ..models import Model, model_from_parameters
from ..models.parameters import units_of
from ..solvers import Result
from .keeping import Keeping, claim, titled
from .preparation import run_stage
from .stops import CHECKPOINT_EVERY, Stops


def assignment(text: str) -> tuple[str, Any]:
    """The key and the value of KEY=VALUE, where the value is TOML or else a bare text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set is {text!r}; write KEY=VALUE, such as material.kappa=1.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


class Branch:
    """A new run that starts where one frame of another stands, at that frame's time."""

    def __init__(
        self,
        path: Path,
        frame: int,
        changes: Mapping[str, Any],
        until: float | None,
        **machine: Any,
    ) -> None:
        with together(Communicator(machine["comm"])):
            self._parent = parent = RunFile(path)
        has_functions = parent.has_potential or parent.parameters.get("strain") == "callable"
        if parent.preparing or parent.model_class or has_functions:
            raise InputError(
                f"{path} is still preparing, or needs a class or a function of its own; resume "
                "it, or go on from its frame in Python."
            )
        self._number = parent.number(frame)
        stored = parent.model(comm=machine["comm"])
        assert stored is not None
        parameters = copy.deepcopy(plain_parameters(parent.strained(stored, self._number)))
        self._stage = self._next_stage(until, changes)
        tables = {
            "material": (COEFFICIENTS, parameters["material"]),
            "model": (schema.MODEL.tables[parameters["model"]].keys, parameters),
            self._stage["kind"]: (schema.STAGES[self._stage["kind"]], self._stage),
        }
        known = [f"{name}.{key}" for name, (keys, _) in tables.items() for key in keys]
        with values.in_units(units_of(parameters)):
            for name, value in changes.items():
                table, key = _checks.choice("The key to set", name, known).split(".")
                checks, target = tables[table]
                target[key] = checks[key](name, value)
        machine["threads"] = parameters.pop("threads", machine["threads"])
        self.model: Model = model_from_parameters(parameters, **machine)

    def run(
        self,
        output: str | os.PathLike[str],
        *,
        overwrite: bool,
        progress: bool | None,
        wall_limit: float | None,
    ) -> Result:
        model, communicator = self.model, Communicator(self.model.comm)
        if Path(output).resolve() == self._parent.location.resolve():
            raise InputError(f"{output} is the run to branch from; choose another output.")
        stops = Stops(communicator, wall_limit=wall_limit, checkpoint_every=CHECKPOINT_EVERY)
        with claim(output, model, overwrite=overwrite) as writer, stops:
            keeping = Keeping(stops, writer, titled(self._parent.title), progress)
            return run_stage(model, self._parent.frame(self._number, model), self._stage, keeping)

    def _next_stage(self, until: float | None, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The parent's own, unless an end time or a change asks for the other kind."""
        parent, solver = self._parent, self._parent.solver
        asked = {key.partition(".")[0] for key in changes} | ({"evolve"} if until else set())
        kind = next((x for x in ("evolve", "relax", solver["kind"]) if x in asked), solver["kind"])
        options = {**solver, **solver.get("options", {})}
        stage = {name: options[name] for name in ("pinned", "stress") if name in options}
        if kind != "evolve":
            return {**solver.get("options", {}), **stage, "kind": "relax"}
        until = float(parent.planned[-1]) if until is None else until
        if until <= parent.times[self._number]:
            raise InputError(
                f"The frame is at t = {parent.times[self._number]:g}; give --until a later time."
            )
        kept = {name: solver[name] for name in (*STEPPER_OPTIONS, "every") if name in solver}
        if "evolve.method" in changes:
            kept.pop("dt", None)
        return {**kept, **stage, "kind": "evolve", "until": until}
