"""Kill the `sapfc` command at random, start it again until it is done, and compare the result.

`make kills` runs this. A kill counts only if it leaves work that has begun and is not finished.
Runs must agree bit for bit with one that was left alone, and relaxations to their tolerance.
"""

import argparse
import collections
import contextlib
import csv
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sapfc.cli import main as sapfc_command

SHEET = """
material.preset = "triangular"
grid = {cells = [5, 3], points = [14, 13]}
model = {height_mobility = 3, mean_density_mobility = 0.5, strain = [[0.01, 0], [0, 0.02]]}
surface = {kind = "gaussian_bump", height = 2, width = 6}
"""
EVOLVE = "evolve = {until = 30, every = 2, rtol = 1e-6, checkpoint_every = 0.004}\n"
BRIEF = "evolve = {until = 1, method = 'etdrk2', dt = 0.2, checkpoint_every = 0.004}\n"
RELAX = "relax = {tol = 1e-11, checkpoint_every = 0.004}\n"
AXES = "sweep.material.kappa = [0.3, 0.5, 2, 3]\n"
# A force of `tol` moves the softest modes, of stiffness down to 1e-4, by 1e4 times as much.
RELAXED = 1e-7

# The tables, the largest difference allowed, and the kills in 300 on one process and under MPI.
JOBS = {
    "run": (EVOLVE, 0, 40, 14),
    "reduced run": (EVOLVE.replace("}", ", frame_precision = 'single'}"), 0, 20, 8),
    "relaxation": (RELAX, RELAXED, 55, 20),
    "preparation": (BRIEF + "prepare.duration = 60\n", 0, 35, 12),
    "relaxed preparation": (BRIEF + "prepare.tol = 1e-11\n", RELAXED, 35, 10),
    "sweep of runs": (EVOLVE + AXES, 0, 15, 10),
    "sweep of relaxations": (RELAX + AXES, RELAXED, 16, 10),
}
SIGNALS = [signal.SIGKILL] * 6 + [signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1]


class Attempt:
    """The command, started in a folder to begin its job or to carry it on."""

    def __init__(self, folder, sweeps, ranks):
        from small_runs import command, environment

        self.folder, self.ranks = folder, ranks
        words = ["resume", "job.h5"] if (folder / "job.h5").exists() else ["run", "job.toml"]
        words = ["sweep", "job.toml"] if sweeps else [*words, "--no-picture"]
        words += ["--workers", "2"] * (sweeps and ranks == 1)
        for stale in folder.glob("pid-*"):
            stale.unlink()
        self._before = self._files()
        if ranks == 1:
            # A fork spares each attempt the start of Python.
            self._child = multiprocessing.get_context("fork").Process(
                target=serial, args=(folder, words)
            )
            self._child.start()
        else:
            with open(folder / "log", "a") as log:
                self._child = subprocess.Popen(
                    command(Path(__file__).absolute(), "--rank", *words, ranks=ranks),
                    cwd=folder,
                    env=environment(),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )

    def _files(self):
        return {path: path.stat().st_mtime_ns for path in self.folder.rglob("[!.]*.h5")}

    def status(self):
        return self._child.exitcode if self.ranks == 1 else self._child.poll()

    def wait(self, *, for_a_write=False):
        deadline = time.monotonic() + 600
        while self.status() is None and not (for_a_write and self._files() != self._before):
            assert time.monotonic() < deadline, f"It hangs, in {self.folder}."
            time.sleep(0.005)

    def kill(self, number, chance):
        """Signal all its processes, as a scheduler does, or only one."""
        if self.status() is not None:
            return
        ranks = [int(path.name[4:]) for path in self.folder.glob("pid-*")]
        with contextlib.suppress(ProcessLookupError):
            if self.ranks == 1:
                group = number == signal.SIGKILL or chance.random() < 0.5
                (os.killpg if group else os.kill)(self._child.pid, number)
            for rank in ranks if chance.random() < 0.5 or not ranks else [chance.choice(ranks)]:
                os.kill(rank, number)


def serial(folder, words):
    os.setsid()
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    sys.exit(sapfc_command(words))


def is_midway(folder, name):
    """Whether the kill came within the stage that the job is named after. All files must open."""
    from sapfc.io.run_file.stored import RunFile

    files = [RunFile(path) for path in folder.rglob("[!.]*.h5")]
    for file in files:
        file.frame(len(file.times) - 1)
    return any(file.preparing if "preparation" in name else not file.finished for file in files)


def disagreement(folder, reference):
    from small_runs import run_difference

    files = sorted(path.relative_to(reference) for path in reference.rglob("*.h5"))
    assert files == sorted(path.relative_to(folder) for path in folder.rglob("*.h5"))
    found = [run_difference(folder / name, reference / name) for name in files]
    for table in reference.glob("*/table.csv"):
        texts = (path.read_text().splitlines() for path in (table, folder / "job" / table.name))
        for old, new in zip(*map(csv.DictReader, texts), strict=True):
            assert old["status"] == new["status"] == "done"
            found.append(abs(float(old["total_energy"]) - float(new["total_energy"])))
    return max(found)


def campaign(root, name, ranks, wanted, chance):
    """The kills by signal, the number of jobs that took them, and the worst result of those."""
    tables, allowed = JOBS[name][:2]
    sweeps = name.startswith("sweep")

    def new_folder():
        folder = Path(tempfile.mkdtemp(dir=root))
        (folder / "job.toml").write_text(SHEET + tables)
        return folder

    attempt = Attempt(reference := new_folder(), sweeps, ranks)
    attempt.wait(for_a_write=True)
    began = time.time()
    attempt.wait()
    assert attempt.status() == 0, (reference / "log").read_text()
    duration = max(path.stat().st_mtime for path in reference.rglob("*.h5")) - began
    kills, differences = collections.Counter(), []
    while kills.total() < wanted:
        assert len(differences) < 20 * wanted, "The kills do not land."
        folder, is_past = new_folder(), False
        while True:
            attempt, number = Attempt(folder, sweeps, ranks), chance.choice(SIGNALS)
            attempt.wait(for_a_write=True)
            spared = is_past or kills.total() >= wanted
            if not spared:
                time.sleep(chance.random() * max(duration, 0) * (0.6 if ranks == 1 else 0.3))
                attempt.kill(number, chance)
            attempt.wait()
            log = (folder / "log").read_text()
            assert "sapfc: error" not in log, log
            assert "sapfc: warning" not in log, log
            if attempt.status() == 0:
                break
            assert not spared, log
            is_past = not is_midway(folder, name)
            kills[signal.Signals(number).name] += not is_past
        differences.append(disagreement(folder, reference))
        assert differences[-1] <= allowed, f"{name} in {folder} differs by {differences[-1]:.2g}"
    return kills, len(differences), max(differences)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--seed", type=int, default=23)
    arguments = parser.parse_args()
    from small_runs import environment

    os.environ.update(environment())
    chance, total = random.Random(arguments.seed), collections.Counter()
    with tempfile.TemporaryDirectory() as root:
        os.chdir(root)
        # Load all that the command needs, once for all forks.
        Path("job.toml").write_text(SHEET + BRIEF)
        with contextlib.redirect_stdout(None):
            sapfc_command(["run", "job.toml", "--no-picture"])
        for distributed in (False, True):
            for name, (_, _, *shares) in JOBS.items():
                ranks = 2 + name.startswith("sweep") if distributed else 1
                wanted = -(-shares[distributed] * arguments.kills // 300)
                kills, jobs, worst = campaign(root, name, ranks, wanted, chance)
                total += kills
                print(
                    f"{name:<22}{ranks} rank(s): {kills.total():3} kills in {jobs:2} jobs, which "
                    f"differ by at most {worst:.2g}",
                    flush=True,
                )
    print(f"All resumed to the same result after {total.total()} kills: {dict(total)}")


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).absolute().parent))
    if sys.argv[1:2] == ["--rank"]:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        Path(f"pid-{os.getpid()}").touch()
        sys.exit(sapfc_command(sys.argv[2:]))
    main()
