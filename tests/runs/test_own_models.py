"""A run of a user's subclass is never carried on, or measured, as a plain model without a word."""

import h5py
import numpy as np
import pytest
from small_runs import difference, sheet

import sapfc
from sapfc.cli import main

OPTIONS = {"method": "etd1", "dt": 0.125, "every": 1}


class Doubled(sapfc.SAPFC):
    def mean_stress(self, state):
        return 2 * super().mean_stress(state)


class Scaled(sapfc.SAPFC):
    def __init__(self, *arguments, factor=5, **options):
        self.factor = factor
        super().__init__(*arguments, **options)

    def mean_stress(self, state):
        return self.factor * super().mean_stress(state)


def begun(kind, **options):
    plain, state = sheet(strain=[[0.01, 0], [0, 0]])
    model = kind(plain.grid, plain.material, height_mobility=3, strain=plain.strain, **options)
    sapfc.evolve(model, state, until=1, output="run.h5", **OPTIONS)
    end = sapfc.evolve(plain, state, until=2, **OPTIONS).state
    return model, end, plain.mean_stress(end)


def test_a_subclass_that_is_defined_is_rebuilt():
    _, end, stress = begun(Doubled)
    assert difference(sapfc.resume("run.h5", until=2).state, end) < 1e-13
    run = sapfc.load("run.h5")
    assert type(run.model) is Doubled
    np.testing.assert_allclose(run.mean_stress[2], 2 * stress, atol=1e-13)


def test_a_subclass_with_its_own_arguments_must_be_passed():
    model, _, stress = begun(Scaled, factor=3)
    with pytest.raises(sapfc.InputError, match=r"Scaled.*model=model"):
        sapfc.resume("run.h5", until=2)
    with pytest.raises(sapfc.InputError, match="height_mobility is 2"):
        sapfc.resume("run.h5", until=2, model=model.replace(height_mobility=2))
    with pytest.raises(sapfc.InputError, match="leave those out"):
        sapfc.resume("run.h5", model=model, threads=2)
    sapfc.resume("run.h5", until=2, model=model)
    run = sapfc.load("run.h5")
    np.testing.assert_allclose(run.mean_stress[2], 3 * stress, atol=1e-13)
    with pytest.warns(sapfc.SapfcWarning, match="Scaled.*plain SAPFC"):
        assert type(run.model) is sapfc.SAPFC


def test_a_file_makes_sapfc_import_nothing(tmp_path, monkeypatch, capsys):
    begun(Doubled)
    (tmp_path / "named.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with h5py.File("run.h5", "r+") as file:
        assert file.attrs["format_version"] == 3
        file.attrs["model_class"] = "named.Model"
    assert main(["resume", "run.h5"]) == 1
    assert "class named.Model" in capsys.readouterr().err
    assert not (tmp_path / "imported").exists()
