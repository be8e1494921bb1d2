"""The files of microscopes and profilers, through the optional package SurfaceTopography."""

import contextlib
import io
import re
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FileError
from .binary import as_float, require_room
from .channels import choose_channel
from .units import Scan, metres

WYKO_TEXT = b"Wyko ASCII Data File Format"
# These name a format in messages, also without the package, which does its own detection.
_SIGNATURES = {
    rb"GWYP": "Gwyddion",
    rb"[\\?]\*(EC )?File list": "Bruker Nanoscope",
    rb"WSxM file": "WSxM",
    rb"[ab](ISO|BCR)-": "ISO 25178 SDF",
    rb"(..)?f\0?i\0?l\0?e\0?f\0?o\0?r": "BCR",
    rb"\x01\xb0\x93\xff": "NT-MDT",
    rb"\[DataSet\]": "Nanosurf",
    rb"fileType": "Molecular Imaging",
    rb"..Directory|Wyko": "Wyko",
    rb"VCA DATA": "Dektak OPDx",
    rb"DIGITAL SURF": "Digital Surf",
    rb"VK[3467]|KPK[01]": "Keyence",
    rb"\x88\x1b\x03": "Zygo MetroPro",
    rb"AliconaImaging": "Alicona",
    rb"FRTM_": "FRT",
    rb"OLYMPUSRAW": "Olympus",
    rb"Zeta-Instr": "KLA Zeta",
    rb"OmniSurf3D": "OmniSurf3D",
    rb"Binary TrueMap": "TrueMap",
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"MATLAB": "MATLAB",
    rb"\x89HDF": "HDF5",
    rb"II\*\0|MM\0\*": "TIFF",
    rb"PK\x03\x04": "ZIP (as are .npz and .xlsx)",
}
_SUFFIXES = {
    ".ibw": "Igor binary wave",
    ".jpk": "JPK",
    ".x3p": "X3P",
    ".datx": "Zygo DATX",
    ".lext": "Olympus LEXT",
    ".mnt": "Mountains",
    ".nms": "NanoFocus",
    **dict.fromkeys((".plu", ".plux", ".apx"), "Sensofar"),
}
# Text and NumPy have readers here, and "hgt" takes any bytes that fill a square.
_NOT_USED = ("asc", "xyz", "npy", "npz", "hgt")
_PLAIN_ARRAYS = ("h5", "mat")
_INSTALL = "`pip install 'sapfc[instruments]'`"
_EXPORT = "export the map as text, .gsf or .npy"
_BYTES_PER_HEIGHT = 64
_importing = threading.Lock()


def read_instrument(data: bytes, path: Path, channel: int | str | None) -> Scan:
    """One channel, in metres. The package gets the bytes and never a name that it could follow."""
    by_content = (name for mark, name in _SIGNATURES.items() if re.match(mark, data, re.DOTALL))
    name = _SUFFIXES.get(path.suffix.lower()) or next(by_content, None)
    kind = f"a file in the format {name}" if name else "a binary file of unknown format"
    try:
        package = import_readers()
    except ImportError as error:
        raise FileError(
            f"it is {kind}. Instruments' formats need SurfaceTopography ({error}); install it "
            f"with {_INSTALL}, or {_EXPORT}."
        ) from None
    readers = [
        reader
        for reader in package.readers
        if reader.format() not in _NOT_USED and reader.can_read(data[:512]).name != "NO"
    ]
    if data.startswith(WYKO_TEXT):
        readers = [package.AscReader]
    cause = ""
    for reader in readers:
        opened = None
        try:
            with warnings.catch_warnings(action="ignore"), reader(io.BytesIO(data)) as opened:
                return _scan(opened, data, channel)
        except FileError:
            raise
        except Exception as error:  # Forty parsers fail on foreign bytes in every possible way.
            suspected = path.suffix.lower()[1:] in reader.file_extensions()
            if opened or suspected or reader.can_read(data[:512]).name == "YES":
                cause = f" (as {reader.name()}: {str(error)[:200]})"
    raise FileError(
        f"it is {kind}, and SurfaceTopography finds no map in it{cause}; copy it again if it is "
        f"damaged, or {_EXPORT}."
    )


def import_readers() -> Any:
    """SurfaceTopography's readers. Its import would start MPI, which can end a serial job."""
    with _importing, contextlib.ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        if "mpi4py.MPI" not in sys.modules:
            sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
            stack.callback(sys.modules.pop, "mpi4py.MPI")
        import SurfaceTopography.IO

    return SurfaceTopography.IO


def _scan(reader: Any, data: bytes, wanted: int | str | None) -> Scan:
    channels = [channel for channel in reader.channels if channel.dim == 2]
    if not channels:
        held = "a profile" if reader.channels else "no heights"
        raise FileError(f"it is a {reader.name()} file with {held}; export a map of heights.")
    _refuse_outside_data(data)
    notes: list[str] = []
    channel = channels[choose_channel([(c.name, _unit(c)) for c in channels], wanted, notes)]
    if (unit := _unit(channel)) and not metres(unit):
        raise FileError(f"its channel {channel.name!r} holds no lengths; pass another channel.")
    require_room(_BYTES_PER_HEIGHT * np.prod(channel.nb_grid_pts, dtype=float))
    sized = channel.physical_sizes is not None
    topography = channel.topography(physical_sizes=None if sized else (1, 1))
    if unit:
        topography = topography.to_unit("m")
    masked = np.ma.asarray(topography.heights())
    heights = np.where(np.ma.getmaskarray(masked), np.nan, as_float(masked.data))
    # The package indexes by [x, y]; a bare array has no axes, and stays as stored, like .npy.
    values = heights if reader.format() in _PLAIN_ARRAYS else heights.T
    lx, ly = topography.physical_sizes
    unit = "m" if unit else None
    return Scan(values, (lx, ly) if sized else None, unit, unit, unit, notes=notes)


def _unit(channel: Any) -> str | None:
    """The unit of a channel's values. Some readers give a pair of units for what is no height."""
    if isinstance(channel.unit, tuple) or not channel.is_height_channel:
        unit = channel.data_unit
        return unit if isinstance(unit, str) and not metres(unit) else "other units"
    return channel.unit


def _refuse_outside_data(data: bytes) -> None:
    """HDF5 can take a dataset's bytes from any other file of the person who opens it."""
    import h5py

    def outside(_: str, node: Any) -> bool | None:
        return (isinstance(node, h5py.Dataset) and bool(node.external or node.is_virtual)) or None

    with contextlib.suppress(OSError), h5py.File(io.BytesIO(data)) as file:
        if file.visititems(outside):
            raise FileError(f"it takes its data from other files; {_EXPORT}.")
