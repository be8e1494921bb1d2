"""Whatever the file and the options, only a result or a SapfcError comes out.

Set SAPFC_FUZZ_EXAMPLES to run at length, with fresh random examples.
"""

import contextlib
import os

import numpy as np
import pytest
from height_map_files import HEIGHTS, as_gsf, as_npy, gwyddion, matrix, points
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import sapfc
from sapfc.io.height_map.surface import HeightMap

pytestmark = pytest.mark.filterwarnings("ignore::sapfc.errors.SapfcWarning")

AT_LENGTH = int(os.environ.get("SAPFC_FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=AT_LENGTH or 150,
    derandomize=not AT_LENGTH,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
GRID = sapfc.Grid(nx=8, ny=6, lx=12.5, ly=7.5)
FILES = [
    gwyddion().encode(),
    gwyddion(";").replace(".", ",").encode("utf-16"),
    matrix(",").encode(),
    ("x (um),y (um),z (nm)\n" + matrix(",", points())).encode(),
    matrix(" ", points()).encode(),
    (gwyddion() + "\n# Channel: Phase\n" + matrix()).encode(),
    b"h=3 w=5\npixel size=2e-7 m\nZ factor: 2 nm\n" + matrix().replace("\n", " ").encode(),
    b"\\Scan Size: 8 8 nm\n\\Aspect Ratio: 2:1\nData Size: 5 x 3\nz (nm)\n" + matrix("\n").encode(),
    as_gsf(),
    as_npy(HEIGHTS),
]
SNIPPETS = [*"\n\r\t ,;|\"'#%.-:=()[]0189eµ\0", "nan", "1e999", "e-320", "e300", "9" * 30, "#N/A"]
edits = st.tuples(
    st.integers(0, 400),
    st.integers(0, 12),
    st.sampled_from(SNIPPETS).map(str.encode) | st.binary(max_size=3),
)
anything = st.one_of(
    st.floats(),
    st.integers(),
    st.booleans(),
    st.text(max_size=3),
    st.lists(st.floats(), max_size=4),
)


def options(**sensible):
    """Sensible keywords, of which one may be replaced by any value of a TOML file."""
    odd = st.dictionaries(st.sampled_from(list(sensible)), anything, max_size=1)
    return st.builds(dict.__or__, st.fixed_dictionaries({}, optional=sensible), odd)


reading_options = options(
    size=st.just([5, 3]),
    unit=st.just("nm"),
    height_unit=st.just("Å"),
    missing=st.just(0),
    layout=st.sampled_from(["matrix", "xyz"]),
    decimal=st.sampled_from(".,"),
    channel=st.sampled_from([0, 1, "phase"]),
    shape=st.just([3, 5]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1251", "hex", "idna"]),
)
surface_options = options(
    crop=st.just([0, 0.6, 0.2, 1]),
    fill=st.just(True),
    level=st.sampled_from(["none", "mean", "plane", "parabola", "rows"]),
    scale=st.sampled_from(["fit", 1.5]),
    lattice_constant=st.just(7),
    height_scale=st.just(-2),
    max_slope=st.just(0.3),
    smooth=st.floats(0, 5),
    periodic=st.sampled_from(["blend", "mirror", "none"]),
    margin=st.floats(0, 0.5),
    leave_out=st.sampled_from(["raised", "sunken"]),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "map"


def read_and_use(path, content, reading):
    path.write_bytes(content)
    with contextlib.suppress(sapfc.SapfcError):
        scan = sapfc.read_height_map(path, **reading)
        assert scan.values.ndim == 2
        assert not np.isinf(scan.values).any()
        assert np.isfinite(scan.to_surface(GRID, scale="fit", fill=True, max_slope=0.3)).all()


@fuzz
@given(st.sampled_from(FILES), st.lists(edits, max_size=4), st.just({}) | reading_options)
def test_damaged_files(path, content, edits, reading):
    for position, deleted, inserted in edits:
        position %= len(content) + 1
        content = content[:position] + inserted + content[position + deleted :]
    read_and_use(path, content, reading)


@fuzz
@given(
    st.lists(st.sampled_from([*SNIPPETS, "1 2\n", "# Width: ", "x y z\n"])).map("".join) | st.text()
)
def test_arbitrary_text(path, text):
    read_and_use(path, text.encode(), {})


@fuzz
@given(
    arrays(
        float, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.floats(-1e300, 1e300)
    ),
    st.sampled_from([(" ", "."), (",", "."), ("\t", "."), (";", ","), (" ", ","), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_matrix_comes_back_exactly(path, values, marks, encoding):
    separator, decimal = marks
    path.write_bytes(matrix(separator, values).replace(".", decimal).encode(encoding))
    scan = sapfc.read_height_map(path, layout="matrix", decimal=decimal)
    np.testing.assert_array_equal(scan.values, values)


@fuzz
@given(
    st.just(HEIGHTS) | arrays(float, array_shapes(min_dims=2, max_dims=2)),
    st.just((12.5, 7.5)) | st.tuples(st.floats(0), st.floats(0)),
    surface_options,
)
def test_any_options_of_the_surface(values, size, keywords):
    with contextlib.suppress(sapfc.SapfcError):
        surface = HeightMap(values=values, size=size).to_surface(GRID, **keywords)
        assert surface.shape == GRID.shape
        assert np.isfinite(surface).all()
