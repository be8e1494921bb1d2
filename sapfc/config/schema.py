"""Every table and key of a configuration."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from .. import _checks
from ..errors import InputError
from ..loads.load import KINDS, Form, Load, declared
from ..models.held_stress import plain_stress
from ..solvers.options import EvolveOptions, Options, RelaxOptions
from ..state import USUAL_FIELDS
from ..unit_system import ENERGY, LENGTH, STRESS
from .bilayers import BILAYER
from .consistency import check_consistency
from .materials import MATERIAL, for_the_density_model, has_units, in_unit, material_of
from .stacks import STACK, STACK_OF_ATOMS, lowest_layer
from .values import (
    Check,
    Kinds,
    Table,
    UnknownKey,
    angle,
    flag,
    in_units,
    is_list,
    length,
    list_of,
    measured,
    number,
    one_or_list,
    positive,
    real_quantity,
    seconds,
    text,
    whole,
    word,
)

_MOST_SEEDS = 10**6

_point = list_of(length, 2)
_matrix = list_of(list_of(number, 2), 2)
_STRAIN_PATH = Table({"times": list_of(number), "strains": list_of(_matrix)}, "times strains")


def _file(name: str, value: Any) -> str:
    path = text(name, os.fspath(value) if isinstance(value, os.PathLike) else value)
    if not path or not path.replace(" ", "").isprintable():
        raise InputError(f"{name} is {value!r}; write a file's path, with / between folders.")
    return path


def _strain(name: str, value: Any) -> Any:
    return (_STRAIN_PATH if isinstance(value, Mapping) else _matrix)(name, value)


def _or_path(item: Check) -> Check:
    path = Table({"times": list_of(number), "values": list_of(item)}, "times values")
    return lambda name, value: (path if isinstance(value, Mapping) else item)(name, value)


def _temperature(name: str, value: Any) -> float:
    found = real_quantity(name, value, ENERGY)
    measured(ENERGY)(name, value)
    return _checks.non_negative(name, found.to("K") if found else value)


def _pin(name: str, value: Any) -> bool | str | list[int]:
    if value == "all":
        return "all"
    return (list_of(whole(0)) if is_list(value) else flag)(name, value)


def _word_or(option: str, otherwise: Check) -> Check:
    return lambda name, value: (word(option) if isinstance(value, str) else otherwise)(name, value)


def _several(table: Check) -> Check:
    """One table or a list of them, as a list."""
    return lambda name, value: (
        list_of(table)(name, value) if is_list(value) else [table(name, value)]
    )


def _stress_part(name: str, value: Any) -> float | None:
    is_kept = value is None or (isinstance(value, str) and value == "kept")
    return None if is_kept else measured(STRESS)(name, value)


def _stress(name: str, value: Any) -> list[list[float | None]]:
    return plain_stress(list_of(list_of(_stress_part, 2), 2)(name, value))


GRID = Table(
    {
        "cells": list_of(positive, 2),
        "size": _point,
        "spacing": length,
        "points": list_of(whole(2), 2),
        "lattice_spacing": _word_or("stress-free", positive),
    },
    required="cells|size",
    apart="spacing|points size|lattice_spacing",
)

_ROUND = {"radius": length, "center": _point, "edge": length}
_BAND = Table(
    {"width": length, "normal": word("x", "y"), "center": _point, "edge": length}, "width"
)
REGION = Kinds(
    {
        "disc": Table(_ROUND, "radius"),
        "hole": Table(_ROUND, "radius"),
        "strip": _BAND,
        "trench": _BAND,
        "array": Table({"file": _file}, "file"),
    }
)

_BOTH_MODELS = {
    "height_mobility": number,
    "geometry": word("monge", "small-slope"),
    "viscosity": positive,
    "threads": whole(1, 10**6),
}
_AMPLITUDES = {
    "amplitude_mobility": number,
    "mean_density_mobility": number,
    "advection": word("material", "paper"),
    "force": word("paper", "variational"),
    "strain": _strain,
}
_OF_A_BILAYER = ("height_mobility", "amplitude_mobility", "threads")
_OF_AN_ELASTIC_SHEET = ("height_mobility", "strain", "threads")
BUILT = {
    "elasticity": _word_or("graphene", list_of(list_of(number, 4))),
    "coverage": _several(REGION),
}
"""The keys of an elastic sheet from which its arguments must first be built."""
MODEL = Kinds(
    {
        "sapfc": Table(_BOTH_MODELS | _AMPLITUDES),
        "spfc": Table(_BOTH_MODELS | {"density_mobility": number}),
        "elastic": Table(
            {key: (_BOTH_MODELS | _AMPLITUDES)[key] for key in _OF_AN_ELASTIC_SHEET} | BUILT
        ),
        "bilayer": Table(
            {key: (_BOTH_MODELS | _AMPLITUDES)[key] for key in _OF_A_BILAYER},
        ),
        "stack": Table({key: _BOTH_MODELS[key] for key in ("height_mobility", "threads")}),
    },
    default="sapfc",
)

CRYSTAL = Table(
    {
        "mean_density": number,
        "cells": list_of(whole(1), 2),
        "file": _file,
        "frame": whole(-(2**62)),
    },
    apart="file|cells file|mean_density",
)

ATOMS = Table(
    {
        "file": _file,
        "format": text,
        "frame": whole(-(2**62)),
        "box": list_of(positive, 2),
        "bond_length": in_unit("Å", LENGTH),
        "lattice_constant": in_unit("Å", LENGTH),
        "spacing": positive,
    },
    required="file",
)

_IN_LAYER = {"layer": whole(0)}
DISLOCATION = Table({"x": length, "y": length, "burgers": _point, **_IN_LAYER}, "x y burgers")
DIPOLE = Table(
    {"separation": _point, "burgers": _point, "center": _point, **_IN_LAYER}, "separation"
)
RING = Table(
    {
        "count": whole(0, _MOST_SEEDS),
        "radius": length,
        "center": _point,
        "angle": angle,
        **_IN_LAYER,
    },
    "count radius",
)
RANDOM_DISLOCATIONS = Table(
    {
        "count": whole(0, _MOST_SEEDS),
        "seed": whole(0),
        "burgers": _point,
        "min_distance": length,
        **_IN_LAYER,
    },
    "count seed",
)

GRAINS = Kinds(
    {
        "inclusion": Table({"radius": length, "angle": angle, "center": _point}, "radius angle"),
        "nucleus": Table({"radius": length, "angle": angle, "center": _point}, "radius"),
        "bicrystal": Table({"angle": angle, "normal": word("x", "y")}, "angle"),
        "polycrystal": Table(
            {"count": whole(2, _MOST_SEEDS), "seed": whole(0), "max_angle": angle}, "count seed"
        ),
        "voronoi": Table({"centers": list_of(_point), "angles": list_of(angle)}, "centers angles"),
    }
)

BICRYSTAL = Table(
    {"angle": angle, "width": length, "periods": whole(1), "cores": whole(1), "spacing": length},
    "angle width",
)

MAP_READING = {
    "size": list_of(number, 2),
    "unit": text,
    "height_unit": text,
    "missing": number,
    "layout": text,
    "decimal": text,
    "encoding": text,
    "channel": lambda name, value: (text if isinstance(value, str) else whole(0))(name, value),
    "shape": list_of(whole(2), 2),
    "origin": text,
    "frame": whole(-(2**62)),
}
MAP_SHAPING = {
    "crop": list_of(number, 4),
    "fill": flag,
    "level": text,
    "scale": _word_or("fit", number),
    "lattice_constant": in_unit("Å", LENGTH, 1e-10),
    "height_scale": number,
    "max_slope": number,
    "smooth": length,
    "periodic": text,
    "margin": number,
    "leave_out": text,
}

SURFACE = Kinds(
    {
        "flat": Table({"height": length}),
        "substrate": Table({}),
        "gaussian_bump": Table(
            {"height": length, "aspect": number, "width": length, "center": _point},
            "height|aspect width",
        ),
        "bumps": Table({"height": one_or_list(length), "width": length}, "height width"),
        "double_sine": Table({"aspect": number}, "aspect"),
        "mode": Table({"height": length, "waves": list_of(number, 2)}, "height"),
        "rough": Table(
            {"rms": length, "correlation_length": length, "seed": whole(0)},
            "rms correlation_length seed",
        ),
        "height_map": Table({"file": _file, **MAP_READING, **MAP_SHAPING}, "file"),
        "array": Table({"file": _file, "height_scale": number}, "file"),
    }
)


def _load_table(kind: type[Load]) -> Table:
    """The keys of a load, from the annotations of its arguments."""
    keys: dict[str, Check] = {}
    required = {
        x.name: x.name for x in dataclasses.fields(kind) if x.default is dataclasses.MISSING
    }
    for name, (form, dimension, shape, instead_of) in declared(kind).items():
        value = length if dimension == LENGTH else measured(dimension)
        value = list_of(value, *shape) if shape else value
        special: dict[Form, Check] = {
            Form.MOVING: _or_path(value),
            Form.SURFACE: _several(SURFACE),
            Form.REGION: REGION,
        }
        keys |= {} if form is Form.INTERNAL else {name: special.get(form, value)}
        keys |= {"where": REGION} if form is Form.STRENGTH else {}
        required |= {instead_of: f"{instead_of}|{name}"} if instead_of else {}
    return Table(keys | {"layer": whole(-1)}, " ".join(required.values()))


_TABLES = {name: _load_table(kind) for name, kind in KINDS.items() if "." not in name}
# A load that is made of functions has no keys for them.
LOADS = Kinds({name: table for name, table in _TABLES.items() if len(table.keys) > 1})

PREPARE = Table(
    {"duration": positive, "tol": positive, "flat": flag, "pin": _pin}, required="duration|tol"
)


def _stage_keys(options: type[Options]) -> dict[str, Check]:
    """The keys of a stage. Its options' own checks serve, unless a value needs converting."""
    stricter: dict[Any, Check] = {_checks.positive: positive, _checks.number: positive}
    converted = {"temperature": _temperature, "stress": _stress, "times": list_of(number)}
    converted |= {"frame_fields": list_of(word(*USUAL_FIELDS, "displacement"))}
    own = {k: converted.get(k) or stricter.get(x, x) for k, x in options.checks().items()}
    keys = {name: check for name, check in own.items() if name not in ("pinned", "revision")}
    return keys | {"pin": _pin, "wall_limit": seconds, "checkpoint_every": seconds}


EVOLVE = Table(_stage_keys(EvolveOptions), required="until", apart="every|times dt|rtol")
RELAX = Table(_stage_keys(RelaxOptions))

_OF_THE_JOB = ("until", "times", "pin", "wall_limit", "checkpoint_every")
STAGES = {
    name: {key: check for key, check in table.keys.items() if key not in _OF_THE_JOB}
    for name, table in (("evolve", EVOLVE), ("relax", RELAX))
}
"""The keys that say how each kind of stage computes."""

OUTPUT = Table({"file": _file, "folder": _file})

TABLES: dict[str, Table | Kinds] = {
    "material": MATERIAL,
    "grid": GRID,
    "atoms": ATOMS,
    "bicrystal": BICRYSTAL,
    "bilayer": BILAYER,
    "stack": STACK,
    "model": MODEL,
    "crystal": CRYSTAL,
    "dislocations": DISLOCATION,
    "dipole": DIPOLE,
    "ring": RING,
    "random_dislocations": RANDOM_DISLOCATIONS,
    "grains": GRAINS,
    "surface": SURFACE,
    "loads": LOADS,
    "prepare": PREPARE,
    "evolve": EVOLVE,
    "relax": RELAX,
    "output": OUTPUT,
}
_WHOLE = Table(
    {
        "title": text,
        **TABLES,
        "dislocations": _several(DISLOCATION),
        "surface": _several(SURFACE),
        "loads": _several(LOADS),
    },
    required="material grid|atoms evolve|relax",
)
# A bicrystal brings its own box and grains.
_WITH_BICRYSTAL = Table(
    _WHOLE.keys, "material evolve|relax", apart="bicrystal|grid bicrystal|atoms bicrystal|grains"
)
_WITH_BILAYER = Table(
    _WHOLE.keys, "material evolve|relax", apart="bilayer|atoms bilayer|bicrystal bilayer|grains"
)
_WITH_STACK = Table(_WHOLE.keys, "evolve|relax", apart="stack|bilayer stack|bicrystal stack|grains")
_WITH_STACKED_ATOMS = Table(
    {**_WHOLE.keys, "stack": STACK_OF_ATOMS},
    "evolve|relax",
    apart="stack|bilayer stack|bicrystal atoms|grid",
)


def check(data: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in `data`, as plain numbers in the model's units."""
    if "stack" in data:
        lowest = lowest_layer(data["stack"])
        if data.get("material", lowest) != lowest:
            raise InputError("The layers of a [stack] are its materials; remove [material].")
        data = {**data, "material": lowest}
    try:
        material = _checked_material(data["material"]) if "material" in data else {}
        model = data.get("model", {})
        if material and isinstance(model, Mapping) and model.get("kind") == "spfc":
            material = for_the_density_model(material)
            data = {**data, "material": material}
        with in_units(material_of(material)[1] if has_units(material) else None):
            whole = _WITH_BICRYSTAL if "bicrystal" in data else _WHOLE
            with_stack = _WITH_STACKED_ATOMS if "atoms" in data else _WITH_STACK
            for name, table in (("bilayer", _WITH_BILAYER), ("stack", with_stack)):
                if name in data and isinstance(model, Mapping):
                    whole, model = table, {"kind": name, **model}
            settings = whole("", {**data, "model": model})
    except UnknownKey as error:
        raise InputError(f"{error}{_proper_place(error.key)}") from None
    check_consistency(settings)
    return settings


def _checked_material(table: Any) -> dict[str, Any]:
    material = MATERIAL("material", table)
    missing = [name for name in "ABCD" if name not in material]
    if missing and "preset" not in material:
        raise InputError(f"[material] lacks {', '.join(missing)}; give A, B, C and D, or a preset.")
    return material


def _proper_place(key: Any) -> str:
    """A sentence on where a misplaced key belongs, if it belongs anywhere."""
    homes = []
    for name, table in TABLES.items():
        if isinstance(table, Table):
            homes += [f"[{name}]"] * (key in table.keys)
        elif kinds := [repr(kind) for kind, each in table.tables.items() if key in each.keys]:
            homes.append(f"[{name}] of kind {' or '.join(kinds)}")
    if key == "title":
        return " The title goes at the top of the file, before the first table."
    return f" {key} is a key of {', '.join(homes)}." if homes else ""
