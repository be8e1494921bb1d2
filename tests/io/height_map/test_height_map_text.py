"""Headers are obeyed or quoted, blocks are channels, and lists take their stated shape."""

import numpy as np
import pytest
from height_map_files import as_gsf, as_npy, gwyddion, matrix

from sapfc import FileError, SapfcWarning

Z = np.array(
    [
        [1.5, 2.25, 3, 2.5, 1.75],
        [2, 4.5, 6.25, 4, 2.25],
        [1.25, 3.5, 5, 3.25, 1.5],
        [0.5, 1.75, 2.5, 2, 1],
    ]
)
PHASE = 10 * Z + 40
ROWS, PHASE_ROWS = matrix("\t", Z), matrix("\t", PHASE)
LINE, COLUMN = matrix(" ", Z.reshape(1, -1)), matrix("\n", Z)
SIZE = "Width: 500 nm\nHeight: 400 nm\n"


def points(step, *heights, separator="\t"):
    y, x = step * np.indices(Z.shape)
    return matrix(separator, np.stack([x, y, *(heights or [Z])], axis=-1).reshape(Z.size, -1))


def assert_is(scan, height=1e-9, size=(5e-7, 4e-7), values=Z):
    np.testing.assert_allclose(scan.values, values * (height or 1), rtol=1e-12)
    np.testing.assert_allclose(scan.size, size, rtol=1e-12)
    assert (scan.unit, scan.height_unit) == ("m", "m" if height else None)


@pytest.mark.parametrize("tabs", ["\t", "\t\t", "   ", " \t "])
@pytest.mark.parametrize("below", ["\t", "\t\t"])
def test_names_separated_otherwise_than_the_numbers(read, tabs, below):
    text = tabs.join(["X[nm]", "Y[nm]", "Z[Å]"]) + "\n\n" + points(10, separator=below)
    assert_is(read(text), 1e-10, (5e-8, 4e-8))


def test_a_pixel_size_and_a_conversion_from_radians(read):
    header = "h=4 w=5\npixel size=2e-007 m\ndata unit=rad\nheight conversion factor (-> m)=4e-008\n"
    scan = read(header + matrix(" ", Z))
    assert_is(scan, 4e-8, (1e-6, 8e-7))
    assert scan.values.std() == pytest.approx(5.63e-8, rel=1e-3)
    assert_is(read(header.replace("rad", "m") + LINE), 1, (1e-6, 8e-7))
    assert_is(read(header + ROWS, height_unit="nm"), 1e-9, (1e-6, 8e-7))


@pytest.mark.parametrize(
    "text",
    [
        "Data Size:\t5 x 4\nSurface Size:\t0.5000 x 0.4000\nX Unit:\tMicroMeter\n"
        "Y Unit:\tMicroMeter\nZ Unit:\tNanoMeter\n\nX\tY\tZ\n" + points(0.1),
        "# File Format = ASCII\n# x-pixels = 5\n# y-pixels = 4\n# x-length = 500\n"
        "# y-length = 400\n# x-offset = 0\n# y-offset = 0\n# z-unit = nm\n# Start of Data:\n"
        + ROWS,
        "Image Width : 5\nImage Height : 4\n\nReal Width : 0.50 μm\nReal Height : 0.40 μm\n"
        "Z Unit : nm\n\n" + LINE,
        "# File Format = ASCII\n# x-length = 500\n# y-length = 400\n# Bit2nm = 0.25\n"
        + matrix(" ", 4 * Z),
        "WSxM file copyright UAM\nWSxM ASCII Matrix file\nX Amplitude: 500 nm\n"
        "Y Amplitude: 0.4 µm\nZ Amplitude: 5.75 nm\n" + ROWS,
        '"XY Calibration","0.1","um"\n"Horizontal","5"\n"Vertical","4"\n"Unit","nm"\n"Height"\n'
        + matrix(",", Z),
        "File Format = ASCII\nNX = 5\nNY = 4\nScale X = 0.1\nScale Y = 0.1\nScale Data = 0.3\n"
        "Unit X = um\nUnit Data = nm\nDataScaleNeeded = no\nStart of Data :\n" + ROWS,
        "aISO-1.0\nNumPoints = 5\nNumProfiles = 4\nXscale = 1e-7\nYscale = 1e-7\n"
        "Zscale = 2.5e-10\n*\n" + matrix(" ", 4 * Z.reshape(2, 10)) + "*\n",
        '"\\Scan Size: 0.5 0.4 ~m"\n"\\Samps/line: 5"\n"\\Lines: 4"\nHeight(nm)\n' + COLUMN,
        "\\Scan Size: 500 400 nm\nHeight (nm)\n" + ROWS,
        "Width: 5\nHeight: 4\nPixel size (nm): 100\nZ unit: [nm]\n" + ROWS,
        "Width: 500 nm, Height: 400 nm, Z unit: nm\n" + ROWS,
        "Width;500;nm\nHeight;0,4;µm\nUnit;nm\n" + matrix(";", Z).replace(".", ","),
        "# Scan size: 0.5 µm × 400 nm\n# Z scale: 0.5 nm/LSB\n" + matrix(" ", 2 * Z),
        "X step: 100 nm\nY step: 1000 A\nZ factor: 0.5\nZ unit: nm\n" + matrix(" ", 2 * Z),
        "Resolution: 5x4\nX scale: 100 nm/px\nY scale: 100 nm/px\nZ unit: nm\n" + COLUMN,
        "# shape: (4, 5)\n# Field of view: 500 by 400 nm\n# Channel: Height (nm)\n" + LINE,
        "ncols 5\nnrows 4\ncellsize 100\nunits nm\n" + ROWS,
        "Pixel size: 100 nm\nZ unit: nm\nx y z\n" + points(1),
        "Tip radius: 10 nm\nFile size: 2048\nSpot size: 3 µm\n" + SIZE + "Z unit: nm\n" + ROWS,
        "x in µm,y in µm,z in A\n" + points(0.1, 10 * Z, separator=","),
    ],
    ids=lambda text: text[:16],
)
def test_headers_are_obeyed(read, text):
    assert_is(read(text))


def test_an_aspect_ratio(read):
    wide = np.c_[Z, Z[:, :3]]
    header = "\\Scan Size: 800 nm\n\\Samps/line: 8\n\\Lines: 4\n\\Aspect Ratio: 2:1\n"
    assert_is(read(header + matrix("\t", wide)), None, (8e-7, 4e-7), wide)


def test_a_stated_marker_of_holes(read):
    with pytest.warns(SapfcWarning, match=r"1 of 20 heights missing.*\[1, 2\]"):
        read("NODATA_value -9999\n" + ROWS.replace("6.25", "-9999"))


@pytest.mark.parametrize(
    "header",
    [
        "Raster extent along the fast axis: 500 nm",
        "Scan of 2 µm",
        "Heights are given in nm",
        "Size: 12 kB",
        "X step: 100 nm",
        "Scan size: 12 500 nm",
        "Data size: 512 x 512",
        "Rows: 5, Columns: 4",
        "Resolution: 10 nm",
        SIZE + "Z unit: nm\nScale factor: 2",
        SIZE + "Z unit: nm\nZ scale: 20 nm",
        SIZE + "Z unit: nm\nPixel size: 7 nm",
        SIZE + "Z unit: nm\nX range: 3 µm",
        SIZE + "Z unit: nm\nAspect ratio: wide",
    ],
)
def test_a_line_that_is_not_understood_is_quoted(read, header):
    with pytest.warns(SapfcWarning, match=f"'{header.splitlines()[-1]}'"):
        read(f"{header}\n{ROWS}")
    assert_is(read(f"{header}\n{ROWS}", size=(500, 400), unit="nm", height_unit="nm"))


def test_offsets_are_not_taken_for_a_size_in_another_language(read):
    assert read("X offset: 10 nm\nY offset: 5 nm\nZ unit: nm\n" + ROWS).unit == "pixel"


def test_a_size_below_the_numbers_is_quoted(read):
    with pytest.warns(SapfcWarning, match="'# Pixel size: 2 nm'"):
        read(ROWS + "# Pixel size: 2 nm\n")


def test_a_is_angstrom_unless_the_values_are_those_of_a_current(read):
    assert_is(read(ROWS, size=(5000, 4000), unit="A"), 1e-10)
    assert_is(read(SIZE + "Value units: A\n" + ROWS), 1e-10)
    for current in (
        SIZE + "Value units: A\n" + matrix(" ", 1e-9 * Z),
        as_gsf().replace(b"ZUnits = m", b"ZUnits = A"),
    ):
        with pytest.raises(FileError, match="like a current"):
            read(current)


@pytest.mark.parametrize("title", ["# Channel: {}\n", "{}\n", "[{}]\n", "# {}\n", "Channel,{}\n"])
@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize("order", [1, -1])
def test_blocks_are_channels(read, title, gap, order):
    text = gap.join([title.format("Height") + ROWS, title.format("Phase") + PHASE_ROWS][::order])
    np.testing.assert_array_equal(read(text).values, Z)
    assert read(text).values.std() == pytest.approx(1.409, abs=1e-3)
    for channel in "phase", int(order == 1):
        np.testing.assert_array_equal(read(text, channel=channel).values, PHASE)
    for absent in "Current", 2:
        with pytest.raises(FileError, match=r"no channel.*0: '.*1: '"):
            read(text, channel=absent)


def test_channels_share_the_plane_but_not_the_unit_of_their_values(read):
    first = f"Channel: A\n{SIZE}Value units: V\n{PHASE_ROWS}"
    assert_is(read(f"{first}Channel: B\nValue units: nm\n{ROWS}"))
    assert_is(read(f"{first}Channel: B\n{ROWS}"), None)
    assert_is(read(f"{SIZE}Z unit: nm\nChannel: Phase\n{PHASE_ROWS}Channel: Topography\n{ROWS}"))


def test_several_height_channels_or_none(read):
    with pytest.warns(SapfcWarning, match="Took channel 0 of 0: 'Height' in nm, 1: 'Height'"):
        assert read(gwyddion() * 2).values.shape == (3, 5)
    with pytest.warns(SapfcWarning, match="only channel, 'Amplitude'"):
        read(f"Amplitude (nm)\n{ROWS}")
    with pytest.raises(FileError, match=r"0: 'A', 1: 'B'.*pass channel"):
        read(f"Channel: A\n{ROWS}Channel: B\n{PHASE_ROWS}")


@pytest.mark.parametrize("gap", ["\n", "# second\n"])
def test_blocks_without_names_need_an_option(read, gap):
    text = ROWS + gap + PHASE_ROWS
    with pytest.raises(FileError, match=r"2 blocks of 4 rows.*line 6.*channel"):
        read(text)
    np.testing.assert_array_equal(read(text, channel=1).values, PHASE)
    for joined in read(text, layout="matrix"), read("Rows: 8\nColumns: 5\n" + text):
        np.testing.assert_array_equal(joined.values, np.r_[Z, PHASE])


def test_scan_lines_of_points_and_remarks_are_no_blocks(read):
    lines = points(100).splitlines(keepends=True)
    for gap in "\n", "# next line of heights\n":
        assert_is(read(gap.join("".join(lines[i : i + 5]) for i in range(0, 20, 5)), unit="nm"))
    np.testing.assert_array_equal(read(ROWS.replace("\n", "\n# phase lock lost\n", 1)).values, Z)


def test_columns_are_channels(read):
    listed = matrix("\t", np.c_[PHASE.ravel(), Z.ravel()])
    for text in (
        f"{SIZE}Size: 5 x 4\nAmplitude(nm)\tHeight_Sensor(nm)\n{listed}",
        "x/nm\ty/nm\tAmplitude(nm)\tTopography(nm)\n" + points(100, PHASE, Z),
        "x/nm\ty/nm\tAmplitude(nm)\tz/nm\n" + points(100, PHASE, Z),
    ):
        assert_is(read(text))
        assert_is(read(text, channel="Amplitude"), values=PHASE)


@pytest.mark.parametrize(
    "content",
    [
        LINE,
        LINE.replace(" ", ","),
        COLUMN,
        as_npy(Z.ravel()),
        "".join(matrix(" ", row[None, :3]) + matrix(" ", row[None, 3:]) for row in Z),
        matrix(" ", Z.reshape(1, -1)[:, :16].reshape(2, 8)) + matrix(" ", Z[3:, 1:]),
    ],
    ids=["line", "commas", "column", "npy", "wrapped rows", "wrapped"],
)
def test_a_list_of_heights_takes_the_shape_of_the_option(read, content):
    np.testing.assert_array_equal(read(content, shape=(4, 5)).values, Z)
    for wrong in {}, {"shape": (4, 6)}:
        with pytest.raises(FileError, match=r"shape|complete the rows"):
            read(content, **wrong)


def test_a_column_with_decimal_commas(read):
    text = "Size: 5 x 4\n" + COLUMN.replace(".", ",")
    with pytest.raises(FileError, match="decimal=','"):
        read(text)
    np.testing.assert_array_equal(read(text, decimal=",").values, Z)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Size: 5 x 4\n" + matrix(" ", Z[:3]), {}, "3 rows of 5.*'Size: 5 x 4'.*cut short"),
        ("Size: 5 x 4\n" + LINE[4:], {}, "19 values.*cut short"),
        ("Size: 5 x 4\n" + ROWS.replace("1.75\n2.0\t", "1.75\t2.0\n"), {}, "line 3 has 4 values"),
        (ROWS, {"shape": (5, 4)}, "4 rows of 5 values, but shape asks for 5 rows of 4"),
        (as_gsf(), {"shape": (5, 3)}, "leave shape out"),
    ],
    ids=range(5),
)
def test_a_shape_that_does_not_fit_is_refused(read, text, options, cause):
    with pytest.raises(FileError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([[3.0] * 6, [0.0] * 6], 5, axis=0),
        np.repeat([[3.0] * 3, [0.0] * 3], 5, axis=0),
        np.repeat(np.arange(4.0), 3)[:, None] * np.ones(7),
        2.0 * (np.indices((12, 6)).sum(axis=0) % 2),
        2.0 * np.tri(10, 6, -3),
    ],
    ids=["plateau", "narrow", "stairs", "chequered", "slanted"],
)
def test_terraces_are_not_coordinates(read, values):
    np.testing.assert_array_equal(read(matrix(" ", values.astype(int))).values, values)


PROFILE = np.c_[0.5 * np.arange(6), [0.31, 0.35, 0.42, 0.4, 0.37, 0.33]]


@pytest.mark.parametrize(
    "text",
    [
        "x in µm,y in µm\n" + matrix(",", PROFILE),
        "Distance (nm);Height (nm)\n" + matrix(";", PROFILE[[0, 1, 4]]),
        "z,x\n" + matrix(",", PROFILE[:, ::-1]),
        matrix(" ", PROFILE),
        matrix(" ", PROFILE.T),
        matrix("\n", PROFILE[:, 1:]),
        "x y z\n" + matrix(" ", np.insert(PROFILE, 1, 2.5, axis=1)),
    ],
    ids=range(7),
)
def test_profiles_are_refused(read, text):
    with pytest.raises(FileError, match="a profile"):
        read(text)
