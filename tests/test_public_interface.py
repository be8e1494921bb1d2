"""What was once public keeps working: an addition passes, and a removal or a change fails.

public_interface.txt holds one promise a line. Before a release, add the new ones to it with
`python -P tests/test_public_interface.py`, which never removes a line.
"""

import argparse
import inspect
import tempfile
import tomllib
from pathlib import Path

import pytest

import sapfc
from sapfc.cli import _parser
from sapfc.config import bilayers, schema
from sapfc.config.values import Kinds
from sapfc.geometry.operators import SurfaceOperators
from sapfc.loads.site import Site

RECORD = Path(__file__).with_name("public_interface.txt")
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")
# Users read these but do not build them, so their constructors may change.
ONLY_RETURNED = (
    "Bicrystal", "Bubble", "Energy", "Grains", "LatticeDefects", "Plate", "Result", "Run",
    "Stacking", "Status", "StressInvariants", "Track", "Triangulation", "Units",
)  # fmt: skip


def function_facts(path, function):
    """Its parameters, and on one line all that a caller must give, so that this cannot grow."""
    parameters = inspect.signature(function).parameters.values()
    parameters = [p for p in parameters if p.name != "self" and not p.name.startswith("_")]
    needed = [
        p.name + "=" * (p.kind is p.KEYWORD_ONLY)
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    positional = [name for name in needed if not name.endswith("=")]
    yield f"{path}({', '.join(positional + sorted(set(needed) - set(positional)))})"
    for place, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{path} takes {p.kind.description} arguments"
        elif p.default is not p.empty:
            where = "" if p.kind is p.KEYWORD_ONLY else f" in place {place}"
            yield f"{path} takes {p.name}={p.default!r}{where}"


def class_facts(path, kind):
    if issubclass(kind, Exception):
        yield from (f"{path} is a {base.__name__}" for base in kind.__mro__[1:-2])
    elif kind.__name__ not in ONLY_RETURNED:
        yield from function_facts(path, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("sapfc")]
    for name in {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}:
        if name in PROTOCOLS:
            yield f"{path}.{name}"
        elif not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isroutine(member) and callable(member)
            yield from function_facts(f"{path}.{name}", member) if is_method else [f"{path}.{name}"]


def module_facts(module):
    for name in module.__all__:
        path, value = f"{module.__name__}.{name}", getattr(module, name)
        if inspect.ismodule(value):
            yield from module_facts(value)
        elif inspect.isclass(value):
            yield from class_facts(path, value)
        elif callable(value):
            yield from function_facts(path, value)
        else:
            yield from (f"{path} has {item!r}" for item in value)


def instance_facts():
    """Attributes that only a constructor sets."""
    grid, material = sapfc.Grid.from_cells(2, 1, spacing=1), sapfc.Material.triangular()
    graphene = sapfc.units.preset("graphene")
    for each in (
        sapfc.Bilayer(grid, graphene.material, sapfc.Interface.graphene(graphene)),
        sapfc.SAPFC(grid, material),
        sapfc.SPFC(grid, material),
        sapfc.MongePatch(grid, grid.mesh()[0] * 0),
        sapfc.StrainPath([0, 1], [[[0, 0], [0, 0]]] * 2),
    ):
        yield from (f"sapfc.{type(each).__name__}.{name}" for name in vars(each) if name[0] != "_")
    yield from (f"sapfc.extend.Lattice.{name}" for name in vars(sapfc.SAPFC.lattice))
    yield from (f"a status may be {status}" for status in sapfc.Status)
    for name in ("G", "laplacian", "gradient_squared"):
        yield from function_facts(f"an energy's surface.{name}", getattr(SurfaceOperators, name))
    yield from function_facts("a load's sheet.value", Site.value)
    yield from (f"sapfc.loads.Path.{name}" for name in vars(sapfc.loads.Path([0], [2])))
    model = sapfc.SAPFC(grid, material)
    yield from function_facts(
        "a picture's savefig", sapfc.plot.sheet(model, model.crystal()).savefig
    )
    with tempfile.TemporaryDirectory() as folder:
        sapfc.evolve(model, model.crystal(), until=1, output=Path(folder) / "run.h5")
        run = sapfc.load(Path(folder) / "run.h5")
    yield from (f"sapfc.io.Run.{name}" for name in vars(run) if name[0] != "_")


def command_facts():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        needed = [(a.option_strings or ["ARGUMENT"])[-1] for a in parser._actions if a.required]
        yield " ".join(["command: sapfc", name, *needed])
        for action in parser._actions:
            for option in action.option_strings or ["ARGUMENT"]:
                start = f"command: sapfc {name} {option}"
                if option not in ("-h", "--help"):
                    count = 1 if action.nargs is None else action.nargs
                    yield f"{start} takes {count}, default {action.default!r}"
                    # Any whole number may be a layer, so the two that were promised still may.
                    is_layer = option == "--layer" and action.type is int
                    choices = action.choices or ((0, 1) if is_layer else ())
                    yield from (f"{start} may be {choice}" for choice in choices)


def table_facts(path, table):
    if isinstance(table, Kinds):
        for kind, each in table.tables.items():
            yield from table_facts(f"{path} of kind {kind}", each)
    else:
        needed = ", ".join(sorted(" or ".join(group) for group in table.required))
        yield f"configuration: {path} needs {needed or 'nothing'}"
        yield from (f"configuration: {path} takes {key}" for key in table.keys)


def facts():
    tables = {"the file": schema._WHOLE, "[model.strain]": schema._STRAIN_PATH}
    tables |= {"[loads.where]": schema.REGION, "[bilayer.interface]": bilayers.INTERFACE}
    tables |= {f"[{name}]": table for name, table in schema.TABLES.items()}
    keys = (fact for path, table in tables.items() for fact in table_facts(path, table))
    return {*module_facts(sapfc), *instance_facts(), *command_facts(), *keys}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_every_recorded_promise_holds():
    assert recorded()
    assert sorted(recorded() - facts()) == []


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c, d=2: None, True),
        (lambda a, b=1, e=0, *, f=0, d=2, c: None, True),
        (lambda a, b=1, *, c: None, False),
        (lambda x, b=1, *, c, d=2: None, False),
        (lambda a, e=0, b=1, *, c, d=2: None, False),
        (lambda a, *, b=1, c, d=2: None, False),
        (lambda a, b=1, *, c, d=3: None, False),
        (lambda a, b=1, *, c, d=2, e: None, False),
    ],
)
def test_only_additions_keep_a_signature(later, compatible):
    before = set(function_facts("f", lambda a, b=1, *, c, d=2: None))
    assert (before <= set(function_facts("f", later))) is compatible


def test_the_package_and_its_metadata_agree_on_the_version():
    project = tomllib.loads((RECORD.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    assert sapfc.__version__ == project["project"]["version"]


if __name__ == "__main__":
    lines = sorted(facts() | (recorded() if RECORD.exists() else set()))
    RECORD.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
