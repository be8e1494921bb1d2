"""Whatever a configuration holds, only a result or a SapfcError comes out.

SAPFC_FUZZ_EXAMPLES=20000 makes a long search of it.
"""

import contextlib
import copy
import os
import tomllib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sapfc
from sapfc.config import read, schema
from sapfc.config.values import Kinds
from sapfc.runs.batch import Job
from sapfc.runs.cases import cases_of

pytestmark = pytest.mark.filterwarnings("ignore::sapfc.errors.SapfcWarning")

fuzz = settings(
    max_examples=int(os.environ.get("SAPFC_FUZZ_EXAMPLES", 150)),
    derandomize="SAPFC_FUZZ_EXAMPLES" not in os.environ,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

COMMON = """
title = "t"
material = {preset = "triangular", kappa = 0.2}
"""
TEXTS = [
    COMMON + text
    for text in (
        """
grid = {cells = [8, 5], spacing = 3}
model = {height_mobility = 1, strain = {times = [1], strains = [[[0, 0], [0, 0.01]]]}}
dislocations = [{x = 20, y = 10, burgers = ["a", 0]}, {x = 20, y = 40, burgers = ["-a", 0]}]
surface = [{kind = "bumps", height = [1, -1], width = 9},
           {kind = "mode", height = 1, waves = [1, 1]}]
prepare = {duration = 1, flat = true, pin = [0]}
evolve = {until = 1, every = 0.5, wall_limit = "1 h"}
""",
        """
grid = {size = ["4 a", 25.13], points = [32, 30]}
model = {kind = "spfc", density_mobility = 1}
crystal = {mean_density = 0.01, cells = [4, 2]}
grains = {kind = "polycrystal", count = 2, seed = 1, max_angle = "5 deg"}
surface = {kind = "rough", rms = 0.1, correlation_length = 9, seed = 1}
relax = {tol = 1e-3, max_evaluations = 9}
""",
        """
grid = {cells = [10, 6]}
ring = {count = 2, radius = 20, angle = 0.1, center = [30, 30]}
random_dislocations = {count = 2, seed = 0, min_distance = 9}
dipole = {separation = [0, 30]}
surface = [{kind = "gaussian_bump", aspect = 0.2, width = 9},
           {kind = "height_map", file = "h.npy", size = [9, 9], scale = "fit", smooth = 3}]
evolve = {until = 1, method = "etd1", dt = 0.5, times = [0.5], pin = true}
""",
    )
]

TABLES = [
    table
    for entry in schema.TABLES.values()
    for table in (entry.tables.values() if isinstance(entry, Kinds) else [entry])
]
KEYS = sorted({"kind", *schema.TABLES, *(key for table in TABLES for key in table.keys)})
WORDS = [
    *schema.SURFACE.tables,
    *schema.GRAINS.tables,
    "spfc",
    "honeycomb",
    "small-slope",
    "etdrk2",
]
EXTREMES = [
    0,
    1e-320,
    1e-200,
    1e-30,
    1e-12,
    1e12,
    1e30,
    -1e30,
    1e200,
    1.7e308,
    -1e300,
    2**63,
    10**400,
    np.nan,
    np.inf,
]

numbers = st.integers(-3, 12) | st.floats(-50, 50) | st.sampled_from(EXTREMES)
words = st.sampled_from([*WORDS, "2 a", "-a", "1e999 a", "5 deg", "h.npy", ".", "a" * 300])
values = st.recursive(
    numbers | words | st.booleans() | st.text(max_size=5) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=6,
)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_map(tmp_path):
    np.save(tmp_path / "h.npy", np.random.default_rng(0).random((16, 16)) / 10)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def attempt(source):
    with contextlib.suppress(sapfc.SapfcError):
        job = Job(read(source))
        if job.builder.grid.nx * job.builder.grid.ny <= 100**2:
            model = job.builder.model()
            state = job.builder.state(model)
            fields = state.density if state.amplitudes is None else state.amplitudes
            assert np.isfinite(fields).all()
            assert np.isfinite(state.height).all()


@pytest.mark.parametrize("text", TEXTS, ids=["amplitudes", "atoms", "seeds"])
def test_the_samples_are_valid(text):
    builder = Job(read(tomllib.loads(text))).builder
    assert np.ptp(builder.state(builder.model()).height) > 0


@fuzz
@given(st.sampled_from(TEXTS), st.data())
def test_changed_values(text, data):
    tables = tomllib.loads(text)
    for _ in range(data.draw(st.integers(1, 2))):
        options = list(places(tables))
        node, key = options[data.draw(st.integers(0, len(options) - 1))]
        change = data.draw(st.sampled_from(["number", "number", "value", "remove", "add"]))
        if change == "remove":
            del node[key]
        elif change == "add" and isinstance(node, dict):
            near = sorted({k for table in TABLES if key in table.keys for k in table.keys}) or KEYS
            node[data.draw(st.sampled_from(near))] = data.draw(numbers | values)
        else:
            node[key] = data.draw(numbers if change == "number" else values)
    before = copy.deepcopy(tables)
    attempt(tables)
    assert repr(tables) == repr(before)


@fuzz
@given(
    text=st.sampled_from(TEXTS),
    place=st.floats(0, 1),
    cut=st.integers(0, 9),
    junk=st.binary(max_size=6),
)
def test_changed_bytes(tmp_path, text, place, cut, junk):
    start = int(place * len(text))
    (tmp_path / "a.toml").write_bytes(text.encode()[:start] + junk + text.encode()[start + cut :])
    attempt(tmp_path / "a.toml")


paths = st.lists(st.sampled_from([*KEYS, *schema.TABLES, "0", "1", ""]), min_size=1, max_size=3)


@fuzz
@given(text=st.sampled_from(TEXTS), axes=st.dictionaries(paths.map(".".join), values, max_size=2))
def test_sweep_tables(tmp_path, text, axes):
    with contextlib.suppress(sapfc.SapfcError):
        assert cases_of(read(tomllib.loads(text)), axes, tmp_path)
