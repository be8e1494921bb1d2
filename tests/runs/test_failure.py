"""Pins on every core, and crystals that are pulled until they fail."""

import json

import numpy as np
import pytest
from small_runs import python

import sapfc
from sapfc.cli import main

GRAPHENE = sapfc.units.preset("graphene", cores="narrow")
FREE_SIDES = [[None, None], [None, 0]]
PULL = {
    "material": {"preset": "graphene", "cores": "narrow"},
    "bicrystal": {"angle": "13.17 deg", "width": "4 nm"},
    "model": {"strain": {"times": [0, 1], "strains": [[[0, 0], [0, 0]], [[0.2, 0], [0, 0]]]}},
    "prepare": {"duration": 3, "pin": "all"},
    "evolve": {"method": "quasistatic", "until": 1, "every": 0.2, "tol": 1e-5, "pin": "all"},
}


def bicrystal():
    box = {"angle": np.radians(13.17), "width": GRAPHENE.to_model("4 nm")}
    return sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, GRAPHENE.material, **box, units=GRAPHENE)


def stretched(model, strain):
    return model.replace(strain=model.strain_at(0) + np.diag([strain, 0]))


@pytest.mark.parametrize("solve", [sapfc.relax, lambda *x, **y: sapfc.evolve(*x, until=5, **y)])
def test_all_is_the_list_of_the_cores(solve):
    model = sapfc.SAPFC(sapfc.Grid.from_cells(16, 9, spacing=1.5), GRAPHENE.material)
    state = model.crystal(
        dislocations=sapfc.defects.dipole(model.grid, separation=(0, model.grid.ly / 2))
    )
    listed = solve(model, state, pinned=sapfc.find_dislocations(model, state))
    assert np.array_equal(
        solve(model, state, pinned="all").state.amplitudes, listed.state.amplitudes
    )
    with pytest.raises(sapfc.InputError, match="'all'"):
        solve(model, state, pinned="every")


def test_the_last_state_bears_its_load_and_a_little_more_breaks_it():
    pair = bicrystal()
    rest = pair.model.strain_at(0)
    model = pair.model.replace(strain=sapfc.StrainPath([0, 1], [rest, rest + np.diag([0.2, 0])]))
    options = {"pinned": pair.dislocations, "tol": 1e-5, "stress": FREE_SIDES}
    with pytest.warns(sapfc.SapfcWarning, match="the sheet has failed at"):
        result = sapfc.evolve(
            model, pair.state, method="quasistatic", until=1, every=0.1, output="pull.h5", **options
        )
    run = sapfc.load("pull.h5")
    assert (result.status, result.converged) == ("failed", False)
    assert run.failure_site == result.failure_site
    assert min(np.hypot(*np.subtract((c.x, c.y), run.failure_site)) for c in pair.dislocations) < 8
    stress = run.mean_stress[:, 0, 0] * GRAPHENE.stress
    assert (np.diff(stress) > 0).all()
    # The trial that chose narrow cores found 23 to 25 N/m, and the perfect crystal bears 35.
    assert 21 < stress[-1] < 27

    assert sapfc.relax(stretched(result.model, -0.001), result.state, **options).converged
    with pytest.warns(sapfc.SapfcWarning, match="hopped to other pins|no longer one core"):
        beyond = sapfc.relax(stretched(result.model, 0.003), result.state, **options)
    assert beyond.status == "unstable"
    assert beyond.model.mean_stress(beyond.state)[0, 0] * GRAPHENE.stress < 0.9 * stress[-1]


@pytest.mark.filterwarnings("ignore:The run ends early")
def test_a_configuration_fails_in_the_same_place_after_a_stop():
    whole = sapfc.run(PULL, output="whole.h5")
    assert sapfc.run(PULL, output="parts.h5", wall_limit=1e-6).reason.endswith("while preparing")
    parts = sapfc.resume("parts.h5")
    assert (parts.status, parts.state.time) == ("failed", whole.state.time)
    assert parts.failure_site == pytest.approx(whole.failure_site)
    assert sapfc.resume("parts.h5").failure_site == pytest.approx(whole.failure_site)

    curve = sapfc.plot.stress_strain(sapfc.load("whole.h5")).axes[0]
    assert [text.get_text() for text in curve.get_legend().get_texts()] == ["failure"]
    assert main(["plot", "whole.h5", "-o", "whole.png"]) == 0


@pytest.mark.filterwarnings("ignore:The run ends early")
@pytest.mark.slow
def test_ranks_find_the_same_failure(tmp_path):
    settings = PULL | {"evolve": PULL["evolve"] | {"every": 1}}
    call = f"sapfc.run({json.dumps(settings)}, output='ranks.h5', comm=MPI.COMM_WORLD)"
    python("-c", f"import sapfc; from mpi4py import MPI; {call}", cwd=tmp_path, ranks=2)
    serial, shared = sapfc.run(settings), sapfc.load("ranks.h5")
    assert shared.times[-1] == serial.state.time
    # The cores of a bicrystal are all alike, so rounding decides which of them goes first.
    cores = sapfc.find_dislocations(serial.model, serial.state)
    assert min(np.hypot(*np.subtract((c.x, c.y), shared.failure_site)) for c in cores) < 8


def test_a_sweep_has_the_strength_and_the_place():
    (row,) = sapfc.sweep(PULL | {"sweep": {"evolve.every": [0.5]}}, output="cases", workers=1)
    assert row["status"] == "done"
    assert "the sheet has failed" in row["message"]
    assert 20 < row["stress_xx (N/m)"] < 28
    assert 0 <= row["failure_x (nm)"] <= row["box_width (nm)"]


def test_a_load_that_is_too_large_from_the_start_is_refused():
    pair = bicrystal()
    with pytest.raises(sapfc.InputError, match="no steady state to start from"):
        sapfc.evolve(
            stretched(pair.model, 0.12), pair.state, method="quasistatic", until=1, pinned="all"
        )
