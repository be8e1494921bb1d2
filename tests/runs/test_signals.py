"""A signal to a run or a sweep, on one process or many, costs no work."""

import csv
import json
import multiprocessing
import os
import signal
import subprocess
import threading
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from small_runs import command, environment, python, sheet

import sapfc

pytestmark = pytest.mark.slow

WARNINGS = [signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU]
ENDLESS = """
material.preset = "triangular"
grid.cells = [2, 2]
evolve = {until = 1e9, method = "etd1", dt = 0.1}
sweep.material.kappa = [2, 3, 4]
"""


@pytest.mark.parametrize("number", WARNINGS)
def test_a_schedulers_warning_stores_a_checkpoint(number):
    def warn(state):
        if state.time == 2:
            assert signal.getsignal(number) != signal.SIG_DFL
            signal.raise_signal(number)

    before = signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match=str(128 + number)):
            sapfc.evolve(*sheet(), until=9, every=1, observers=[warn], output="run.h5")
        assert signal.getsignal(number) == signal.SIG_DFL
    finally:
        signal.signal(number, before)
    assert sapfc.load("run.h5").reason == f"stopped by {number.name}"
    assert sapfc.resume("run.h5", observers=(), wall_limit=1e-9).state.time >= 2


@pytest.mark.parametrize("handler", [signal.SIG_IGN, lambda *_: None])
def test_a_warning_that_the_user_has_claimed_stops_nothing(handler):
    before = signal.signal(signal.SIGUSR1, handler)
    try:
        observers = [lambda _: signal.raise_signal(signal.SIGUSR1)]
        assert sapfc.evolve(*sheet(), until=2, observers=observers).converged
    finally:
        signal.signal(signal.SIGUSR1, before)


def wait_for_cases(count, is_alive=lambda: True):
    deadline = time.monotonic() + 120
    while len(list(Path("cases").glob("case-*.h5"))) < count:
        assert is_alive()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    time.sleep(0.2)


def assert_nothing_was_lost(running):
    with open("cases/table.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["unfinished"] * 3
    files = [Path("cases", row["file"]) for row in rows if row["file"]]
    # A sweep of which only a worker was signalled has the time to draw its table.
    stored = set(os.listdir("cases")) - {"table.png"}
    assert stored == {"table.csv", *(path.name for path in files)}
    assert len(files) == running
    for path in files:
        run = sapfc.load(path)
        assert run.reason.startswith("stopped by")
        assert sapfc.resume(path, wall_limit=1e-9).state.time == run.times[-1] > 0


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_stopping_a_sweep_stops_the_cases_on_the_users_pool(kind):
    def stop():
        wait_for_cases(1)
        os.kill(os.getpid(), signal.SIGTERM)

    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(1) if kind == "threads" else ProcessPoolExecutor(1, spawn) as pool:
        threading.Thread(target=stop).start()
        with pytest.raises(SystemExit, match="143"):
            sapfc.sweep(tomllib.loads(ENDLESS), output="cases", executor=pool)
        assert pool.submit(abs, -3).result() == 3
    assert_nothing_was_lost(1)


FORKING = """
import multiprocessing, signal, tomllib, sys, sapfc
from concurrent.futures import ProcessPoolExecutor
with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    sapfc.sweep(tomllib.loads(sys.argv[1]), output="cases", executor=pool)
    assert pool.submit(signal.getsignal, signal.SIGTERM).result() == signal.SIG_DFL
"""


def test_workers_that_fork_during_a_sweep_can_still_be_ended(tmp_path):
    python("-c", FORKING, ENDLESS.replace("1e9", "1"), cwd=tmp_path)


COMMAND = """
import os, sys
from sapfc.cli import main
rank = os.environ.get("PMI_RANK") or os.environ.get("OMPI_COMM_WORLD_RANK") or 0
with open(f"pid-{rank}", "w") as file:
    file.write(str(os.getpid()))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize(
    ("ranks", "targets"), [(1, [0]), (3, [0, 1, 2]), (3, [2])], ids=["local", "all", "a worker"]
)
def test_sigterm_to_the_sweep_command(ranks, targets):
    Path("cases.toml").write_text(ENDLESS)
    words = command("-c", COMMAND, "sweep", "cases.toml", ranks=ranks)
    words += ["--workers", "2"] * (ranks == 1)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, env=environment(), text=True, **pipes) as child:
        try:
            wait_for_cases(2, lambda: child.poll() is None)
            for rank in targets:
                os.kill(int(Path(f"pid-{rank}").read_text()), signal.SIGTERM)
            output = child.communicate(timeout=120)[0]
        finally:
            child.kill()
    assert child.returncode != 0
    assert "Wrote cases/table.csv" in output
    assert "Traceback" not in output
    assert_nothing_was_lost(2)


LAST_CHECKPOINT = """
import json, signal, sapfc
from mpi4py import MPI
from sapfc.io.run_file.writer import RunWriter
from small_runs import sheet

comm, real = MPI.COMM_WORLD, RunWriter.finish
def note(self, reason):
    if reason and comm.rank == 1:
        signal.raise_signal(signal.SIGTERM)
    real(self, reason)
RunWriter.finish = note
try:
    ended = sapfc.evolve(*sheet(comm=comm), until=1, output="run.h5").reason
except SystemExit as stop:
    ended = stop.code
ends = comm.gather(ended)
if comm.rank == 0:
    print(json.dumps(ends))
"""


def test_a_signal_to_one_rank_after_the_last_step_ends_all(tmp_path):
    done = python("-c", LAST_CHECKPOINT, cwd=tmp_path, ranks=2)
    assert json.loads(done.stdout) == [143, 143]
    assert sapfc.load("run.h5").finished
