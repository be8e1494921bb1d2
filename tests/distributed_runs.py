"""A script for mpiexec that does many small runs, so that the tests launch few processes."""

import errno
import json
import os
import shutil
import signal
import sys

from small_runs import KINDS, sheet

import sapfc
from sapfc import run
from sapfc._launcher import launched_size

METHODS = {
    "etd1": {"method": "etd1", "dt": 0.125},
    "etdrk2": {"method": "etdrk2", "dt": 0.25},
    "adaptive": {"rtol": 1e-3},
}
# No rank count but one divides the amplitudes' rows.
SIZE = {"nx": 10, "ny": 13}
TIMES = {"until": 3, "every": 1}

BUMP = {"kind": "gaussian_bump", "height": 2, "width": 8}
ROUGH = {"kind": "rough", "rms": 0.3, "correlation_length": 15, "seed": 4}
SINE = {"kind": "double_sine", "aspect": 0.2}
COMMON = {"material": {"preset": "triangular"}, "surface": [BUMP, ROUGH]}
AMPLITUDES = COMMON | {"grid": {"cells": [8, 5], "points": [24, 25]}, "relax": {"tol": 1e-10}}
CONFIGURATIONS = {
    "relax-sapfc": AMPLITUDES,
    "relax-dapfc": AMPLITUDES | {"model": {"mean_density_mobility": 1}},
    "relax-spfc": AMPLITUDES
    | {"model": {"kind": "spfc"}, "grid": {"cells": [4, 2]}, "surface": SINE},
    "relax-buckled": {
        "material": {"preset": "honeycomb", "kappa": 20},
        "grid": {"cells": [2, 40], "points": [4, 32]},
        "model": {"height_mobility": 1, "strain": [[0, 0], [0, -0.025]]},
        "surface": {"kind": "mode", "height": 1},
        "relax": {"tol": 1e-11},
    },
    "stencils": COMMON
    | {
        "grid": {"cells": [8, 3], "points": [24, 13]},
        "model": {"height_mobility": 3},
        "evolve": {"until": 1, "method": "etdrk2", "dt": 0.25, "derivatives": "stencil"},
    },
    "fast": COMMON
    | {
        "grid": {"cells": [8, 5], "points": [24, 26]},
        "model": {"height_mobility": 3},
        "evolve": {"until": 1, "derivatives": "stencil", "precision": "single"},
    },
    "warm": COMMON
    | {
        "grid": {"cells": [8, 3], "points": [24, 13]},
        "model": {"height_mobility": 3, "viscosity": 2},
        "evolve": {"until": 1, "method": "etd1", "dt": 0.25, "temperature": 1e-4, "seed": 2},
    },
    "relax-elastic": {
        "material": {"preset": "triangular", "kappa": 5},
        "grid": {"size": [200, 210], "points": [25, 26]},
        "model": {
            "kind": "elastic",
            "height_mobility": 1,
            "elasticity": [[2, 0, 0, 0.2], [0, 1, 0, 0.1], [3, 0, 0, -0.3]],
            "coverage": {"kind": "hole", "radius": 20, "center": [70, 90]},
        },
        "loads": [
            {"kind": "clamp", "where": {"kind": "hole", "radius": 90}},
            {"kind": "pressure", "p": {"times": [0, 1], "values": [0, 1e-5]}},
        ],
        "evolve": {"until": 1, "every": 0.5, "method": "quasistatic", "tol": 1e-11},
    },
    "relax-elastic-bubble": {
        "material": {"preset": "triangular", "kappa": 5},
        "grid": {"size": [400, 400], "points": [30, 31]},
        "model": {"kind": "elastic", "height_mobility": 1},
        "loads": [
            {"kind": "adhesion", "energy": 2e-4, "distance": 4},
            {"kind": "pressure", "volume": 2e5},
        ],
        "surface": [{"kind": "substrate"}, BUMP | {"height": 12, "width": 50}],
        "relax": {"tol": 1e-11},
    },
    "relax-drum": COMMON
    | {
        "grid": {"size": [150, 160], "points": [24, 25]},
        "model": {"height_mobility": 1, "force": "variational"},
        "loads": [
            {"kind": "foundation", "stiffness": 3e-3, "where": {"kind": "hole", "radius": 55}},
            {"kind": "grip", "stiffness": 0.1, "where": {"kind": "hole", "radius": 55}},
            {"kind": "pressure", "p": 2e-5},
        ],
        "relax": {"tol": 1e-11, "stress": [[4e-4, None], [None, None]]},
    },
    "pulled": AMPLITUDES | {"relax": {"tol": 1e-10, "stress": [[1e-3, 0], [0, None]]}},
    "seeded": COMMON
    | {
        "grid": {"cells": [16, 9], "spacing": 2},
        "model": {"height_mobility": 1},
        "random_dislocations": {"count": 4, "seed": 1, "min_distance": "5 a"},
        "prepare": {"duration": 10, "flat": True},
        "evolve": {"until": 2, "method": "etdrk2", "dt": 0.25, "pin": [0, 1]},
    },
}


def failures(comm):
    """What each rank makes of trouble on the last one."""
    last, real = comm.rank == comm.size - 1, os.pwrite

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    troubles = {
        "observer": lambda: 1 / 0,
        "disk": lambda: setattr(os, "pwrite", full),
        "signal": lambda: signal.raise_signal(signal.SIGTERM),
        "stop": lambda: True,
    }
    seen = {}
    for name, trouble in troubles.items():
        try:
            seen[name] = sapfc.evolve(
                *sheet(comm=comm, **SIZE),
                **TIMES,
                **METHODS["etd1"],
                output=f"trouble-{name}-{comm.size}.h5",
                observers=[lambda state, act=trouble: last and state.time == 1 and act()],
            ).reason
        except (Exception, SystemExit) as error:
            seen[name] = f"{type(error).__name__}: {error}"
        os.pwrite = real
    return comm.gather(seen)


def main(comm):
    size, leads = (1, True) if comm is None else (comm.size, comm.rank == 0)
    for kind in KINDS:
        for name, method in METHODS.items():
            options = {**TIMES, **method}
            model, state = sheet(kind, comm=comm, **SIZE)
            assert len(state.height) <= -(-model.grid.ny // size)
            sapfc.evolve(model, state, output=f"{kind}-{name}-{size}.h5", **options)
            half = f"half-{kind}-{name}-{{}}.h5"
            stop = [lambda state: state.time == 1]
            sapfc.evolve(model, state, output=half.format(size), observers=stop, **options)
            # Carry on what the launch before this one, on another number of ranks, left.
            for earlier in sys.argv[1:]:
                path = f"resumed-{kind}-{name}-{size}.h5"
                if leads:
                    shutil.copy(half.format(earlier), path)
                if comm is not None:
                    comm.barrier()
                sapfc.resume(path, observers=(), comm=comm)
    for name, configuration in CONFIGURATIONS.items():
        assert run(configuration, output=f"{name}-{size}.h5", comm=comm).converged
    options = {"until": 2, "every": 1, **METHODS["etd1"]}
    sapfc.evolve(*sheet(comm=comm, **SIZE), output=f"extended-{size}.h5", **options)
    sapfc.resume(f"extended-{size}.h5", until=3, comm=comm)
    small = {"frame_precision": "single", "frame_fields": ["height", "amplitudes"]}
    model, state = sheet(comm=comm, nx=11, ny=13)
    sapfc.evolve(model, state, output=f"reduced-{size}.h5", **options, **small)
    sapfc.resume(f"reduced-{size}.h5", until=3, comm=comm)
    for name in ("relax-dapfc", "seeded"):
        path = f"carried-{name}-{size}.h5"
        assert not run(CONFIGURATIONS[name], output=path, comm=comm, wall_limit=1e-9).converged
        sapfc.resume(path, comm=comm)
    if comm is not None:
        seen = failures(comm)
        if leads:
            print(json.dumps(seen))


if __name__ == "__main__":
    if launched_size() != 1:
        from mpi4py import MPI

        main(MPI.COMM_WORLD)
    else:
        main(None)
