"""`init`, `run`, `resume` and `info`, as a user types them."""

import math
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from small_runs import python

import sapfc
from sapfc.cli import main
from sapfc.cli.init import EXAMPLES

A = 4 * math.pi / math.sqrt(3)
ROOT = Path(__file__).parents[2]
SMALL = """
title = "$\\\\frac{ <b>"
material.preset = "triangular"
grid.cells = [6, 4]
surface = {kind = "mode", height = 1}
evolve = {until = 4, every = 1}
"""


@pytest.fixture(autouse=True)
def _small_configuration(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)


def test_the_dipole_ends_closer_with_each_core_beside_its_bulge(capsys):
    assert main(["run", str(ROOT / "examples" / "dipole.toml")]) == 0
    assert "2 → 2" in capsys.readouterr().out
    assert matplotlib.image.imread("dipole.png").std() > 0.1
    run = sapfc.load("dipole.h5")
    began, ended = (sapfc.find_dislocations(run.model, run[i]) for i in (0, -1))
    assert 4 * A < ended[1].y - ended[0].y < began[1].y - began[0].y - 2 * A
    height, (x, y) = run[-1].height, run.grid.mesh()
    for core, half in zip(ended, (y < run.grid.ly / 2, y > run.grid.ly / 2), strict=True):
        top = np.where(half, height, -np.inf).argmax()
        assert math.hypot(x.flat[top] - core.x, y.flat[top] - core.y) < 3 * A
        assert height.flat[top] > height.mean() + 3


def test_init_writes_each_example_and_replaces_nothing(capsys):
    for name in EXAMPLES:
        assert main(["init", "--example", name]) == 0
    for example in (ROOT / "examples").glob("*.toml"):
        assert Path(example.name).read_bytes() == example.read_bytes()
    assert main(["init", "small.toml"]) == 1
    assert "exists already" in capsys.readouterr().err
    assert Path("small.toml").read_text() == SMALL
    assert main(["run", "dipole.toml", "--check"]) == 0
    assert "frames: 41" in capsys.readouterr().out
    assert not Path("dipole.h5").exists()


def test_the_buckling_example_meets_the_exact_height():
    main(["init", "--example", "buckling"])
    assert main(["run", "buckling.toml"]) == 0
    # The exact solution is that of the paper's force, which hardly differs without cores.
    run = sapfc.load("buckling.h5")
    papers = sapfc.relax(run.model.replace(force="paper"), run[0], tol=1e-9).state
    assert np.ptp(papers.height) / 2 == pytest.approx(19.086527, rel=1e-6)
    assert np.ptp(run[0].height) == pytest.approx(np.ptp(papers.height), rel=1e-5)


def test_the_atoms_example_keeps_its_three_dislocations(capsys):
    main(["init", "--example", "atoms"])
    assert main(["run", "atoms.toml", "--no-picture"]) == 0
    assert "dislocations        3\n" in capsys.readouterr().out
    assert sapfc.load("atoms.h5").energy["deformation"][0] == pytest.approx(4.972, rel=5e-3)


def test_a_crystal_is_relaxed_on_a_piece_of_a_measured_map():
    scans = list((ROOT.parent / "shared" / "data").rglob("matrix-3.txt"))
    if not scans:
        pytest.skip("the scan is outside data that is not part of the project")
    Path("scan.toml").write_text(
        'material.preset = "triangular"\ngrid = {cells = [26, 15], spacing = 2}\nrelax.tol = 1e-6\n'
        f"[surface]\nkind = 'height_map'\nfile = '{scans[0]}'\ncrop = [0, 0.25, 0, 0.25]\n"
        "scale = 'fit'\nmax_slope = 0.5\nsmooth = 8\n"
    )
    assert main(["run", "scan.toml", "--no-picture"]) == 0
    run = sapfc.load("scan.h5")
    slope = sapfc.MongePatch(run.grid, run[0].height).slope
    assert np.hypot(*slope).max() == pytest.approx(0.5, rel=0.02)
    assert np.abs(run.model.chemical_potential(run[0])).max() < 1e-6


def test_stop_look_and_resume(capsys):
    assert main(["run", "small.toml", "-o", "a b.h5", "--wall-limit", "1e-9"]) == 3
    assert "sapfc resume 'a b.h5'" in capsys.readouterr().out
    assert main(["info", "a b.h5"]) == 0
    assert "1 of 5" in capsys.readouterr().out
    before = Path("a b.png").read_bytes()
    assert main(["resume", "a b.h5", "--until", "6", "--wall-limit", "1.5h"]) == 0
    assert sapfc.load("a b.h5").times.tolist() == list(range(7))
    assert Path("a b.png").read_bytes() != before


@pytest.mark.filterwarnings("default::sapfc.errors.SapfcWarning")
def test_somebody_elses_picture_is_left_alone(capsys):
    Path("small.png").write_text("mine")
    assert main(["run", "small.toml"]) == 0
    assert capsys.readouterr().err.startswith("sapfc: warning: small.png")
    assert Path("small.png").read_text() == "mine"


def test_a_large_sheet_is_thinned_for_the_picture(monkeypatch):
    monkeypatch.setattr("sapfc.plot.summary._MOST_POINTS", 7)
    shapes = []
    monkeypatch.setattr(
        "sapfc.plot.maps.field", lambda _, state, what, **__: shapes.append(state.height.shape)
    )
    assert main(["run", "small.toml"]) == 0
    assert shapes == [(6, 6)] * 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run missing.toml", "No such file"),
        ("run .", "directory"),
        ("run small.toml --threads 0", "threads"),
        ("run small.toml -o small.toml", "exists already"),
        ("resume small.toml", "not a sapfc run file"),
        ("sweep small.toml", "Nothing is varied"),
        ("init missing/a.toml", "Cannot write"),
    ],
)
def test_errors_are_one_line(capsys, words, message):
    assert main(words.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("sapfc: error: ")
    assert message in line


@pytest.mark.parametrize("words", ["", "run -h", "resume -h", "sweep -h", "init -h", "info -h"])
def test_help(capsys, words):
    with pytest.raises(SystemExit, match="0"):
        main(words.split())
    assert capsys.readouterr().out.startswith("usage: sapfc")


def test_info_and_a_serial_run_never_load_mpi(tmp_path):
    script = (
        "import sys; from sapfc.cli import main; main(['info'])\n"
        "main(['run', 'small.toml', '--no-picture']); assert 'mpi4py' not in sys.modules"
    )
    printed = python("-c", script, cwd=tmp_path, PYTHONIOENCODING="ascii").stdout
    for fact in (sapfc.__version__, "OpenMP", "threads", "SIMD", "FFTW", "reached the end"):
        assert fact in printed
