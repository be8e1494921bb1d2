"""Every option reaches every route, and a result says in one word why it ended."""

import dataclasses
import inspect

import pytest
from small_runs import sheet

import sapfc
from sapfc.config import schema
from sapfc.io.run_file.stored import RunFile
from sapfc.solvers.options import EvolveOptions, RelaxOptions

OF_THE_JOB = {"model", "state", "output", "overwrite", "wall_limit", "checkpoint_every", "title"}


@pytest.mark.parametrize(
    ("function", "options", "table"),
    [(sapfc.evolve, EvolveOptions, schema.EVOLVE), (sapfc.relax, RelaxOptions, schema.RELAX)],
)
def test_the_keywords_the_options_and_the_keys_are_the_same(function, options, table):
    keywords = inspect.signature(function).parameters
    fields = {field.name: field.default for field in dataclasses.fields(options)}
    fields.pop("revision", None)
    assert keywords.keys() - OF_THE_JOB - {"observers", "progress", "stop"} == fields.keys()
    assert all(keywords[name].default == x for name, x in fields.items() if name != "until")
    assert fields.keys() - table.keys.keys() == {"pinned"}


def test_a_run_file_gives_back_every_option():
    options = {"every": 0.1, "method": "etd1", "dt": 0.05, "max_step": 0.04, "precision": "single"}
    options |= {"derivatives": "stencil", "temperature": 1e-8, "seed": 5, "cutoff": 0.3}
    options |= {"stress": [[2e-4, None], [None, None]], "frame_fields": ["height"]}
    sapfc.evolve(*sheet(), until=0.2, output="run.h5", **options)
    assert vars(RunFile(sapfc.load("run.h5").path).options) == vars(EvolveOptions(**options))


@pytest.mark.filterwarnings("ignore:relax has not converged")
@pytest.mark.parametrize(
    ("function", "options", "status"),
    [
        (sapfc.evolve, {"until": 1}, "finished"),
        (sapfc.evolve, {"until": 1, "observers": [lambda state: True]}, "stopped"),
        (sapfc.relax, {}, "converged"),
        (sapfc.relax, {"stop": lambda: "enough"}, "stopped"),
        (sapfc.relax, {"wall_limit": 1e-9}, "stopped"),
        (sapfc.relax, {"max_evaluations": 3}, "max_evaluations"),
        (sapfc.relax, {"tol": 1e-19}, "stalled"),
    ],
)
def test_the_status(function, options, status):
    result = function(*sheet(height_mobility=0), **options)
    assert result.status is sapfc.Status(status)
    assert result.converged == (status in ("finished", "converged"))


def test_messages_have_the_users_units_and_relax_has_no_time():
    graphene = sapfc.units.preset("graphene")
    grid = graphene.grid("6 nm", "6 nm", spacing="0.4 nm")
    model = sapfc.SAPFC(grid, graphene.material, units=graphene)
    cores = sapfc.defects.dipole(grid, separation=(0, grid.ly / 2))
    with pytest.warns(sapfc.SapfcWarning) as told:
        sapfc.relax(model, model.crystal(dislocations=cores), pinned=cores, tol=1e-4)
    assert any(" nm" in str(each.message) and "spacing" in str(each.message) for each in told)
    assert not any("t = 0" in str(each.message) for each in told)
