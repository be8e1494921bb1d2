"""What users stored with a release opens whole, and carries on. write.py made the archives."""

import csv
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest
from small_runs import FIELDS, difference

import sapfc
from sapfc.paper._study import Study

METHODS = ("adaptive", "etd1", "etdrk2")
SHEETS = [
    *(f"{k}-{s}" for k in ("sapfc", "dapfc", "spfc") for s in ("flat", "fixed", "moving")),
    *("path-flat", "path-moving", "small-slope", "pins"),
]
OPTIONS = (
    "graphene", "hbn", "loads", "volume", "units", "flow", "fast", "warm", "stress", "reduced",
)  # fmt: skip
ROUNDING = 1e-10


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The files. Each is changed by one test at most."""
    folder = tmp_path_factory.mktemp("released")
    for version in ("0.1.0", "0.2.0"):
        with tarfile.open(Path(__file__).with_name(f"{version}.tar.xz")) as archive:
            for entry in filter(tarfile.TarInfo.isfile, archive):
                (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / entry.name).write_bytes(archive.extractfile(entry).read())
    return folder


def saved(path):
    """A state that was saved as plain arrays, and all those arrays."""
    with np.load(path) as file:
        arrays = {name: file[name][()] for name in file}
    return sapfc.State(**{name: arrays.get(name) for name in (*FIELDS, "time")}), arrays


def unpickled(released, name):
    return pickle.loads((released / "pickles" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sheet", SHEETS)
def test_a_stopped_run_resumes_from_its_checkpoint(released, sheet, method):
    path = released / "runs" / f"{sheet}-{method}.h5"
    run, (end, numbers) = sapfc.load(path), saved(path.with_suffix(".npz"))
    assert (run.title, run.times.tolist(), run.finished) == (path.stem, [0, 2], False)
    assert run.model.energy(run[1]).total == pytest.approx(run.energy["total"][1], abs=ROUNDING)
    assert difference(run[1], end) > 1e-5
    result = sapfc.resume(path, observers=())
    assert difference(result.state, end) < ROUNDING
    assert (result.steps, result.converged) == (numbers["steps"], True)
    assert sapfc.load(path).energy["total"][2] == pytest.approx(numbers["energy"], abs=ROUNDING)


@pytest.mark.filterwarnings("ignore:.*does not resolve")
@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_is_resumed_saved_and_pickled(released, name):
    path, rounding = released / "options" / f"{name}.h5", 1e-5 if name == "fast" else 1e-9
    with np.load(path.with_suffix(".npz")) as file:
        end = dict(file)
    assert sapfc.load(path).times.tolist() == [0, 1, 2]
    assert np.abs(sapfc.load(path)[1].height - end["height"]).max() > 10 * rounding
    resumed, kept = sapfc.resume(path, observers=()), sapfc.load(path.with_stem(f"{name}-saved"))
    result, energy = pickle.loads(path.with_suffix(".pickle").read_bytes())
    assert energy.total == end["energy"]
    pairs = (resumed.model, resumed.state), (kept.model, kept[0]), (result.model, result.state)
    for model, state in pairs:
        assert model.energy(state).total == pytest.approx(energy.total, rel=rounding)
        for field in ("height", "amplitudes"):
            np.testing.assert_allclose(getattr(state, field), end[field], rtol=0, atol=rounding)


def test_a_run_on_hbn_keeps_the_constants_that_it_was_made_with(released):
    stored = sapfc.load(released / "options" / "hbn.h5").model.interface
    today = sapfc.Interface.graphene_hbn(sapfc.units.preset("graphene"))
    assert stored.mismatch == pytest.approx(2.51 / 2.46 - 1, rel=1e-9)
    assert today.mismatch == pytest.approx(2.504 / 2.46 - 1, rel=1e-9)
    assert stored.stacking[2::2] != pytest.approx(today.stacking[2::2], rel=0.1)


def test_an_unfinished_preparation_carries_on(released):
    with pytest.warns(sapfc.SapfcWarning, match="has not finished its"):
        sapfc.load(released / "stages" / "preparing.h5")
    found = sapfc.resume(released / "stages" / "preparing.h5").state.amplitudes
    assert np.ptp(abs(found)) > 1e-4
    # A uniform shift of the lattice costs nothing, so only the sizes must agree.
    np.testing.assert_allclose(abs(found), abs(np.load(released / "stages" / "end.npy")), atol=1e-6)


def test_a_relaxation_opens_and_a_stopped_one_carries_on(released):
    folder = released / "relaxations"
    end, _ = saved(folder / "end.npz")
    assert difference(sapfc.load(folder / "converged.h5")[0], end) == 0
    assert sapfc.resume(folder / "converged.h5").evaluations == 0
    assert not sapfc.load(folder / "stopped.h5").finished
    assert sapfc.resume(folder / "stopped.h5").converged
    assert np.ptp(sapfc.load(folder / "stopped.h5")[0].height) == pytest.approx(np.ptp(end.height))


class NoExecutor:
    def submit(self, *_):
        raise AssertionError("a finished case was run again")


@pytest.mark.filterwarnings("ignore:.*different grids")
@pytest.mark.parametrize("name", ["evolve", "relax", "grids", "bilayer", "boundary"])
def test_the_finished_cases_of_a_sweep_are_recognised(released, name):
    def rows():
        with open(released / "sweeps" / name / "table.csv", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    before, folder = rows(), released / "sweeps" / name
    table = sapfc.sweep(folder.with_suffix(".toml"), output=folder, executor=NoExecutor())
    assert [row["status"] for row in table] == ["done"] * 2
    for old, new in zip(before, rows(), strict=True):
        assert old.items() <= new.items()


def test_a_part_of_the_paper_opens(released):
    value = Study("trial", released / "paper", quick=True).keep("part", [3], None)
    assert difference(value["state"], saved(released / "paper" / "state.npz")[0]) == 0
    assert value["rows"].tolist() == [2.5, 7]
    assert value["cores"] == unpickled(released, "dislocations")
    assert value["cores"][0].y - value["cores"][1].y == pytest.approx(37)


@pytest.mark.parametrize("kind", ["sapfc", "dapfc", "spfc"])
def test_a_pickled_model_gives_the_pickled_rates_and_energy(released, kind):
    model, result, rates, energy = unpickled(released, kind)
    state, numbers = saved(released / "pickles" / f"{kind}.npz")
    assert difference(result.state, state) == 0
    assert (result.steps, result.converged, result.state.time) == (numbers["steps"], True, 2)
    assert difference(rates, saved(released / "pickles" / f"{kind}-rates.npz")[0]) == 0
    assert difference(model.rates(result.state), rates) < ROUNDING
    assert energy.total == numbers["energy"]
    assert model.energy(result.state).total == pytest.approx(energy.total, abs=ROUNDING)
    assert "reached the end time" in result.reason
    assert result.status is sapfc.Status.FINISHED
    assert sapfc.evolve(model.replace(height_mobility=2), result.state, until=2.5).converged
    again = pickle.loads(pickle.dumps((model, result, energy)))
    assert (again[0].parameters(), again[2]) == (model.parameters(), energy)


@pytest.mark.filterwarnings("ignore:The box does not fit")
def test_a_pickled_patch_and_grains(released):
    with np.load(released / "pickles" / "geometry.npz") as file:
        expected = dict(file)
    curvature = unpickled(released, "patch").mean_curvature
    np.testing.assert_allclose(curvature, expected["curvature"], atol=1e-14)
    grid, grains = unpickled(released, "grains")
    model = sapfc.SAPFC(grid, sapfc.Material.triangular())
    for name, each in grains.items():
        assert np.array_equal(each.labels(grid), expected[name])
        assert np.array_equal(each.angles, expected[f"{name}_angles"])
        assert np.angle(model.crystal(orientation=each).amplitudes).std() > 0.1
