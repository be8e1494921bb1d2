"""A crystal from a run file is the same crystal: under its strain, and in its kind of model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sapfc

STRAIN = [[0, 0], [0, -0.025]]
SHEET = {
    "material": {"preset": "honeycomb", "kappa": 20},
    "grid": {"cells": [2, 40], "points": [4, 64]},
    "model": {"height_mobility": 2},
    "relax": {"tol": 1e-9},
}
CHILD = SHEET | {"crystal": {"file": "parent.h5"}}


def parent(**model):
    tables = {"model": SHEET["model"] | model, "surface": {"kind": "mode", "height": 2}}
    return sapfc.run(SHEET | tables, output="parent.h5")


def test_a_buckled_sheet_stays_buckled_unless_its_strain_is_taken_off():
    parent(strain=STRAIN)
    height = sapfc.run(CHILD, output="child.h5").state.height
    assert np.ptp(height) / 2 == pytest.approx(19.086527, rel=1e-6)
    assert sapfc.load("child.h5").strain[0].tolist() == STRAIN
    released = CHILD | {"model": {"height_mobility": 2, "strain": [[0, 0], [0, 0]]}}
    assert np.ptp(sapfc.run(released).state.height) < 1e-3


def test_of_a_path_the_strain_at_the_frame_is_kept():
    flat = {key: SHEET[key] for key in ("material", "grid")}
    path = {"times": [0, 8], "strains": [[[0, 0], [0, 0]], [[0.004, 0], [0, -0.008]]]}
    sapfc.run(flat | {"model": {"strain": path}, "evolve": {"until": 8, "every": 2}}, output="p.h5")
    child = flat | {"crystal": {"file": "p.h5", "frame": 1}, "evolve": {"until": 3}}
    sapfc.run(child, output="child.h5")
    np.testing.assert_allclose(sapfc.load("child.h5").strain, [np.diag([0.001, -0.002])] * 2)


def test_another_option_that_is_dropped_is_warned_of():
    parent(strain=STRAIN, geometry="small-slope", amplitude_mobility=3)
    with pytest.warns(sapfc.SapfcWarning, match="with geometry = 'small-slope', which"):
        sapfc.run(CHILD)
    sapfc.run(CHILD | {"model": {"height_mobility": 2, "geometry": "monge"}})


def test_a_sweep_names_its_cases_after_the_strain_that_they_take_over():
    parent(strain=STRAIN)
    spelled_out = CHILD | {"model": {"height_mobility": 2, "strain": STRAIN}}
    with ThreadPoolExecutor(1) as pool:
        first, second = (
            sapfc.sweep(tables, {"material.kappa": [20]}, output="cases", executor=pool)
            for tables in (CHILD, spelled_out)
        )
    assert first == second
    assert first[0]["max_height"] == pytest.approx(19.086527, rel=1e-4)
