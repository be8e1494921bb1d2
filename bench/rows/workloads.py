"""The errors of whole runs, and the evaluations of relaxations."""

import dataclasses
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tasks
from problems import BOTH, CORES, STIFF_DIPOLES, density_with_cores, run, wrinkle
from rivals.release import Release

import sapfc

from .common import Row

_BUDGET = 4000


def errors() -> Iterator[Row]:
    (fast, evaluations), (tight, _) = wrinkle(**BOTH), wrinkle(rtol=1e-4)
    yield Row(
        "error of the wrinkling sheet with both options: rms of h, over its range",
        100 * np.sqrt(np.mean((fast.height - tight.height) ** 2)) / np.ptp(tight.height),
        "%",
        f"{evaluations} evaluations, against the default arithmetic at `rtol=1e-4`",
        at_most=0.2,
    )
    problem = STIFF_DIPOLES["standard"]
    finer = dataclasses.replace(problem.model.grid, nx=192, ny=192)
    converged, _ = run(
        *sapfc.resample(problem.model, problem.start, finer), problem.duration, rtol=1e-4
    )
    for name, options, target in (("", {}, None), (" with both options", BOTH, 0.2)):
        state, evaluations = problem.solve(**options)
        error = np.abs(state.height - converged.height[::2, ::2]).max() / np.ptp(converged.height)
        detail = f"{evaluations} evaluations, against twice the points at `rtol=1e-4`"
        yield Row(
            f"largest error of the stiff dipole{name}", 100 * error, "%", detail, at_most=target
        )


def relaxations() -> Iterator[Row]:
    counts = {}
    with tempfile.TemporaryDirectory() as folder, Release("0.1.0") as release:
        for name in CORES:
            model, state, pins = density_with_cores(name)
            plain = (
                model.parameters()["grid"],
                {key: getattr(model.material, key) for key in ("A", "B", "C", "D", "kappa")},
                model.height_mobility,
                {"density": state.density, "height": state.height},
                [{"x": pin.x, "y": pin.y, "burgers": pin.burgers} for pin in pins],
            )
            (path := Path(folder) / name).write_bytes(pickle.dumps(plain))
            task = "relaxation", str(path), _BUDGET
            counts[name] = tasks.contender(*task)(), release.contender(*task)()
    ours, theirs = np.sum(list(counts.values()), axis=0)
    yield Row(
        "evaluations of `relax` on six sPFC sheets with cores, over those of 0.1.0",
        100 * ours / theirs,
        "%",
        "; ".join(
            f"{name}: {new} for {f'over {_BUDGET}' if old >= _BUDGET else int(old)}"
            for name, (new, old) in counts.items()
        ),
        at_most=33.3,
    )
