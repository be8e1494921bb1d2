"""What must be measured in fresh processes: memory, start-up and MPI."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from timing import race, seconds

from .common import THREADS, Row, figure, ms

_WORKER = Path(__file__).resolve().parents[1] / "worker.py"
# These options keep MPICH on this machine.
_MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-launcher", "fork", "-iface", "lo"]
_LIBRARIES = "import numpy, scipy, pyfftw"
_FIRST_STEP = """
import sapfc
from sapfc.solvers import make_stepper
grid = sapfc.Grid(nx=512, ny=512, lx=1536, ly=1536)
model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=2000)
state = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=5, width=20))
make_stepper(model, state).step(100)
"""


def _output(command: list[str]) -> str:
    environment = os.environ | {"UCX_TLS": "self,sm"}
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True, timeout=600
    ).stdout


def _work(points: int, *options: str, ranks: int | None = None) -> dict[str, float]:
    command = [sys.executable, str(_WORKER), str(points), *options]
    if ranks:
        command = [*_MPIEXEC, "-n", str(ranks), *command, "--mpi"]
    return json.loads(_output(command).splitlines()[-1])


def memory() -> Iterator[Row]:
    for method, n, count, fast, target in (
        ("etd1", 1024, 3, (), 600),
        ("adaptive", 512, 30, (), 2000),
        ("adaptive", 512, 30, ("--fast",), 450),
    ):
        options = f"--method={method}", f"--threads={THREADS}", f"--steps={count}", *fast
        peak, base = (_work(points, *options)["memory"] for points in (n, 32))
        yield Row(
            f"memory per point, coupled sAPFC with `{method}`{' and both options' * len(fast)}",
            (peak - base) / (n**2 - 32**2),
            " B",
            f"peak of {figure(peak / 1e6)} MB at {n}², less {figure(base / 1e6)} MB at 32²",
            at_most=target,
        )


def startup() -> Iterator[Row]:
    def start(script: str) -> float:
        return seconds(lambda: _output([sys.executable, "-P", "-c", script]))

    start(_FIRST_STEP)  # The first start plans the transforms.
    times = race({"ours": lambda: start(_FIRST_STEP), "base": lambda: start(_LIBRARIES)}, rounds=5)
    yield Row(
        "import, build a 512² model and take an adaptive step, beyond importing NumPy, SciPy and "
        "pyFFTW",
        times["ours"] - times["base"],
        " s",
        f"{ms(times['ours'])} less {ms(times['base'])}",
        at_most=1,
    )


def two_ranks() -> Iterator[Row]:
    for n, fast, target in ((1024, (), 1.4), (512, ("--fast",), 1.6), (1024, ("--fast",), 1.6)):
        rounds = [{ranks: _work(n, *fast, ranks=ranks) for ranks in (1, 2)} for _ in range(3)]
        one, two = (
            {name: statistics.median(each[ranks][name] for each in rounds) for name in rounds[0][1]}
            for ranks in (1, 2)
        )
        yield Row(
            f"two single-threaded MPI ranks against one at {n}²{' with both options' * len(fast)}",
            one["seconds"] / two["seconds"],
            "×",
            f"{ms(two['seconds'])} against {ms(one['seconds'])}; each sends "
            f"{figure(two['exchanged'] / (n**2 / 2))} B for each of its points",
            at_least=target,
        )
        if not fast:
            yield Row(
                "peak memory of each of those ranks, over that of one",
                100 * two["memory"] / one["memory"],
                "%",
                f"{figure(two['memory'] / 1e6)} MB over {figure(one['memory'] / 1e6)} MB",
                at_most=60,
            )
