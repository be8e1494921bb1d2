"""The [bilayer] table."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..material import Material
from ..models import Interface
from ..unit_system import STIFFNESS, STRESS, Units
from .materials import COEFFICIENTS
from .values import Table, angle, flag, length, list_of, measured, number, text, whole, word

_BUILT_IN = {"graphene": Interface.graphene, "graphene-hbn": Interface.graphene_hbn}
INTERFACE = Table(
    {
        "stacking": list_of(measured(STRESS)),
        "distance": length,
        "stiffness": measured(STIFFNESS),
        "corrugation": list_of(length),
        "mismatch": number,
        "upper": Table(COEFFICIENTS),
        "species": list_of(text, 4),
        "antiparallel": flag,
        "thickness": list_of(length, 2),
    },
    "stacking distance stiffness",
)


def _interface(name: str, value: Any) -> Any:
    return (INTERFACE if isinstance(value, Mapping) else word(*_BUILT_IN))(name, value)


BILAYER = Table(
    {
        "interface": _interface,
        "angle": angle,
        "cells": list_of(whole(1), 2),
        "spacing": length,
        "orientation": angle,
        "heterostrain": list_of(list_of(number, 2), 2),
    },
    "interface",
)


def check_layers(settings: Mapping[str, Any], name: str) -> None:
    """Refuse what the other tables say against a [bilayer] or a [stack], whichever is named."""
    table, kind = settings.get(name), settings["model"]["kind"]
    if table is None:
        if kind == name:
            raise InputError(f"model.kind is {name!r}; add a [{name}] table.")
        return
    if kind != name:
        raise InputError(f"model.kind is {kind!r}, which is one layer; remove it, or [{name}].")
    if settings.get("crystal", {}).get("mean_density"):
        raise InputError(f"A {name} is at mean density zero; remove crystal.mean_density.")
    for key in ("cells", "spacing"):
        if key in table and "grid" in settings:
            raise InputError(f"[grid] gives the box and its points; remove it, or {name}.{key}.")
    if "orientation" in table and "grid" not in settings:
        raise InputError(f"The moiré's own box sets {name}.orientation; remove it, or add [grid].")


def interface_of(given: Any, material: Material, units: Units | None) -> Interface:
    """That of a checked `bilayer.interface`."""
    if not isinstance(given, str):
        upper = material.replace(**given["upper"]) if "upper" in given else None
        return Interface(**given | {"upper": upper}, units=units)
    if units is None:
        raise InputError(
            f'The interface {given!r} needs a real material; give material.preset = "graphene".'
        )
    return _BUILT_IN[given](units)
