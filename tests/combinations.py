"""Random combinations of features, each against its plainest equivalent.

`python tests/combinations.py FIRST LAST` checks the draws with those seeds, and lists each that
fails. A draw is described twice, for Python and for a configuration, to test both routes.
"""

import collections
import itertools
import json
import os
import sys
import tempfile
import traceback
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np

import sapfc
from sapfc import loads
from sapfc.io.run_file.stored import RunFile
from sapfc.runs.branching import Branch
from sapfc.runs.stops import Stops

UNTIL, EVERY, DT, LEVEL = 3.0, 1.0, 0.05, 0.1
COEFFICIENTS = {"A": 0.9, "B": -0.12, "C": 0.8, "D": 1.1, "kappa": 0.4}
INTERFACE = {"stacking": [4e-4, -1e-4], "distance": 6.2, "stiffness": 4e-3}
STACK = {"angles": [0, 0, 0], "interfaces": [INTERFACE, INTERFACE | {"stiffness": 7e-3}]}
LAYER = {"lattice_constant": 2.5, "young_modulus": 200}
LAYERS = {"bilayer": 2, "stack": 3}
RAMP = {"times": [0.4, 2.6], "strains": [[[0.002, 0], [0, 0]], [[0.002, 0], [0, 0.006]]]}
# Each is a share of the distance that the field moves in the run.
MARGINS = {"adaptive": 0.01, "etdrk2": 0.02, "etd1": 0.1, "relax": 0.01, "quasistatic": 0.01}
MODELS = {"sapfc": sapfc.SAPFC, "spfc": sapfc.SPFC, "elastic": sapfc.ElasticSheet}
SINGLE, STENCIL = 0.01, 0.03


@dataclass(frozen=True)
class Draw:
    kind: str
    layers: str
    options: dict
    loads: list
    stress: list | None
    method: str
    precision: str
    derivatives: str
    temperature: float
    route: str
    course: str
    stop_at: int


def _grid(kind):
    box = sapfc.Grid.from_cells(2, 1) if kind == "spfc" else sapfc.Grid.from_cells(5, 3)
    nx, ny = (24, 20) if kind == "spfc" else (16, 15)
    return sapfc.Grid(nx=nx, ny=ny, lx=box.lx, ly=box.ly)


def draw(seed):
    random = np.random.default_rng([28, seed])

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    kind = one_of("sapfc", "sapfc", "sapfc", "spfc", "bilayer", "elastic", "elastic", "stack")
    method = one_of("adaptive", "adaptive", "etd1", "etdrk2", "relax", "quasistatic")
    options = {"height_mobility": one_of(2.3, 2.3, 2.3, 0)}
    if kind == "sapfc":
        options["force"] = one_of("paper", "variational")
        options["amplitude_mobility"] = 0.7
        options["mean_density_mobility"] = one_of(0, 0, 0, 0.6)
    layers = one_of("elastic", "amplitudes") if kind == "stack" else ""
    if kind in ("sapfc", "elastic"):
        constant = [[0.004, 0.001], [0.001, 0.002]]
        options |= one_of(
            {}, {"strain": constant}, {"strain": constant if method == "relax" else RAMP}
        )
    is_timed, is_fixed = method != "relax", method.startswith("etd")
    stresses = [[2e-4, None], [None, None]], [[2e-4, 0], [0, 1e-4]]
    can_use_stencils = kind in ("sapfc", "bilayer") or layers == "amplitudes"
    can_use_stencils &= not options.get("mean_density_mobility")
    is_dynamic = is_timed and method != "quasistatic"
    can_use_stencils &= is_dynamic
    return Draw(
        kind=kind,
        layers=layers,
        options=options,
        loads=_loads(one_of, kind, options["height_mobility"], is_timed, is_dynamic),
        stress=one_of(None, None, None, *stresses) if kind not in LAYERS else None,
        method=method,
        precision=one_of("double", "single") if is_dynamic else "double",
        derivatives=one_of("spectral", "spectral", "stencil") if can_use_stencils else "spectral",
        # A stack has units, so its temperature is in kelvin. Both are about the same energy.
        temperature=one_of(0, 0.03 if kind == "stack" else 3e-7) if is_fixed else 0,
        route=one_of("python", "toml"),
        course=one_of("unbroken", "resumed", "branched"),
        stop_at=one_of(2, 5, 9),
    )


def _loads(one_of, kind, moves, is_timed, is_dynamic):
    """Tables of a configuration. A substrate comes first, so that a steady state exists."""

    def maybe_moving(*values):
        path = {"times": [0.2, 1.3, 1.5, 2.7], "values": list(values)}
        return one_of(values[1], path) if is_timed else values[1]

    size, box = 12 if kind == "spfc" else 36, _grid(kind)
    spot = {
        "kind": "disc",
        "radius": 0.25 * size,
        "center": [0.45 * size, 0.5 * size],
        "edge": size / 2,
    }
    wavy = {"kind": "mode", "height": 0.2}
    substrate = one_of(
        {"kind": "foundation", "stiffness": 6e-3, "surface": wavy},
        {"kind": "foundation", "stiffness": 2e-2, "where": spot},
        {
            "kind": "adhesion",
            "energy": 6e-3,
            "distance": 6,
            "surface": {"kind": "flat", "height": -6.2},
        },
    )
    push = one_of(
        None,
        {"kind": "pressure", "p": maybe_moving(1e-4, 3e-4, -2e-4, 4e-4), "where": spot},
        {"kind": "pressure", "volume": box.lx * box.ly * (LEVEL + 0.2 * ("energy" in substrate))},
    )
    tips = [
        [0.3 * size + x, 0.4 * size, z] for x, z in ((0, 0.1), (0.3, -0.3), (0.3, -0.1), (1, -0.4))
    ]
    tip = {"kind": "indenter", "radius": 14, "position": maybe_moving(*tips), "stiffness": 5e-3}
    shifts = maybe_moving([0.1, 0], [0.2, -0.1], [0.1, 0.1], [0.3, 0.2])
    grip = {"kind": "grip", "stiffness": 0.03, "displacement": shifts, "where": spot}
    clamp = {"kind": "clamp", "where": spot}
    tables = one_of([substrate, push, one_of(None, tip)], [] if is_dynamic else [substrate])
    tables = [x for x in [*(tables if moves else []), one_of(None, None, grip, clamp)] if x]
    if kind in LAYERS:
        tables = [x | {"layer": one_of(0, 1, -1) if x is grip else 0} for x in tables]
    return tables


def _load(grid, kind, where=None, surface=None, **table):
    table = {k: loads.Path(**x) if isinstance(x, dict) else x for k, x in table.items()}
    if where:
        spot = loads.disc(grid, **{k: x for k, x in where.items() if k != "kind"})
        if kind in ("pressure", "clamp"):
            table["where"] = spot
        else:
            table["stiffness"] *= spot
    if surface:
        is_flat, height = surface["kind"] == "flat", surface["height"]
        table["surface"] = height if is_flat else sapfc.surfaces.mode(grid, height=height)
    return getattr(loads, kind.title())(**table)


def in_python(case):
    grid, material = _grid(case.kind), sapfc.Material(**COEFFICIENTS)
    options = case.options | {"loads": [_load(grid, **table) for table in case.loads]}
    if isinstance(options.get("strain"), dict):
        options["strain"] = sapfc.StrainPath(**options["strain"])
    if case.kind == "bilayer":
        model = sapfc.Bilayer(grid, material, sapfc.Interface(**INTERFACE), **options)
    elif case.kind == "stack":
        scales = sapfc.units.calibrate(**LAYER, bending_stiffness=1, material=material)
        layers = [replace(scales, material=material)] * 3
        interfaces = [sapfc.Interface(**x) for x in STACK["interfaces"]]
        options |= {"angles": STACK["angles"], "interfaces": interfaces, "kind": case.layers}
        model = sapfc.Stack(grid, layers, **options)
    else:
        model = MODELS[case.kind](grid, material, **options)
    level, ripple = (table["height"] for table in _surface(case))
    return model, model.crystal(
        height=level + sapfc.surfaces.mode(grid, height=ripple, waves=(1, 1))
    )


def _surface(case):
    level = LEVEL + INTERFACE["distance"] / 2 * (LAYERS.get(case.kind, 1) - 1)
    ripple = 0.15 if case.kind == "spfc" else 0.4
    return [{"kind": "flat", "height": level}, {"kind": "mode", "height": ripple, "waves": [1, 1]}]


def stage(case, **changes):
    """The options of evolve or relax."""
    options = {} if case.stress is None else {"stress": case.stress}
    if case.method == "relax":
        return options | {"tol": 1e-9} | changes
    options |= {"until": UNTIL, "every": EVERY, "method": case.method}
    options |= {"precision": case.precision, "derivatives": case.derivatives}
    options |= {"adaptive": {"rtol": 1e-4}, "quasistatic": {"tol": 1e-9}}.get(
        case.method, {"dt": DT}
    )
    options |= {"temperature": case.temperature, "seed": 5} if case.temperature else {}
    return options | changes


def in_toml(case):
    def written(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{k} = {written(x)}" for k, x in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return json.dumps("kept" if value is None else value)

    grid = _grid(case.kind)
    tables = {
        "material": COEFFICIENTS,
        "grid": {"size": [grid.lx, grid.ly], "points": [grid.nx, grid.ny]},
        "model": {"kind": case.kind, **case.options},
        "surface": _surface(case),
        "loads": case.loads,
        "relax" if case.method == "relax" else "evolve": stage(case),
        **({"bilayer": {"interface": INTERFACE}} if case.kind == "bilayer" else {}),
    }
    if case.kind == "stack":
        layer = tables.pop("material") | LAYER
        tables["stack"] = STACK | {"layers": [layer] * 3, "kind": case.layers}
    return "".join(f"{name} = {written(table)}\n" for name, table in tables.items())


def as_drawn(case):
    """The result of the draw's own route and course."""
    polls, poll = itertools.count(1), Stops.poll

    def interrupted(stops):
        is_due = case.course == "resumed" and next(polls) == case.stop_at
        return ("stopped by the test", False) if is_due else poll(stops)

    with mock.patch.object(Stops, "poll", interrupted):
        if case.route == "toml":
            Path("sheet.toml").write_text(in_toml(case))
            result = sapfc.run("sheet.toml", output="sheet.h5", overwrite=True)
        else:
            result = _solver(case)(
                *in_python(case), **stage(case), output="sheet.h5", overwrite=True
            )
    if case.course == "resumed":
        return sapfc.resume("sheet.h5")
    if case.course == "branched":
        frame = 0 if case.method == "relax" else 1
        branch = Branch(Path("sheet.h5"), frame, {}, None, threads=None, comm=None)
        return branch.run("branch.h5", overwrite=True, progress=False, wall_limit=None)
    return result


def _solver(case):
    return sapfc.relax if case.method == "relax" else sapfc.evolve


def plainest(case, model, start):
    """In double precision and with spectral derivatives; if cold, by another method."""
    if case.temperature:
        return sapfc.evolve(model, start, **stage(case, precision="double", derivatives="spectral"))
    if case.method == "quasistatic":
        return sapfc.relax(model, replace(start, time=UNTIL), stress=case.stress, tol=1e-9)
    options = {"stress": case.stress, "until": 1e6 if case.method == "relax" else UNTIL}
    options |= {"method": "etdrk2", "dt": DT / 5} if case.method == "adaptive" else {"rtol": 1e-6}
    return sapfc.evolve(model, start, **options)


def observed(case, result):
    """What is compared. A steady state may lie anywhere along its neutral modes."""
    model, state = result.model, result.state
    found = {"height": state.height, "stress": model.mean_stress(state)}
    if case.method in ("relax", "quasistatic"):
        return found | {"energy": np.array(model.energy(state).total)}
    crystal = state.fields[next(iter(model.fields()))]
    return found | {"crystal": crystal, "lattice": model.wave_vectors(state.time)}


def compare(case, first, second, start, margin, what):
    """Each quantity agrees to within `margin` of its change since the start."""
    ours, theirs, before = (observed(case, result) for result in (first, second, start))
    rounding = 1e-5 if case.precision == "single" else 1e-7
    for name, value in theirs.items():
        moved, error = np.abs(value - before[name]).max(), np.abs(ours[name] - value).max()
        allowed = margin * moved + rounding * max(np.abs(value).max(), 0.1)
        assert error <= allowed, f"{name} is {error:.2g} from {what}, and moved {moved:.2g}: {case}"


def check(seed):
    """Check one draw. Returns "agrees", or the refusal."""
    case = draw(seed)
    with warnings.catch_warnings():
        # These sheets are too small for their grids to be called resolved.
        warnings.filterwarnings("ignore", ".*(does not resolve|too late)", sapfc.SapfcWarning)
        try:
            model, start = in_python(case)
            direct = _solver(case)(model, start, **stage(case))
        except sapfc.InputError as refusal:
            try:
                as_drawn(case)
            except sapfc.InputError:
                return f"refused: {refusal}"
            raise AssertionError(f"Only the direct call is refused: {case}") from refusal
        found = as_drawn(case)
        assert found.converged, f"{found.reason}: {case}"
        began = mock.Mock(model=model, state=start)
        margin = MARGINS[case.method] + SINGLE * (case.precision == "single")
        if case.course == "branched" and case.temperature:
            _check_fresh_noise(case, model, found)
        else:
            is_exact = case.course != "branched" and case.method != "relax"
            compare(case, found, direct, began, 0 if is_exact else margin, "the direct call")
        # The fields have a kink at a clamp, where the two kinds of derivative differ more.
        has_kink = any(table["kind"] == "clamp" for table in case.loads)
        margin += STENCIL * (case.derivatives == "stencil") * (1 + 2 * has_kink)
        compare(case, direct, plainest(case, model, start), began, margin, "the plainest run")
        _check_volume(case, found)
    return "agrees"


def _check_fresh_noise(case, model, branch):
    """A warm branch is the run that Python makes from the same frame."""
    parent = sapfc.load("sheet.h5")
    frame = mock.Mock(model=parent.model_at(1), state=parent[1])
    if case.stress is None:
        seed = RunFile(Path("branch.h5")).options.seed
        again = sapfc.evolve(model, frame.state, **stage(case, seed=seed))
        compare(case, branch, again, frame, 0, "the same run from Python")
    if isinstance(case.options.get("strain"), dict) and not (case.stress and case.stress[1][1]):
        assert np.isclose(sapfc.load("branch.h5").strain[-1, 1, 1], RAMP["strains"][-1][1][1]), case


def _check_volume(case, result):
    volume = next((table["volume"] for table in case.loads if "volume" in table), None)
    if volume is not None:
        model, substrate = result.model, result.model.loads[0]
        rest = substrate.surface + getattr(substrate, "distance", 0)
        lowest = result.state.height.reshape(-1, *model.grid.shape)[0]
        found = np.mean(lowest - rest) * model.grid.lx * model.grid.ly
        assert abs(found / volume - 1) < 1e-3, f"The volume is {found:g}, not {volume:g}: {case}"


if __name__ == "__main__":
    warnings.simplefilter("error", sapfc.SapfcWarning)
    outcomes = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for number in range(int(sys.argv[1]), int(sys.argv[2])):
            try:
                outcomes[check(number)[:100]] += 1
            except Exception:
                outcomes["failed"] += 1
                print(number, traceback.format_exc(limit=0).strip(), flush=True)
    print(*(f"{count:6} {outcome}" for outcome, count in outcomes.most_common()), sep="\n")
    sys.exit(bool(outcomes["failed"]))
