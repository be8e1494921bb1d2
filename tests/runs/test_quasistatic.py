"""Steady states along a path of the loads: increments, snap-throughs, files and branches."""

import numpy as np
import pytest
from elastic_sheets import MATERIAL
from samples import TRIANGULAR, box, compressed_strip, difference
from small_runs import run_difference

import sapfc
from sapfc import loads
from sapfc.cli import main

METHOD = {"method": "quasistatic"}


def pressed(kind, depth, **options):
    grid = sapfc.Grid(nx=25, ny=24, lx=200, ly=200)
    rim = loads.Clamp(1 - loads.disc(grid, radius=80))
    tip = loads.Indenter(30, loads.Path([0, 1], [(96, 100, 0), (96, 100, -depth)]))
    return kind(grid, MATERIAL.replace(kappa=3), height_mobility=1, loads=[tip, rim], **options)


@pytest.mark.parametrize("kind", [sapfc.ElasticSheet, sapfc.SAPFC])
def test_each_frame_is_a_steady_state(kind):
    model = pressed(kind, 6)
    result = sapfc.evolve(model, model.crystal(), until=1, every=0.125, output="tip.h5", **METHOD)
    run = sapfc.load("tip.h5")
    assert (result.status, result.snaps, run.snaps, len(run)) == ("finished", (), (), 9)
    alone = sapfc.relax(model, model.crystal(time=0.375))
    assert difference(alone.state, run[3]) < 1e-4


def test_the_work_of_the_tip_is_the_energy_stored():
    model = pressed(sapfc.ElasticSheet, 6)
    sapfc.evolve(model, model.crystal(), until=1, every=0.05, output="tip.h5", **METHOD)
    run = sapfc.load("tip.h5")
    work = np.trapezoid(-run.load_force[:, 0, 2], 6 * run.times)
    assert work == pytest.approx(run.energy["total"][-1], rel=5e-3)


def test_an_increment_that_fails_is_halved():
    model = pressed(sapfc.ElasticSheet, 34)  # in one increment the sheet would start inside the tip
    with pytest.raises(sapfc.InputError, match="above the indenter's centre"):
        sapfc.relax(model, model.crystal(time=1))
    one, many = (sapfc.evolve(model, model.crystal(), until=1, every=x, **METHOD) for x in (1, 0.2))
    assert one.steps > 1
    assert difference(one.state, many.state) < 1e-3


def test_the_first_frame_is_relaxed_too():
    model = compressed_strip(force="variational")
    seen = []
    sapfc.evolve(model, model.crystal(), until=1, observers=[seen.append], **METHOD)
    assert np.ptp(seen[0].height) == pytest.approx(np.ptp(seen[1].height))
    assert np.ptp(seen[0].height) > 10


def test_the_onset_of_buckling_is_no_snap_through():
    ramp = sapfc.StrainPath([0, 1], [np.zeros((2, 2)), np.diag([0, -0.025])])
    model = sapfc.ElasticSheet(
        sapfc.Grid(nx=2, ny=32, lx=30, ly=500),
        MATERIAL.replace(kappa=20),
        strain=ramp,
        height_mobility=1,
    )
    result = sapfc.evolve(model, model.crystal(), until=1, every=0.1, **METHOD)
    assert result.snaps == ()
    assert np.ptp(result.state.height) > 10


def double_well():
    """An even sheet in one well of h⁴ − h², which is pressed over to the other and back."""

    class Wells(sapfc.extend.Load):
        def energy_density(self, sheet):
            return 1e-3 * (sheet.height**4 / 4 - sheet.height**2 / 2)

    pressure = loads.Pressure(loads.Path([0, 1, 3], [0, 1e-3, -1e-3]))
    model = sapfc.ElasticSheet(
        box(4, 3), MATERIAL.replace(kappa=500), height_mobility=1, loads=[Wells(), pressure]
    )
    return model, model.crystal(height=-0.8)


def test_snap_throughs_are_found_and_stored():
    result = sapfc.evolve(*double_well(), until=3, every=0.25, output="wells.h5", **METHOD)
    limit = 2 / 27**0.5
    np.testing.assert_allclose(result.snaps, [limit, 2 + limit], atol=0.25 / 64)
    run = sapfc.load("wells.h5")
    assert run.snaps == result.snaps
    assert [run[n].height.mean().round(5) for n in (0, 8)] == [-1, 1]


@pytest.mark.parametrize("cut", [0.25, 0.5, 1, 2.5])
def test_resuming_is_bit_for_bit(cut):
    (model, start), options = double_well(), {"until": 3, "every": 0.25, **METHOD}
    whole = sapfc.evolve(model, start, output="whole.h5", **options)
    sapfc.evolve(model, start, output="cut.h5", observers=[lambda s: s.time >= cut], **options)
    resumed = sapfc.resume("cut.h5", model=model, observers=())
    assert (resumed.snaps, resumed.evaluations) == (whole.snaps, whole.evaluations)
    assert run_difference("whole.h5", "cut.h5") == 0


def test_a_stop_within_an_increment_loses_only_that(monkeypatch):
    from sapfc.runs.stops import Stops

    model, options = pressed(sapfc.ElasticSheet, 6), {"until": 1, "every": 0.5, **METHOD}
    sapfc.evolve(model, model.crystal(), output="whole.h5", **options)
    polls = iter(range(10**6))
    with monkeypatch.context() as patch:
        patch.setattr(Stops, "poll", lambda _: ("stopped" if next(polls) > 12 else None, False))
        result = sapfc.evolve(model, model.crystal(), output="cut.h5", **options)
    assert (result.status, result.state.time) == ("stopped", 0)
    assert sapfc.resume("cut.h5").converged
    assert run_difference("whole.h5", "cut.h5") == 0


@pytest.mark.parametrize("kind", ["spfc", "bilayer"])
def test_it_serves_atoms_and_bilayers(kind):
    acting = [loads.Foundation(1e-3), loads.Pressure(loads.Path([0, 1], [0, 4e-4]))]
    if kind == "spfc":
        model = sapfc.SPFC(
            sapfc.Grid.from_cells(2, 1, spacing=0.7), TRIANGULAR, height_mobility=1, loads=acting
        )
    else:
        units = sapfc.units.preset("graphene")
        model = sapfc.Bilayer.twisted(
            units.material, sapfc.Interface.graphene(units), angle=0.07, height_mobility=1
        ).replace(loads=acting)
    end = sapfc.evolve(model, model.crystal(), until=1, every=0.5, tol=1e-7, **METHOD).state
    assert end.height.reshape(-1, *model.grid.shape)[0].mean() == pytest.approx(0.4, rel=1e-3)


def test_a_branch_may_change_the_method():
    model = pressed(sapfc.ElasticSheet, 3)
    sapfc.evolve(model, model.crystal(), until=1, every=0.5, tol=1e-7, output="a.h5", **METHOD)
    quiet = ["--no-picture", "--until"]
    assert (
        main(["branch", "a.h5", "-o", "b.h5", "--set", "evolve.method=adaptive", *quiet, "2"]) == 0
    )
    assert (
        main(["branch", "b.h5", "-o", "c.h5", "--set", "evolve.method=quasistatic", *quiet, "3"])
        == 0
    )
    assert main(["branch", "c.h5", "-o", "d.h5", "--set", "relax.tol=1e-9", "--no-picture"]) == 0
    assert difference(sapfc.load("d.h5")[-1], sapfc.load("a.h5")[-1]) < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (METHOD | {"dt": 0.1}, "have no dt"),
        (METHOD | {"temperature": 1e-6}, "have no temperature"),
        (METHOD | {"precision": "single"}, "have no precision"),
        ({"tol": 1e-6}, 'for method="quasistatic"'),
    ],
)
def test_options_of_other_methods_are_refused(options, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.evolve(*double_well(), until=1, **options)


def test_a_relaxation_that_never_converges_ends_the_run():
    model, options = pressed(sapfc.ElasticSheet, 6), {"tol": 1e-30, "max_evaluations": 150}
    with pytest.warns(sapfc.SapfcWarning, match="ends early.*not converged"):
        result = sapfc.evolve(model, model.crystal(), until=1, **options, **METHOD)
    assert not result.converged
    assert result.state.time == 0
    with pytest.raises(sapfc.InputError, match="no steady state to start from"):
        sapfc.evolve(model, model.crystal(time=0.5), until=1, **options, **METHOD)
