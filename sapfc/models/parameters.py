"""Rebuild a model from the plain data that `Model.parameters` gives."""

from collections.abc import Mapping
from typing import Any

from .. import _checks
from ..elasticity import Elasticity
from ..errors import InputError
from ..grid import Grid
from ..loads.records import restore_loads, rich_value
from ..material import Material
from ..unit_system import Units
from .interface import restore_interface
from .model import MODELS, Model
from .own_model import stand_in
from .strain import Strain, restore_strain


def model_from_parameters(
    parameters: Mapping[str, Any],
    *,
    kind: type[Model] | None = None,
    strain: Strain = None,
    threads: int | None = None,
    comm: Any = None,
) -> Model:
    """The model that `parameters` describes, with `kind` and `strain` in place of its own."""
    arguments = dict(parameters)
    name = arguments.pop("model", None)
    try:
        if name == "own":
            kind = kind or stand_in(parameters)
            del arguments["fields"], arguments["lattice"]
        kind = kind or MODELS[_checks.choice("model", name, MODELS)]
        arguments["grid"] = Grid(**arguments["grid"])
        arguments["material"] = Material(**arguments["material"])
        arguments |= {"units": units_of(parameters)} if "units" in arguments else {}
        if name == "bilayer":
            arguments["interface"] = restore_interface(arguments["interface"])
        if name == "stack":
            del arguments["material"], arguments["units"]
            arguments["interfaces"] = list(map(restore_interface, arguments["interfaces"]))
            arguments["layers"] = [_units(x, x["material"]) for x in arguments["layers"]]
        if "loads" in arguments:
            arguments["loads"] = restore_loads(arguments["loads"], arguments["grid"])
        if name == "elastic":
            arguments["coverage"] = rich_value(arguments["coverage"], arguments["grid"])
            if (law := arguments.get("elasticity")) == "callable":
                raise InputError("The model has an Elasticity whose Python code cannot be stored.")
            arguments["elasticity"] = law and Elasticity(law)
        if strain is not None:
            arguments["strain"] = strain
        elif "strain" in arguments:
            arguments["strain"] = restore_strain(arguments["strain"])
        return kind(**arguments, threads=threads, comm=comm)
    except (KeyError, TypeError) as error:
        raise InputError(f"These parameters do not describe a model: {error!r}.") from error


def units_of(parameters: Mapping[str, Any]) -> Units | None:
    """The units among a model's parameters."""
    return _units(parameters["units"], parameters["material"]) if "units" in parameters else None


def layer_count(parameters: Mapping[str, Any]) -> int:
    """How many layers the model with these parameters has."""
    if parameters["model"] == "stack":
        return len(parameters["layers"])
    return 2 if parameters["model"] == "bilayer" else 1


def materials_in(parameters: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The descriptions of all materials among a model's parameters."""
    upper = parameters["interface"]["upper"] if parameters["model"] == "bilayer" else None
    layers = parameters["layers"] if parameters["model"] == "stack" else []
    return [parameters["material"], *(x["material"] for x in layers), *([upper] if upper else [])]


def _units(given: Mapping[str, Any], material: Mapping[str, Any]) -> Units:
    scales = {name: _checks.positive(name, given[name]) for name in ("length", "energy")}
    return Units(material=Material(**material), **scales)
