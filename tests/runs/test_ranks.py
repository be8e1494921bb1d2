"""One sheet on 1, 2 and 3 MPI ranks."""

import json
import subprocess

import pytest
from distributed_runs import CONFIGURATIONS, METHODS
from small_runs import IS_OPEN_MPI, KINDS, TESTS, command, environment, python, run_difference

import sapfc

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("ranks")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    for ranks, earlier in ((2, []), (3, [2]), (1, [3])):
        done = python(
            "-m", "mpi4py", TESTS / "distributed_runs.py", *earlier, cwd=folder, ranks=ranks
        )
        (folder / f"failures-{ranks}.json").write_text(done.stdout)
    return folder


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_ranks_agree_and_resume_each_others_files(folder, kind, method):
    tolerance = 1e-6 if method == "adaptive" else 1e-11
    serial = folder / f"{kind}-{method}-1.h5"
    for name in ("{}-2.h5", "{}-3.h5", "resumed-{}-3.h5", "resumed-{}-1.h5"):
        assert run_difference(folder / name.format(f"{kind}-{method}"), serial) < tolerance, name


@pytest.mark.parametrize("name", CONFIGURATIONS)
@pytest.mark.parametrize("ranks", [2, 3])
def test_configurations_agree(folder, name, ranks):
    # A force of `tol` moves the softest modes, of stiffness down to 1e-4, by 1e4 times as much.
    tolerance = 1e4 * CONFIGURATIONS[name].get("relax", {"tol": 1e-15})["tol"]
    tolerance = 3e-6 if name == "fast" else tolerance
    assert run_difference(folder / f"{name}-{ranks}.h5", folder / f"{name}-1.h5") < tolerance
    if name in ("relax-dapfc", "seeded"):
        carried = folder / f"carried-{name}-{ranks}.h5"
        assert run_difference(carried, folder / f"{name}-1.h5") < tolerance


@pytest.mark.parametrize("ranks", [2, 3])
def test_reduced_frames_agree(folder, ranks):
    # Rounding may fall either way, by one unit of single precision.
    assert run_difference(folder / f"reduced-{ranks}.h5", folder / "reduced-1.h5") < 1e-7


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_run_is_extended_on_several_ranks(folder, ranks):
    assert run_difference(folder / f"extended-{ranks}.h5", folder / "sapfc-etd1-1.h5") < 1e-11


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize(
    ("trouble", "outcome"),
    [
        ("observer", "ZeroDivisionError: division by zero"),
        ("disk", "No space left"),
        ("signal", "SystemExit: 143"),
        ("stop", "stopped by an observer"),
    ],
)
def test_trouble_on_one_rank_stops_all_and_loses_nothing(folder, ranks, trouble, outcome):
    seen = json.loads((folder / f"failures-{ranks}.json").read_text())
    assert [outcome in rank[trouble] for rank in seen] == [True] * ranks
    path = folder / f"trouble-{trouble}-{ranks}.h5"
    assert sapfc.load(path).times.tolist() == [0, 1]
    sapfc.resume(path, observers=())
    assert run_difference(path, folder / "sapfc-etd1-1.h5") < 1e-11


CONFIGURATION = """
[material]
preset = "triangular"
[grid]
cells = [14, 9]
spacing = 2
[dipole]
separation = [0, "7 a"]
[evolve]
until = 5
"""


def test_the_command_needs_no_change_and_speaks_once(tmp_path):
    (tmp_path / "sheet.toml").write_text(CONFIGURATION)
    done = python("-m", "sapfc", "run", "sheet.toml", cwd=tmp_path, ranks=3)
    assert done.stdout.count("3 ranks") == done.stdout.count("2 → 2") == 1
    assert (tmp_path / "sheet.png").stat().st_size > 10_000
    again = python("-m", "sapfc", "run", "sheet.toml", cwd=tmp_path, ranks=2, status=1)
    # Open MPI's launcher may add a line of its own about the ranks that have left.
    assert len([line for line in again.stderr.splitlines() if "PMIX ERROR" not in line]) == 1
    assert "exists already" in again.stderr


def test_a_launcher_that_hides_the_size(tmp_path):
    (tmp_path / "sheet.toml").write_text(CONFIGURATION)
    launcher, *words = command("-m", "sapfc", "run", "sheet.toml", "--no-picture", ranks=2)
    words = [launcher, *([] if IS_OPEN_MPI else ["-pmi-port"]), *words]
    variables = environment(**{"PMI_SIZE": "1"} if IS_OPEN_MPI else {})
    done = subprocess.run(
        words, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stdout.count("2 ranks")) == (0, 1), done.stderr


FAILING = """
import sys
from mpi4py import MPI
from sapfc import cli
from sapfc.runs import stops

def poll(self):
    raise MemoryError

if MPI.COMM_WORLD.rank > 0:
    stops.Stops.poll = poll
sys.exit(cli.main(["run", "sheet.toml"]))
"""


def test_ranks_that_fail_alone_end_all_with_one_message(tmp_path):
    (tmp_path / "sheet.toml").write_text(CONFIGURATION)
    done = python("-c", FAILING, cwd=tmp_path, ranks=3, status=1, timeout=120)
    assert done.stderr.count("Out of memory") == 1
    assert "(on rank 1)" in done.stderr
    assert sapfc.resume(tmp_path / "sheet.h5").converged


def test_an_error_of_rank_0_alone_is_one_line_too(tmp_path):
    (tmp_path / "sheet.toml").write_text(CONFIGURATION)
    done = python("-m", "sapfc", "sweep", "sheet.toml", cwd=tmp_path, ranks=2, status=1)
    (line,) = done.stderr.splitlines()
    assert "Nothing is varied" in line


def test_a_launcher_of_another_mpi_is_noticed(tmp_path):
    pytest.importorskip("mpi4py")
    done = python("-m", "sapfc", "info", cwd=tmp_path, status=1, SLURM_STEP_NUM_TASKS="4")
    assert "started 4 processes, but MPI sees only one" in done.stderr
