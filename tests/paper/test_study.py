"""Parts are kept, an interrupted run carries on, and only a failed check fails the command."""

import warnings

import numpy as np
import pytest

import sapfc
from sapfc import paper
from sapfc.cli import main
from sapfc.paper import buckling
from sapfc.paper._study import Study


def study_in(folder):
    return Study("trial", folder, quick=True)


def never():
    raise AssertionError("a finished part was computed again")


def small_dipole():
    grid = sapfc.Grid.from_cells(14, 8, spacing=2.5)
    model = sapfc.SAPFC(grid, sapfc.Material.triangular())
    cores = sapfc.defects.dipole(grid, separation=(0, 45))
    return model, cores, model.crystal(dislocations=cores)


def test_a_part_comes_back_with_its_values_warnings_and_time(tmp_path):
    _, cores, state = small_dipole()

    def compute():
        warnings.warn("too coarse", sapfc.SapfcWarning, stacklevel=1)
        return {"state": state, "cores": cores, "count": np.int64(2), "rows": [np.arange(3)]}

    first, second = study_in(tmp_path), study_in(tmp_path)
    first.keep("part", [1], compute)
    kept = second.keep("part", [1], never)
    np.testing.assert_array_equal(kept["state"].amplitudes, state.amplitudes)
    assert (kept["cores"], kept["count"], kept["rows"][0].tolist()) == (cores, 2, [0, 1, 2])
    report = second.finish(summary="")
    assert "too coarse" in report.warnings[0]
    assert report.wall == first.finish(summary="").wall > 0


def test_other_settings_or_a_damaged_file_compute_again(tmp_path):
    study = study_in(tmp_path)
    assert study.keep("part", [1], lambda: "old") == "old"
    assert study.keep("part", [2], lambda: "new") == "new"
    path = tmp_path / "parts" / "part.npz"
    path.write_bytes(path.read_bytes()[:100])
    assert study.keep("part", [2], lambda: "mended") == "mended"


def test_a_part_of_format_one_opens_and_a_newer_one_is_left_alone(tmp_path):
    study, path = study_in(tmp_path), tmp_path / "parts" / "part.npz"
    record = """{"format_version": 1, "settings": "[1]", "wall": 2, "cpu": 3, "warnings": [],
        "value": [{"@array": "array0"}, {"@core": {"x": 1, "y": 2, "burgers": [%r, 0]}}]}"""
    record %= sapfc.Material.triangular().lattice_spacing
    np.savez(path, record=record, array0=[4, 5])
    array, core = study.keep("part", [1], never)
    assert (array.tolist(), core.y) == ([4, 5], 2)

    np.savez(path, record='{"format_version": 2}')
    before = path.read_bytes()
    with pytest.raises(sapfc.FileError, match="upgrade sapfc"):
        study.keep("part", [1], never)
    assert path.read_bytes() == before


def test_an_interrupted_evolution_carries_on(tmp_path):
    model, _, state = small_dipole()
    options, seen = {"until": 40, "every": 10}, []

    def interrupt(state):
        if state.time == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study_in(tmp_path).evolve("run", model, lambda: state, observers=[interrupt], **options)
    observers = [lambda state: seen.append(state.time)]
    run = study_in(tmp_path).evolve("run", model, never, observers=observers, **options)
    assert seen == [30, 40]
    whole = sapfc.evolve(model, state, **options).state
    np.testing.assert_allclose(run[-1].amplitudes, whole.amplitudes, atol=1e-9)

    shorter = study_in(tmp_path).evolve("run", model, lambda: state, until=10)
    assert shorter.times.tolist() == [0, 10]


@pytest.mark.parametrize(("value", "status"), [(1.005, 0), (1.02, 1), (np.nan, 1)])
def test_only_a_failed_check_fails_the_command(tmp_path, monkeypatch, capsys, value, status):
    def run(study):
        study.claim("A 5|7 pair", "none", False)
        study.compare("The height", value, 1, rtol=0.01)

    monkeypatch.setattr(buckling, "run", run)
    assert main(["paper", "buckling", "-o", str(tmp_path)]) == status
    assert ("FAILED" in capsys.readouterr().out) == bool(status)
    page = (tmp_path / "buckling" / "report.md").read_text(encoding="utf-8")
    assert "| A 5\\|7 pair | none | not confirmed |" in page


def test_a_wrong_name_or_folder_is_refused(tmp_path):
    with pytest.raises(sapfc.InputError, match="dipole"):
        paper.reproduce("dipol", output=tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(sapfc.FileError, match="another output"):
        paper.reproduce("bump", output=tmp_path / "file")


def test_parts_from_other_code_are_set_aside_whole_or_reused_on_request(tmp_path, monkeypatch):
    model, _, state = small_dipole()
    answer, folder = [3], tmp_path / "buckling"

    def run(study):
        study.evolve("run", model, lambda: state, until=2)
        study.compare("The height", study.keep("part", [1], lambda: answer[0]), 5, rtol=0.01)

    def contents(name):
        return {path.name: path.read_bytes() for path in (folder / name).iterdir()}

    monkeypatch.setattr(buckling, "run", run)
    with monkeypatch.context() as patch:
        patch.setattr("sapfc.paper._parts.this_code", lambda: "older")
        assert not paper.reproduce("buckling", output=tmp_path).passed
    old, answer[0] = contents("parts"), 5
    assert main(["paper", "buckling", "-o", str(tmp_path), "--reuse"]) == 1
    assert "Another version of sapfc computed run, part" in (folder / "report.md").read_text(
        "utf-8"
    )
    for _ in range(2):
        assert paper.reproduce("buckling", output=tmp_path).passed
        answer[0] = 7  # from now on the part is this code's own
    assert sorted(old) == ["part.npz", "run.h5", "run.npz"]
    assert contents("parts-old-1") == old
    assert not (folder / "parts-old-2").exists()


def test_a_part_that_starts_from_an_old_one_is_old_too(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sapfc.paper._parts.this_code", lambda: "older")
        study_in(tmp_path).keep("first", [1], lambda: 3)
    study = study_in(tmp_path)
    first = study.keep("first", [1], never)
    study.keep("second", [1], lambda: 2 * first)
    study = study_in(tmp_path)
    study.renew()
    assert study.keep("second", [1], lambda: 10) == 10
