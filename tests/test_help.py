"""`help()` tells all: every public callable documents its arguments and its result."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from test_public_interface import ONLY_RETURNED

import sapfc

MAIN = (
    "Grid", "Material", "MongePatch", "SAPFC", "SPFC", "StrainPath", "defects.dipole", "evolve",
    "find_dislocations", "load", "plot.sheet", "read_height_map", "relax", "resume", "run",
    "to_density", "units.calibrate",
)  # fmt: skip


def public(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value, f"{name}.")
        elif callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
            yield prefix + name, value
            for key, member in inspect.getmembers(value) if inspect.isclass(value) else ():
                is_ours = str(getattr(member, "__module__", "")).startswith("sapfc")
                if key[0] != "_" and inspect.isroutine(member) and callable(member) and is_ours:
                    yield f"{prefix}{name}.{key}", member


CALLABLES = dict(public(sapfc))
WITH_EXAMPLES = [name for name, value in CALLABLES.items() if ">>>" in (value.__doc__ or "")]


def undocumented(value):
    text, signature = inspect.getdoc(value) or "", inspect.signature(value)
    if inspect.isclass(value) and value.__name__ in ONLY_RETURNED:
        return [] if text else ["all"]
    names = [name for name in signature.parameters if name != "self" and name[0] != "_"]
    missing = [name for name in names if not re.search(rf"^    \**{name}: \S", text, re.MULTILINE)]
    returns = not inspect.isclass(value) and signature.return_annotation not in (None, "None")
    return missing + ["Returns"] * (returns and "\nReturns:\n" not in text)


def test_every_argument_and_result_is_documented():
    assert len(CALLABLES) > 100
    assert {name: gaps for name, value in CALLABLES.items() if (gaps := undocumented(value))} == {}


def test_the_main_ones_have_an_example():
    assert set(MAIN) - set(WITH_EXAMPLES) == set()


@pytest.mark.parametrize("name", {CALLABLES[name].__doc__: name for name in WITH_EXAMPLES}.values())
def test_an_example_runs(name):
    text, names = inspect.getdoc(CALLABLES[name]), {"sapfc": sapfc, "np": np}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
