"""`evolve` and `resume`: frames, observers, stops and refusals."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from small_runs import KINDS, difference, python, run_difference, sheet

import sapfc

METHODS = [{}, {"method": "etd1", "dt": 0.07}, {"method": "etdrk2", "dt": 0.07}]


@pytest.mark.parametrize("method", METHODS)
def test_frames_land_exactly_on_the_requested_times(method):
    seen = []
    result = sapfc.evolve(*sheet(), until=1.1, every=0.25, observers=[seen.append], **method)
    assert [state.time for state in seen] == [0, 0.25, 0.5, 0.75, 1, 1.1]
    assert result.converged
    assert difference(result.state, seen[-1]) == 0


def test_frames_hold_the_solution_at_their_times():
    model, start = sheet(nx=6, ny=6)

    def rates(_, values):
        fields = values.reshape(4, 6, 6)
        rate = model.rates(model.state(amplitudes=fields[:3], height=fields[3].real))
        return np.concatenate([rate.amplitudes, [rate.height]]).ravel()

    times, seen = [0, 0.3, 1.7, 5], []
    first = np.concatenate([start.amplitudes, [start.height]]).ravel()
    exact = solve_ivp(rates, (0, 5), first, t_eval=times, rtol=1e-9, atol=1e-11).y.T
    sapfc.evolve(model, start, until=5, times=[1.7, 0.3], rtol=1e-7, observers=[seen.append])
    assert [state.time for state in seen] == times
    for state, values in zip(seen[1:], exact[1:], strict=True):
        error = np.abs(np.concatenate([state.amplitudes, [state.height]]).ravel() - values).max()
        assert error < 2e-3 * np.abs(values - first).max()


def test_rounding_makes_no_second_frame_at_the_end():
    seen = []
    sapfc.evolve(*sheet(), until=0.9, every=0.3, observers=[seen.append])
    assert [state.time for state in seen] == [0, 0.3, 0.6, 0.9]


def test_frequent_frames_do_not_change_the_adaptive_steps():
    model, state = sheet()
    plain = sapfc.evolve(model, state, until=20)
    watched = sapfc.evolve(model, state, until=20, every=0.05, observers=[model.energy])
    assert watched.evaluations == plain.evaluations
    assert difference(watched.state, plain.state) == 0


def test_until_is_absolute_and_may_be_now(tmp_path):
    model, state = sheet()
    later = sapfc.evolve(model, state, until=2).state
    result = sapfc.evolve(model, later, until=2, output=tmp_path / "run.h5")
    assert (result.steps, result.converged, len(sapfc.load(tmp_path / "run.h5"))) == (0, True, 1)
    with pytest.raises(sapfc.InputError, match="not its length"):
        sapfc.evolve(model, later, until=1)


def test_observers_cannot_disturb_the_run_and_only_true_stops_it():
    model, state = sheet()

    def vandal(frame):
        frame.height[:] = 9
        return 17

    plain = sapfc.evolve(model, state, until=3, every=1)
    watched = sapfc.evolve(model, state, until=3, every=1, observers=[vandal])
    assert difference(plain.state, watched.state) == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS[:2])
def test_a_run_stopped_by_an_observer_resumes(tmp_path, kind, method):
    options = {"until": 6, "every": 0.125, **method}
    whole = sapfc.evolve(*sheet(kind), output=tmp_path / "whole.h5", **options)
    path, seen = tmp_path / "run.h5", []
    stopped = sapfc.evolve(*sheet(kind), output=path, observers=[lambda s: s.time >= 5], **options)
    assert (stopped.state.time, stopped.converged) == (5, False)
    assert sapfc.load(path).reason == stopped.reason == "stopped by an observer"
    resumed = sapfc.resume(path, observers=[seen.append])
    assert seen[0].time == 5.125
    assert (resumed.steps, resumed.evaluations) == (whole.steps, whole.evaluations)
    assert run_difference(path, tmp_path / "whole.h5") < 1e-10
    assert sapfc.load(path).finished


def test_an_observers_error_is_raised_and_recorded(tmp_path):
    path = tmp_path / "run.h5"
    with pytest.raises(ZeroDivisionError):
        sapfc.evolve(
            *sheet(), until=4, every=1, output=path, observers=[lambda s: 1 / (s.time - 2)]
        )
    assert "ZeroDivisionError" in sapfc.load(path).reason
    with pytest.warns(sapfc.SapfcWarning, match="observers.*cannot be restored"):
        assert sapfc.resume(path).converged


def test_the_wall_clock_stops_with_a_last_frame_that_resuming_drops(tmp_path, monkeypatch):
    options = {"until": 4, "every": 2, "method": "etd1", "dt": 0.125}
    sapfc.evolve(*sheet(), output=tmp_path / "whole.h5", **options)
    path, clock = tmp_path / "run.h5", iter(range(10**6))
    with monkeypatch.context() as patch:
        patch.setattr("sapfc.runs.stops.time", type("Clock", (), {"monotonic": clock.__next__}))
        result = sapfc.evolve(*sheet(), output=path, wall_limit=8, **options)
    run = sapfc.load(path)
    assert 0 < result.state.time == run.times[-1] < 2
    assert "wall-clock" in run.reason
    assert (result.converged, run.finished) == (False, False)
    sapfc.resume(path)
    assert run_difference(path, tmp_path / "whole.h5") < 1e-12
    with pytest.raises(sapfc.FileError, match="rewritten since"):
        run[1]


def test_resuming_to_a_later_time_keeps_the_interval(tmp_path):
    path, options = tmp_path / "run.h5", {"method": "etdrk2", "dt": 0.125}
    first = sapfc.evolve(*sheet("dapfc"), until=2.5, every=1, output=path, title="κ", **options)
    assert difference(sapfc.resume(path).state, first.state) < 1e-14
    result = sapfc.resume(path, until=4)
    run = sapfc.load(path)
    assert (run.times.tolist(), run.title) == ([0, 1, 2, 2.5, 3, 4], "κ")
    assert difference(run[3], first.state) == 0
    assert difference(result.state, sapfc.evolve(*sheet("dapfc"), until=4, **options).state) < 1e-12
    with pytest.raises(sapfc.InputError, match="later time"):
        sapfc.resume(path, until=3)


def test_pins_are_restored(tmp_path):
    model = sapfc.SAPFC(sapfc.Grid.from_cells(44, 25), sapfc.Material.triangular())
    cores = sapfc.defects.dipole(model.grid, separation=(0, 100))
    state = sapfc.evolve(model, model.crystal(dislocations=cores), until=20).state
    options = {"until": 60, "every": 10}
    free = sapfc.evolve(model, state, **options).state
    held = sapfc.evolve(model, state, pinned=cores, **options).state
    stop = [lambda state: state.time == 30]
    sapfc.evolve(model, state, pinned=cores, output=tmp_path / "run.h5", observers=stop, **options)
    resumed = sapfc.resume(tmp_path / "run.h5", observers=()).state
    assert difference(resumed, held) < 1e-8 < 1e-3 < difference(free, held)


def test_a_pin_without_its_core_is_warned_about_also_on_resuming(tmp_path):
    model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 8, spacing=2), sapfc.Material.triangular())
    cores = sapfc.defects.dipole(model.grid, separation=(0, 45))
    path = tmp_path / "run.h5"
    with pytest.warns(sapfc.SapfcWarning) as first:
        sapfc.evolve(model, model.crystal(), until=1, pinned=cores, output=path)
    with pytest.warns(sapfc.SapfcWarning) as second:
        sapfc.resume(path, until=2)
    for caught in (first, second):
        assert sum("core at the pin" in str(warning.message) for warning in caught) == 1


def stretch(time):
    return [[0, 0], [0, 1e-5 * time]]


@pytest.mark.parametrize("stored", [True, False])
def test_a_loading_curve_follows_hookes_law(tmp_path, stored):
    strain = sapfc.StrainPath([0, 200], [stretch(0), stretch(200)]) if stored else stretch
    material, path = sapfc.Material.triangular(), tmp_path / "run.h5"
    model = sapfc.SAPFC(sapfc.Grid(nx=4, ny=4, lx=12, ly=12), material, strain=strain)
    sapfc.evolve(model, model.crystal(), until=50, every=25, output=path)
    if stored:
        sapfc.resume(path, until=100)
    else:
        with pytest.raises(sapfc.InputError, match="Python function"):
            sapfc.resume(path, until=100)
        sapfc.resume(path, until=100, strain=stretch)
    run = sapfc.load(path)
    np.testing.assert_allclose(run.strain[:, 1, 1], 1e-5 * np.arange(0, 101, 25))
    hooke = run.strain[:, 1, 1, None, None] * material.shear_modulus * np.diag([1, 3])
    np.testing.assert_allclose(run.mean_stress, hooke, rtol=0.01, atol=1e-12)
    np.testing.assert_allclose(run.model.mean_stress(run[2]), run.mean_stress[2], atol=1e-15)


@pytest.mark.filterwarnings("ignore::sapfc.errors.SapfcWarning")
def test_a_blow_up_keeps_the_last_good_state(tmp_path):
    path = tmp_path / "run.h5"
    with pytest.raises(sapfc.BlowUpError, match="dt") as caught:
        sapfc.evolve(*sheet(), until=1e5, method="etd1", dt=100, output=path)
    run = sapfc.load(path)
    assert run.reason.startswith("blew up")
    assert np.isfinite(run[-1].amplitudes).all()
    assert run.times[-1] == caught.value.state.time > 0


def test_a_flat_start_is_warned_about():
    model, _ = sheet(strain=[[0, 0], [0, -0.03]])
    with pytest.warns(sapfc.SapfcWarning, match="flat") as caught:
        sapfc.evolve(model, model.crystal(), until=1, every=0.1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": np.nan}, "until"),
        ({"every": 0}, "every"),
        ({"every": 1e-12}, "larger interval"),
        ({"times": [2]}, "from 0 to 1"),
        ({"times": [0.5], "every": 1}, "one of them"),
        ({"method": "edt1"}, "etd1"),
        ({"observers": [3]}, "function"),
        ({"wall_limit": -1}, "wall_limit"),
        ({"title": 3}, "title"),
        ({"output": 3}, "path"),
        ({"overwrite": "no"}, "overwrite"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_arguments_are_refused_and_leave_no_file(tmp_path, options, message):
    with pytest.raises(sapfc.InputError, match=message):
        sapfc.evolve(*sheet(), **{"until": 1, "output": tmp_path / "run.h5", **options})
    assert not os.listdir(tmp_path)


def test_the_bar_shows_only_when_asked_for_or_on_a_terminal(capsys):
    sapfc.evolve(*sheet(), until=2)
    assert capsys.readouterr() == ("", "")
    sapfc.evolve(*sheet(), until=2, progress=True)
    assert "t = 2 of 2 100%" in capsys.readouterr().err


def test_two_runs_in_two_threads(tmp_path):
    def one(name):
        return sapfc.evolve(*sheet(), until=5, every=1, output=tmp_path / name)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(one, "ab"))
    assert run_difference(tmp_path / "a", tmp_path / "b") < 1e-10


def test_a_run_without_output_loads_no_heavy_library(tmp_path):
    script = (
        "import sys, sapfc; grid = sapfc.Grid.from_cells(4, 2)\n"
        "model = sapfc.SAPFC(grid, sapfc.Material.triangular())\n"
        "sapfc.evolve(model, model.crystal(), until=1)\n"
        "print(*{'h5py', 'matplotlib', 'mpi4py', 'tqdm'} & set(sys.modules))"
    )
    assert python("-c", script, cwd=tmp_path).stdout.split() == []


@pytest.mark.parametrize(
    ("until", "times", "count"),
    [
        (0.3, np.arange(0, 0.35, 0.1), 4),
        (0.3, np.arange(0, 0.35, 0.1, dtype=np.float32), 4),
        (0.8, np.cumsum([0.1] * 8), 9),
        (0.5, [0.3 - 0.1 - 0.2, 0.1 * 3, 0.3], 3),
        (20, [1e-13, 2e-13, 7], 5),
    ],
)
def test_times_that_differ_by_rounding_are_one_frame(until, times, count):
    seen = []
    sapfc.evolve(*sheet(), until=until, times=times, observers=[seen.append])
    assert (len(seen), seen[0].time, seen[-1].time) == (count, 0, until)


def test_an_end_that_differs_by_rounding_is_the_same_end():
    model, state = sheet()
    later = sapfc.evolve(model, state, until=0.1 * 3, output="run.h5").state
    assert sapfc.evolve(model, later, until=0.3).steps == 0
    sapfc.resume("run.h5", until=0.3)
    assert sapfc.load("run.h5").times.tolist() == [0, 0.1 * 3]
    with pytest.raises(sapfc.InputError, match=r"from 0 to 0\.3"):
        sapfc.evolve(model, state, until=0.3, times=[0.3000001])
