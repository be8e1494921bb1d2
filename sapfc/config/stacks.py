"""The [stack] table."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..grid import Grid
from ..models import Interface
from ..models.recipe import Recipe
from ..models.stack import KINDS
from ..presets import INTERFACES, PRESETS
from ..unit_system import Units
from .bilayers import INTERFACE
from .materials import MATERIAL, has_units, material_of
from .values import Table, angle, is_list, length, list_of, number, whole, word

_MATRIX = list_of(list_of(number, 2), 2)
_OWN_INTERFACE = Table(
    {key: check for key, check in INTERFACE.keys.items() if key not in ("upper", "mismatch")},
    "stacking distance stiffness",
)


def _layer(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return word(*PRESETS)(name, value)
    if not has_units(table := MATERIAL(name, value)):
        raise InputError(f'{name} is no real sheet; give it a preset such as "MoS2".')
    return table


def _interface(name: str, value: Any) -> Any:
    return (_OWN_INTERFACE if isinstance(value, Mapping) else word(*INTERFACES))(name, value)


def _interfaces(name: str, value: Any) -> Any:
    return (list_of(_interface) if is_list(value) else _interface)(name, value)


def _heterostrain(name: str, value: Any) -> Any:
    depth, inner = 0, value
    while is_list(inner) and len(inner):
        depth, inner = depth + 1, inner[0]
    return (list_of(_MATRIX) if depth > 2 else _MATRIX)(name, value)


STACK = Table(
    {
        "layers": list_of(_layer),
        "angles": list_of(angle),
        "interfaces": _interfaces,
        "heterostrain": _heterostrain,
        "kind": word(*KINDS),
        "cells": list_of(whole(1), 2),
        "spacing": length,
        "orientation": angle,
    },
    "layers angles",
)
# With [atoms], they give the box, the angles and the strains.
STACK_OF_ATOMS = Table({key: STACK.keys[key] for key in ("layers", "interfaces", "kind")}, "layers")


def lowest_layer(table: Any) -> dict[str, Any]:
    """The [material] table that a [stack] stands for, which decides the units of all others."""
    layers: Any = table.get("layers") if isinstance(table, Mapping) else None
    if not (is_list(layers) and len(layers) > 1):
        raise InputError('[stack] needs two or more layers, such as layers = ["MoS2", "MoS2"].')
    first = _layer("stack.layers", layers[0])
    return {"preset": first} if isinstance(first, str) else first


def stack_of(table: Mapping[str, Any], grid: Grid | None, has_cores: bool) -> tuple[Grid, Any]:
    """The grid and the other arguments of a `Stack`, in its own box unless one is given."""
    options = layers_of(table)
    layers, interfaces = options["layers"], options["interfaces"]
    options |= {
        key: table[key] for key in ("angles", "heterostrain", "orientation") if key in table
    }
    if grid is not None:
        return grid, options
    recipe = Recipe(layers, table["angles"], interfaces, table.get("heterostrain"))
    spacing = table.get("spacing", _finest(recipe.layers) if has_cores else None)
    grid, fitted = recipe.boxed(table.get("cells", (1, 1)), spacing)
    return grid, options | fitted


def layers_of(table: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a `Stack` that say what it is made of."""
    layers = [x if isinstance(x, str) else material_of(x)[1] for x in table["layers"]]
    given = table.get("interfaces")
    interfaces = [_built(x) for x in given] if isinstance(given, list) else _built(given)
    return {"layers": layers, "interfaces": interfaces, "kind": table.get("kind", "elastic")}


def _built(interface: Any) -> Any:
    return Interface(**interface) if isinstance(interface, Mapping) else interface


def _finest(layers: tuple[Units, ...]) -> float:
    return min(x.material.grid_spacing for x in layers)
