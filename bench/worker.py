"""Step one sheet in a process of its own, or on MPI ranks, and print its costs as JSON."""

import argparse
import json
import resource
import statistics
import sys
from pathlib import Path

from probes import bytes_sent, programs_of
from problems import BOTH, DT, FAR, amplitude_sheet
from timing import seconds

from sapfc.solvers import make_stepper


def peak_memory() -> int:
    """The most bytes that this process has held."""
    if sys.platform == "linux":  # There ru_maxrss starts from the peak of the parent.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", type=int, help="along each side")
    parser.add_argument("--method", default="etd1")
    parser.add_argument("--steps", type=int, default=8)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--fast", action="store_true", help="single precision and stencils")
    parser.add_argument("--mpi", action="store_true")
    arguments = parser.parse_args()
    comm = None
    if arguments.mpi:
        from mpi4py.MPI import COMM_WORLD as comm

    n, method = arguments.points, arguments.method
    model, state = amplitude_sheet(n, n, threads=arguments.threads, comm=comm)
    options = {"dt": None if method == "adaptive" else DT, **(BOTH if arguments.fast else {})}
    stepper = make_stepper(model, state, method=method, **options)
    programs = programs_of(lambda: stepper.step(FAR))
    times = [seconds(lambda: stepper.step(FAR)) for _ in range(arguments.steps)]
    mine = {
        "seconds": statistics.median(times),
        "memory": peak_memory(),
        "exchanged": sum(map(bytes_sent, programs)),
    }
    ranks = [mine] if comm is None else comm.gather(mine)
    if ranks:
        print(json.dumps({name: max(rank[name] for rank in ranks) for name in mine}))


if __name__ == "__main__":
    main()
