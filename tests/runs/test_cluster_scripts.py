"""What docs/clusters.md says of signals to a launcher, and its scripts."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from small_runs import IS_OPEN_MPI, TESTS, command, environment, python

import sapfc
from sapfc.cli import main

pytestmark = pytest.mark.slow

PAGE = (TESTS.parent / "docs" / "clusters.md").read_text(encoding="utf-8")
SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"]
SHEET = """
material.preset = "triangular"
grid.cells = [4, 2]
surface = {kind = "gaussian_bump", height = 2, width = 4}
"""
ENDLESS = SHEET + 'evolve = {until = 1e9, method = "etd1", dt = 0.1}'


def script(word):
    """The manual's script that has this word."""
    found = re.findall(r"^```sh\n(#!/bin/bash\n.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    (text,) = (each for each in found if word in each)
    return text


def passed_on():
    """The signals that the manual's table says this launcher passes on."""
    rows = re.findall(r"^\| (SIG.*) \| (.*) \| (.*) \|$", PAGE, re.MULTILINE)
    table = {name: row[1 + IS_OPEN_MPI] for row in rows for name in re.findall(r"SIG\w+", row[0])}
    assert sorted(table) == sorted(SIGNALS)
    return [name for name in SIGNALS if table[name] == "passed on"]


def with_path(folder, **more):
    return environment(PATH=f"{folder}{os.pathsep}{os.environ['PATH']}", **more)


def heed_signals():
    """Under nohup or in the background, the tests would hand down signals that are ignored."""
    for name in SIGNALS:
        signal.signal(signal.Signals[name], signal.SIG_DFL)


# The checkpoint outlasts the half second that a launcher may allow, as that of a large sheet does.
SLOW_TO_STORE = """
import os, pathlib, sys, time
from sapfc.cli import main
from sapfc.runs.stops import Stops

real = Stops.poll
def poll(self):
    pathlib.Path(f"running-{os.getpid()}").touch()
    reason, due = real(self)
    time.sleep(0.6 if reason else 0)
    return reason, due
Stops.poll = poll
sys.exit(main(["run", "sheet.toml"]))
"""


def stop(name, wrapper=None):
    """Signal two running ranks' launcher, or its wrapper, as a terminal would; give the status."""
    Path("sheet.toml").write_text(ENDLESS)
    launcher, *arguments = command("-c", SLOW_TO_STORE, ranks=2)
    words = [launcher] if wrapper is None else ["bash", "-c", wrapper, "wrapper"]
    options = {"stdin": subprocess.DEVNULL, "start_new_session": True, "preexec_fn": heed_signals}
    child = subprocess.Popen(words + arguments, env=with_path(Path(launcher).parent), **options)
    try:
        deadline = time.monotonic() + 120
        while len(list(Path().glob("running-*"))) < 2:
            assert child.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)
        os.killpg(child.pid, signal.Signals[name])
        status = child.wait(timeout=120)
        assert sapfc.load("sheet.h5").reason.startswith("stopped by")
    except BaseException:
        child.kill()
        for path in Path().glob("running-*"):
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(path.name.removeprefix("running-")), signal.SIGKILL)
        raise
    reached = sapfc.load("sheet.h5").times[-1]
    assert sapfc.resume("sheet.h5", wall_limit=1e-9).state.time == reached
    return status


@pytest.mark.parametrize("name", passed_on())
def test_a_signal_that_the_launcher_passes_on_stores_a_checkpoint(name):
    assert stop(name) == 128 + signal.Signals[name]


@pytest.mark.skipif(not shutil.which("setsid"), reason="needs setsid")
@pytest.mark.parametrize("name", SIGNALS)
def test_the_wrapper_gets_a_checkpoint_from_every_signal(name):
    assert stop(name, script("setsid")) == 128 + signal.SIGUSR1


def mock(name, body):
    path = Path("bin", name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.skipif(not shutil.which("setsid"), reason="needs setsid")
@pytest.mark.parametrize("status", [0, 3])
def test_without_a_signal_the_wrapper_is_the_launcher(status):
    mock("mpiexec", 'exit "$2"')
    words = ["bash", "-c", script("setsid"), "wrapper", "two words", str(status)]
    assert subprocess.run(words, env=with_path(Path("bin").absolute())).returncode == status


def submit(status):
    """Run the Slurm script with an srun that ends so. Give its status, and the calls to Slurm."""
    mock("srun", f'echo "srun $*" >> calls; exit {status}')
    mock("scontrol", 'echo "scontrol $*" >> calls')
    mock("sapfc", f'exec {shlex.quote(sys.executable)} -m sapfc "$@"')
    variables = with_path(Path("bin").absolute(), SLURM_JOB_ID="417", SLURM_CPUS_PER_TASK="2")
    done = subprocess.run(["bash", "-c", script("#SBATCH")], env=variables, timeout=120)
    return done.returncode, Path("calls").read_text().splitlines()


@pytest.mark.parametrize("status", [0, 1, 2, 130, 137, 143])
def test_the_slurm_script_ends_with_the_run(status):
    start = "srun --cpus-per-task=2 sapfc run sheet.toml --wall-limit 23.5h"
    assert submit(status) == (status, [start])


def test_the_slurm_script_goes_on_after_slurms_warning():
    Path("sheet.h5").touch()
    resume = "srun --cpus-per-task=2 sapfc resume sheet.h5 --wall-limit 23.5h"
    assert submit(138) == (0, [resume, "scontrol requeue 417"])


@pytest.mark.filterwarnings("ignore::sapfc.errors.SapfcWarning")
@pytest.mark.parametrize(
    ("text", "limit", "goes_on"),
    [
        (ENDLESS, "1e-9", True),
        (ENDLESS + "\nprepare.duration = 1e9", "1e-9", True),
        (SHEET + "relax = {}", "1e-9", True),
        (SHEET + "relax.max_evaluations = 3", "1h", False),
    ],
    ids=["evolving", "preparing", "relaxing", "not converged"],
)
def test_after_status_3_the_slurm_script_goes_on_only_if_time_ran_out(text, limit, goes_on):
    Path("sheet.toml").write_text(text)
    assert main(["run", "sheet.toml", "--wall-limit", limit, "--no-picture"]) == 3
    status, (_, *calls) = submit(3)
    assert (status, calls) == ((0, ["scontrol requeue 417"]) if goes_on else (3, []))


def test_the_manuals_python_script_runs_on_two_ranks(tmp_path):
    (code,) = re.findall(r"^```py\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    python("-m", "mpi4py", "-c", code, cwd=tmp_path, ranks=2)
    assert sapfc.load(tmp_path / "sheet.h5").times.tolist() == [0, 5, 10]
