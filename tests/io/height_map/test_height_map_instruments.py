"""Instruments' files come back with their size, orientation and heights, or are named."""

import importlib.util
import io
import socket
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io
from height_map_files import HEIGHTS, matrix

import sapfc
from sapfc import FileError, SapfcWarning

needs_extra = pytest.mark.skipif(
    not importlib.util.find_spec("SurfaceTopography"), reason="SurfaceTopography is absent"
)
ZERO_PADDED = b"\5" + bytes(1023) + np.linspace(1, 2, 240, dtype="<f4").tobytes()


@pytest.fixture
def write(tmp_path):
    """Have SurfaceTopography save the scan, 12.5 µm × 6 µm, which it indexes by [x, y]."""
    from sapfc.io.height_map import instruments

    def write(writer, heights=HEIGHTS):
        instruments.import_readers()
        from SurfaceTopography import Topography

        scan = Topography(np.ma.masked_invalid(heights.T * 1e-3), (12.5, 6), unit="µm")
        getattr(scan, writer)(str(tmp_path / "scan"))
        return (tmp_path / "scan").read_bytes()

    return write


def assert_is_the_scan(scan, heights=HEIGHTS):
    np.testing.assert_allclose(scan.values, heights * 1e-9, rtol=1e-12, atol=1e-22)
    np.testing.assert_allclose(scan.size, (12.5e-6, 6e-6), rtol=1e-12)
    assert scan.unit == scan.height_unit == "m"


@needs_extra
@pytest.mark.parametrize("writer", ["to_gwy", "to_x3p", "to_netcdf"])
def test_files_that_surfacetopography_writes(read, write, writer):
    assert_is_the_scan(read(write(writer)))
    holed = np.where(HEIGHTS == 6.75, np.nan, HEIGHTS)
    with pytest.warns(SapfcWarning, match=r"1 of 15 heights missing.*\[1, 2\]"):
        assert_is_the_scan(read(write(writer, holed)), holed)
    content = write(writer)
    for kept in 30, len(content) // 2, len(content) - 9:
        with pytest.raises(FileError, match="finds no map"):
            read(content[:kept])


@needs_extra
def test_a_binary_sdf_file_packed_by_its_standard(read):
    header = struct.pack("<34xHHddddBBB", 5, 3, 2.5e-6, 2e-6, 1.25e-10, -1, 0, 5, 0)
    assert_is_the_scan(read(b"bISO-1.0" + header + (8 * HEIGHTS).astype("<i2").tobytes()))


def nanoscope(*channels):
    """A Bruker file of (name, sensitivity, counts). Its rows run from the bottom up."""
    header = "\\*File list\r\n\\Version: 0x05120000\r\n\\*Scanner list\r\n"
    header += "\\@Sens. Z: V 8 nm/V\r\n\\@Sens. Angle: V 3 deg/V\r\n"
    for i, (name, sensitivity, _) in enumerate(channels):
        header += (
            f"\\*Ciao image list\r\n\\Data offset: {2048 + 30 * i}\r\n\\Data length: 30\r\n"
            "\\Bytes/pixel: 2\r\n\\Samps/line: 5\r\n\\Number of lines: 3\r\n"
            f'\\Scan Size: 12.5 6 ~m\r\n\\@2:Image Data: S [{name}] "{name}"\r\n'
            f"\\@2:Z scale: V [Sens. {sensitivity}] (0.015625 V/LSB) 1024 V\r\n"
        )
    counts = b"".join(values[::-1].astype("<i2").tobytes() for *_, values in channels)
    return (header + "\\*File list end\r\n\x1a").encode().ljust(2048, b"\0") + counts


BRUKER = nanoscope(
    ("Phase", "Angle", 3 * HEIGHTS), ("Amplitude", "Z", -8 * HEIGHTS), ("Height", "Z", 8 * HEIGHTS)
)


@needs_extra
def test_the_height_channel_is_picked_or_named(read):
    assert_is_the_scan(read(BRUKER))
    for channel in "amplitude", 1:
        assert_is_the_scan(read(BRUKER, channel=channel), -HEIGHTS)
    with pytest.raises(FileError, match="'Phase' holds no lengths"):
        read(BRUKER, channel="Phase")
    with pytest.raises(FileError, match="Did you mean 'Height'"):
        read(BRUKER, channel="Heigth")
    np.testing.assert_allclose(read(BRUKER, size=(5, 3), unit="nm").size, (5e-9, 3e-9))


@needs_extra
def test_wyko_text(read):
    header = (
        "Wyko ASCII Data File Format 0\t0\t1\nX Size\t3\nY Size\t5\nPixel_size\t7\t4\t0.002\n"
        "Aspect\t7\t4\t1.25\nWavelength\t7\t4\t600\nMult\t7\t4\t4\nRAW_DATA\t3\t60\t\n"
    )
    assert_is_the_scan(read(header + matrix("\t")), 150 * HEIGHTS)


@needs_extra
def test_bare_arrays_stay_as_stored(read):
    matlab, hdf5 = io.BytesIO(), io.BytesIO()
    scipy.io.savemat(matlab, {"z": HEIGHTS})
    with h5py.File(hdf5, "w") as file:
        file["z"] = HEIGHTS
    for stream in matlab, hdf5:
        assert read(stream.getvalue()).unit == "pixel"
        assert_is_the_scan(read(stream.getvalue(), size=(12500, 6000), unit="nm"))


@needs_extra
def test_hdf5_may_not_name_other_files(read, tmp_path):
    HEIGHTS.tofile(tmp_path / "other")
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.create_dataset("z", (3, 5), float, external=[(str(tmp_path / "other"), 0, 120)])
    with pytest.raises(FileError, match="from other files"):
        read(stream.getvalue())


@pytest.mark.parametrize("installed", [False, pytest.param(True, marks=needs_extra)])
@pytest.mark.parametrize(
    "content",
    [ZERO_PADDED, bytes(512), np.random.default_rng(0).bytes(2048), HEIGHTS.tobytes()],
    ids=["padded", "zeros", "random", "raw"],
)
def test_unknown_bytes_are_called_binary(read, monkeypatch, content, installed):
    if not installed:
        monkeypatch.setitem(sys.modules, "SurfaceTopography.IO", None)
    for options in {}, {"encoding": "utf-8"}:
        with pytest.raises(FileError, match="binary file of unknown format"):
            read(content, **options)


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (BRUKER, "scan.001", "Bruker"),
        (b"GWYPGwyContainer\0\1\0\0\0", "scan", "Gwyddion"),
        (b"PK\3\4\0\0\1", "scan.x3p", "X3P"),
        (b"\5\0" + ZERO_PADDED, "scan.ibw", "Igor"),
    ],
    ids=range(4),
)
def test_without_the_extra_the_format_and_the_command_are_named(
    read, monkeypatch, content, name, expected
):
    monkeypatch.setitem(sys.modules, "SurfaceTopography.IO", None)
    with pytest.raises(FileError, match=rf"{expected}.*pip install 'sapfc\[instruments\]'"):
        read(content, name)


@pytest.fixture
def attempts(monkeypatch):
    """Stands in for the network, and lists every attempt to use it."""
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("no network in tests")

    for name in "connect", "connect_ex", "sendto":
        monkeypatch.setattr(socket.socket, name, refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    return attempts


@pytest.mark.parametrize("scheme", ["https", "s3"])
def test_addresses_are_refused(attempts, scheme):
    with pytest.raises(FileError, match="only local files"):
        sapfc.read_height_map(f"{scheme}://scans.invalid/scan.gwy")
    assert not attempts


@needs_extra
def test_reading_uses_no_network(read, attempts):
    assert_is_the_scan(read(BRUKER))
    assert not attempts


@needs_extra
def test_reading_does_not_start_mpi(tmp_path):
    (tmp_path / "scan").write_bytes(BRUKER)
    program = "import sys, sapfc; sapfc.read_height_map('scan'); print('mpi4py.MPI' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.stdout.strip() == b"False", done.stderr
