"""Go on from a stored frame, with some parameters changed."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import _checks
from .._engine.machine import Communicator
from ..config import schema, values
from ..config.materials import COEFFICIENTS, changed_material
from ..elasticity import Elasticity
from ..errors import InputError
from ..io._shared import together
from ..io.run_file.stored import RunFile
from ..loads.load import strengthened
from ..models import Model, StrainPath
from ..models.interface import in_units
from ..models.system import REVISION
from ..solvers import Result
from ..solvers.options import OF_OTHER_METHODS, STAGES
from .context import RunContext, claim, stretched, titled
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
        is_plain = not (parent.model_class or parent.parameters.get("strain") == "callable")
        stored = parent.model(comm=machine["comm"]) if is_plain else None
        if parent.preparing or stored is None:
            raise InputError(
                f"{path} is still preparing, or needs a class or a function of its own; resume "
                "it, or go on from its frame in Python."
            )
        self._number = parent.number(frame)
        kind, self._stage = self._next_stage(until, changes)
        of_model = schema.MODEL.tables[parent.parameters["model"]].keys
        tables = {
            "material": COEFFICIENTS,
            "model": {key: x for key, x in of_model.items() if key not in schema.BUILT},
            kind: schema.STAGES[kind],
        }
        known = [f"{name}.{key}" for name, keys in tables.items() for key in keys]
        given: dict[str, dict[str, Any]] = {name: {} for name in tables}
        for name, value in changes.items():
            table, key = _checks.choice("The key to set", name, known).split(".")
            given[table][key] = value

        # The material comes first, as it decides the units of all other values.
        model = self._with_material(self._as_at_frame(stored), given.pop("material"))
        with values.in_units(model.units):
            options, stepping = (
                {key: tables[table][key](f"{table}.{key}", x) for key, x in entries.items()}
                for table, entries in given.items()
            )
        self._options = STAGES[kind].among(self._stage | stepping)
        if isinstance(options.get("strain"), dict):
            options["strain"] = StrainPath(**options["strain"])
        self.model: Model = model.replace(**{"threads": machine["threads"]} | options)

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
        pace = self._parent.facts.get("checkpoint_every", CHECKPOINT_EVERY)
        stops = Stops(communicator, wall_limit=wall_limit, checkpoint_every=pace)
        with claim(output, model, overwrite=overwrite) as writer, stops:
            context = RunContext(stops, writer, titled(self._parent.title), progress)
            return run_stage(model, self._parent.frame(self._number, model), self._options, context)

    def _as_at_frame(self, model: Model) -> Model:
        """The parent's model, with the strain or the box that a held stress had reached."""
        found = self._parent.strained(model, self._number)
        path = model.strain
        if isinstance(path, StrainPath) and found is not model:
            time = self._parent.times[self._number]
            offset = self._parent.series["strain"][self._number] - path(time)
            return model.replace(strain=StrainPath(path.times, path.strains + offset))
        self._stage["pinned"] = stretched(self._stage["pinned"], model.grid, found.grid)
        return found

    def _with_material(self, model: Model, table: Mapping[str, Any]) -> Model:
        """The model with these keys of [material]. A real sheet keeps its other real values."""
        if not table:
            return model
        if (kind := model.parameters()["model"]) == "stack":
            raise InputError("A stack has several materials; change its layers in Python.")
        material, units = changed_material(model.material, model.units, table)
        if units is None or model.units is None:
            return model.replace(material=material)
        factor = model.units.energy / units.energy
        changes: dict[str, Any] = {"loads": [strengthened(load, factor) for load in model.loads]}
        if terms := model.parameters().get("elasticity"):
            changes["elasticity"] = Elasticity([(*powers, factor * c) for *powers, c in terms])
        if kind == "bilayer":
            changes["interface"] = in_units(vars(model)["interface"], model.units, units)
        if stress := self._stage["stress"]:
            self._stage["stress"] = [[x and factor * x for x in row] for row in stress]
        return model.replace(material=material, units=units, **changes)

    def _next_stage(
        self, until: float | None, changes: Mapping[str, Any]
    ) -> tuple[str, dict[str, Any]]:
        """The kind of run and its options. They are the parent's, unless the user asks."""
        parent, options = self._parent, vars(self._parent.options).copy()
        options |= {"revision": REVISION, "seed": None}
        asked = {key.partition(".")[0] for key in changes} | ({"evolve"} if until else set())
        if "evolve" not in asked and ("relax" in asked or parent.options.kind != "evolve"):
            return "relax", {name: x for name, x in options.items() if x is not None} | {
                "stress": options["stress"]
            }
        start = parent.times[self._number]
        until = float(parent.planned[-1]) if until is None else until
        if until <= start:
            raise InputError(f"The frame is at t = {start:g}; give --until a later time.")
        if method := changes.get("evolve.method"):
            for name in OF_OTHER_METHODS.get(str(method), ()):
                options.pop(name, None)
        elif parent.options.kind != "evolve":
            options |= {"tol": None, "max_evaluations": None}
        if options.get("every") is None and "evolve.every" not in changes:
            options["times"] = parent.planned[(parent.planned > start) & (parent.planned < until)]
        return "evolve", options | {"until": until}
