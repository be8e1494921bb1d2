"""A crystal relaxes on a piece of a real scan, from a configuration file."""

from pathlib import Path

import numpy as np
import pytest

import sapfc
from sapfc.cli import main

SCAN = Path(__file__).resolve().parents[4] / "shared" / "data" / "matrix-3.txt"

CONFIGURATION = f"""
[material]
preset = "triangular"
kappa = 0

[grid]
cells = [26, 15]

[surface]
kind = "height_map"
file = '{SCAN}'
crop = [0.1, 0.45, 0.1, 0.45]
scale = "fit"
smooth = 6

[relax]
tol = 1e-9
"""


@pytest.mark.skipif(not SCAN.is_file(), reason=f"the public scan {SCAN} is absent")
def test_a_crystal_relaxes_on_a_scaled_piece_of_a_scan(tmp_path):
    (tmp_path / "scan.toml").write_text(CONFIGURATION, encoding="utf-8")
    assert not main(["run", str(tmp_path / "scan.toml"), "--output", str(tmp_path / "scan.h5")])
    run = sapfc.load(tmp_path / "scan.h5")
    model, state = run.model, run[-1]

    scan = sapfc.read_height_map(SCAN)
    height = scan.to_surface(model.grid, crop=[0.1, 0.45, 0.1, 0.45], scale="fit", smooth=6)
    np.testing.assert_allclose(state.height, height, atol=1e-12)
    assert np.abs(model.chemical_potential(state)).max() < 2e-9
    # The slopes are gentle, so linear elasticity gives the energy independently.
    expected = sapfc.theory.elastic_energy(model.grid, model.material, height)
    assert model.energy(state).deformation == pytest.approx(expected, rel=0.05)
    assert model.energy(model.crystal(height=height)).deformation > 1.5 * expected


@pytest.mark.filterwarnings("ignore:.*does not resolve the height")
def test_a_configuration_gives_the_channel_the_shape_and_the_levelling(tmp_path):
    bump = np.pad(np.outer(np.hanning(7), np.hanning(9)), [(3, 2), (8, 3)])
    lines = [" ".join(map(str, values.ravel())) for values in (-bump, bump + 0.3 * np.arange(20))]
    (tmp_path / "scan.txt").write_text("Channel: first\n{}\nChannel: second\n{}\n".format(*lines))
    (tmp_path / "scan.toml").write_text(
        '[material]\npreset = "triangular"\n[grid]\nsize = [40, 24]\npoints = [20, 12]\n'
        '[surface]\nkind = "height_map"\nfile = "scan.txt"\nchannel = "second"\nshape = [12, 20]\n'
        'level = "rows"\nleave_out = "raised"\nperiodic = "none"\n[relax]\n'
    )
    assert not main(["run", str(tmp_path / "scan.toml"), "--output", str(tmp_path / "scan.h5")])
    np.testing.assert_allclose(sapfc.load(tmp_path / "scan.h5")[-1].height, bump, atol=1e-10)
