"""Every way of saving one map gives that map, or a message that names the cause."""

import io
from pathlib import Path

import numpy as np
import pytest
from height_map_files import HEIGHTS, as_gsf, as_npy, gwyddion, matrix, points

import sapfc
from sapfc import FileError, InputError, SapfcWarning

DATA = Path(__file__).resolve().parents[4] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the public scans are not in {DATA}")
SIZE = (12.5e-6, 7.5e-6)


def assert_is_the_scan(height_map):
    np.testing.assert_allclose(height_map.values, HEIGHTS * 1e-9, rtol=1e-7)
    np.testing.assert_allclose(height_map.size, SIZE, rtol=1e-12)
    assert height_map.unit == height_map.height_unit == "m"


@needs_data
def test_public_afm_scan():
    scan = sapfc.read_height_map(DATA / "matrix-3.txt")
    np.testing.assert_array_equal(scan.values, np.loadtxt(DATA / "matrix-3.txt", encoding="utf-8"))
    assert scan.values.shape == (256, 256)
    assert (scan.values.min(), scan.values.max()) == (-1.6861e-7, 2.4022e-7)
    np.testing.assert_allclose(scan.size, (10e-6, 10e-6))


@needs_data
def test_levelling_the_rough_public_scan_on_its_background_leaves_no_streak():
    scan, grid = (
        sapfc.read_height_map(DATA / "matrix-3.txt"),
        sapfc.Grid(nx=256, ny=256, lx=9, ly=9),
    )
    jumps = [
        np.diff(
            scan.to_surface(grid, scale="fit", level="rows", periodic="none", **options), axis=0
        )
        for options in ({}, {"leave_out": "raised"})
    ]
    plain, masked = (np.abs(jump).mean(axis=1).max() for jump in jumps)
    assert masked < 2 * plain


@needs_data
@pytest.mark.parametrize("language", ["english", "german"])
def test_public_gwyddion_exports(language):
    path = DATA / f"gwyddion-export-{language}.txt"
    scan = sapfc.read_height_map(path)
    assert scan.values.shape == (4, 3)
    np.testing.assert_array_equal(scan.values, np.loadtxt(path, encoding="utf-8"))
    np.testing.assert_allclose(scan.size, (12.34e-6, 5678.9e-9))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert_is_the_scan(read(gwyddion().replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize("micro", ["\u00b5m", "\u03bcm", "um", "microns", "Âµm", "мкм"])
def test_spellings_of_micrometre(read, micro):
    assert_is_the_scan(read(gwyddion().replace("µm", micro)))


@pytest.mark.parametrize(
    "names",
    [
        ("Kanal", "Breite", "Höhe", "Werteinheiten"),
        ("Canal ", "Largeur ", "Hauteur ", "Unités "),
        ("Kanava", "Leveys", "Korkeus", "Yksiköt"),
        ("채널", "너비", "높이", "단위"),
    ],
)
def test_headers_in_other_languages(read, names):
    assert_is_the_scan(read(gwyddion(names=names)))


def test_a_garbled_unit_asks_for_the_encoding(read):
    content = gwyddion().replace("µm", "мкм").encode("cp1251")
    with pytest.raises(FileError, match="encoding"):
        read(content)
    assert_is_the_scan(read(content, encoding="cp1251"))


@pytest.mark.parametrize("separator", [" ", "   ", "\t", ",", ", ", ";", " ; ", "|"])
@pytest.mark.parametrize("end", ["", "separator"])
def test_separators(read, separator, end):
    text = matrix(separator).replace("\n", f"{separator}\n" if end else "\n")
    np.testing.assert_array_equal(read(text).values, HEIGHTS)


@pytest.mark.parametrize("separator", [" ", "\t", ";"])
def test_decimal_commas(read, separator):
    assert_is_the_scan(read(gwyddion(separator).replace(".", ",")))


@pytest.mark.parametrize(
    "text",
    [
        '"1,5","-2"\n"1.234,5","4"\n',
        "1.5;−2\n1,234.5;4\n",
        "1,5\t-2\n1\u202f234,5\t+4\n",
        "Sample 7, second scan\n\n1.5D0 -2.0D+00\n\n1.2345d3 4 # drift\nEnd of data\n\x1a",
        "sep=;\nleft;right\n1.5;-2;;\n1'234.5;4;;\n;;;\n",
    ],
)
def test_spellings_of_numbers_and_surroundings(read, text):
    np.testing.assert_array_equal(read(text).values, [[1.5, -2], [1234.5, 4]])


def test_an_ambiguous_comma_needs_the_option(read):
    text = "1,234;2,500\n3,100;4,000\n"
    with pytest.raises(FileError, match=r"'1,234' on line 1.*decimal="):
        read(text)
    assert read(text, decimal=",").values[0, 0] == 1.234
    assert read(text, decimal=".").values[0, 0] == 1234
    with pytest.raises(FileError, match="decimals or thousands"):
        read(gwyddion().replace("12.5 µm", "12,500 µm"))


@pytest.mark.parametrize("hole", ["", "nan", "NaN", "#N/A", "-1.#IND", "inf", "-", "-9999"])
@pytest.mark.parametrize("place", [(0, 0), (1, 2), (2, 4)])
def test_holes_are_reported(read, hole, place):
    cells = HEIGHTS.astype(str)
    cells[place] = hole
    with pytest.warns(SapfcWarning, match=rf"1 of 15 heights missing.*\[{place[0]}, {place[1]}\]"):
        scan = read("\n".join(map("\t".join, cells)), missing=-9999)
    assert np.argwhere(scan.holes).tolist() == [list(place)]
    np.testing.assert_array_equal(scan.values[~scan.holes], HEIGHTS[~scan.holes])


@pytest.mark.parametrize(
    "header",
    [
        "x (µm),y (µm),z (nm)",
        "# X [um] Y [um] Height [nm]",
        "x_um,y_um,z_nm",
        "x（µm）,y（µm）,z（nm）",
        "x,y,z\nµm,µm,nm",
        "# Lateral units: µm\n# Value units: nm",
    ],
)
def test_points_in_any_order(read, header):
    rows = np.random.default_rng(0).permutation(points())
    assert_is_the_scan(read(f"{header}\n{matrix(',', rows)}"))


def test_named_columns_are_found_among_others(read):
    x, y, z = points().T
    assert_is_the_scan(read("n\tz/nm\ty/um\tx/um\n" + matrix("\t", np.c_[range(15), z, y, x])))


def test_points_beside_a_column_of_remarks(read):
    rows = matrix(",", points()).replace("\n", ",looks good\n")
    assert_is_the_scan(read("x/um,y/um,z/nm,remark\n" + rows))
    with pytest.raises(FileError, match="column 4 holds text"):
        read(rows)


def test_points_with_rounded_coordinates_and_a_gap(read):
    rows = points() / [7.5, 7.5, 1]
    rows[:, :2] = rows[:, :2].round(3)
    with pytest.warns(SapfcWarning, match=r"\[1, 2\]"):
        scan = read(matrix(" ", np.delete(rows, 7, axis=0)))
    np.testing.assert_allclose(scan.size, (5 / 3, 1), rtol=2e-3)
    np.testing.assert_array_equal(scan.values[~scan.holes], np.delete(HEIGHTS, 7))


def test_three_columns_that_are_no_raster(read):
    values = np.random.default_rng(1).random((20, 3))
    with pytest.raises(FileError, match=r"raster.*layout='matrix'"):
        read(matrix(" ", values))
    np.testing.assert_array_equal(read(matrix(" ", values), layout="matrix").values, values)


def test_labels_round_a_matrix(read):
    framed = np.block([[np.nan, 2.5 * np.arange(5)], [2.5 * np.arange(3)[:, None], HEIGHTS]])
    with pytest.warns(SapfcWarning, match="labels"):
        assert_is_the_scan(read(matrix(",", framed)[3:], unit="um", height_unit="nm"))
    numbered = "0,1,2,3,4\n" + matrix(",")
    with pytest.warns(SapfcWarning, match="first row"):
        np.testing.assert_array_equal(read(numbered).values, HEIGHTS)
    assert read(numbered, layout="matrix").values.shape == (4, 5)


@pytest.mark.parametrize("title", ["", "a", "ab", "abµ"])
def test_gsf_with_each_length_of_padding(read, title):
    assert_is_the_scan(read(as_gsf(title)))


@pytest.mark.parametrize(
    "array", [HEIGHTS, np.asfortranarray(HEIGHTS), HEIGHTS.astype(">f4"), HEIGHTS[None], points()]
)
def test_npy(read, array):
    assert_is_the_scan(read(as_npy(array), size=[12.5, 7.5], unit="µm", height_unit="nm"))


@pytest.mark.parametrize("absent", [b"XReal", b"YReal"])
def test_gsf_with_one_side_has_square_pixels(read, absent):
    with pytest.warns(SapfcWarning, match=f"no {absent.decode()}.*square"):
        assert_is_the_scan(read(as_gsf().replace(absent, b"Other")))


def test_what_a_file_leaves_unsaid_stays_unknown(read):
    scan = read(matrix())
    assert (scan.size, scan.unit, scan.height_unit) == ((5, 3), "pixel", None)
    assert read(matrix(), size=(50, 30)).size == (50, 30)
    np.testing.assert_allclose(
        read(gwyddion().replace("7500 nm", "7.5 µm"), size=(2, 1)).size, (2e-6, 1e-6)
    )


def npz():
    stream = io.BytesIO()
    np.savez(stream, HEIGHTS)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("1 2 3 4\n", "at least two"),
        ("1 2 3 4\n5 6 7\n", "line 2 has 3 values"),
        ("1 x\n3 4\n5 6\n", r"'x' \(line 1, column 2\)"),
        ("1 2\n3 4\n5 6O\n", r"'6O' \(line 3"),
        ("1 2\n3 4_0\n5 6\n", "'4_0'"),
        ("1,5;2\n3;4.25\n", "not a number like the others"),
        ("1;2\n;\n3;4\n", "line 2 has separators but no values"),
        ("about 1,2,3\n4,5,6\n", "'about 1'"),
        (matrix(",", points()[:, :2]), "2 of the three columns"),
        (matrix(",", points()).replace("0.0", "", 1), "point 1 has no x"),
        ("nan nan\nnan nan\n", "every height is missing"),
        (gwyddion().replace("units: nm", "units: V"), "'V'.*height channel"),
        (gwyddion().replace("12.5", "-1"), "side as '-1"),
        (matrix(" ", np.vstack([points(), [0, 0, 99]])), "two heights at x = 0, y = 0"),
        (matrix(" ", np.c_[points(), range(15)]), "layout='xyz'"),
        (as_gsf()[:-4], "cut short"),
        (as_gsf().replace(b"XRes = 5", b"XRes = 9e17"), "cut short"),
        (as_gsf().replace(b"\n", b"\r\n"), "binary mode"),
        (as_npy(HEIGHTS)[:-1], "takes 120 bytes"),
        (as_npy(HEIGHTS.astype(object)), "object"),
        (as_npy(HEIGHTS * 1j), "complex"),
        (as_npy(np.zeros((2, 3, 4))), r"\(2, 3, 4\)"),
        (npz(), "npz"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_bad_files_are_refused_by_name_and_cause(read, content, cause):
    with pytest.raises(FileError, match=f"map.dat.*{cause}"):
        read(content)


def test_a_file_too_large_for_the_memory(read, monkeypatch):
    monkeypatch.setattr("sapfc._engine.machine.memory.available_memory", lambda: 10**6)
    assert read(matrix() * 10).values.shape == (30, 5)
    with pytest.raises(FileError, match="GB of memory"):
        read(matrix() * 1000)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FileError, match="No such file"):
        sapfc.read_height_map(tmp_path / "absent.txt")
    with pytest.raises(FileError, match="not a regular file"):
        sapfc.read_height_map(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "inch"},
        {"size": (1, -1)},
        {"layout": "xzy"},
        {"encoding": "x"},
        {"missing": "-"},
        {"channel": -1},
        {"channel": 0.5},
        {"shape": (15,)},
        {"shape": (2.5, 6)},
    ],
)
def test_bad_options(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(matrix(), **options)
