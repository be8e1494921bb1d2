"""The files of microscopes and profilers, through the optional package SurfaceTopography."""

import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FileError
from ..without_mpi import without_mpi
from . import formats
from .binary import as_float, require_room
from .bruker import with_true_size
from .channels import choose_channel, no_lengths
from .igor import parse_wave
from .layout import Wishes
from .units import EXPORT, Scan, corner, metres

# Text and NumPy have readers here, and "hgt" takes any bytes that fill a square.
_NOT_USED = ("asc", "xyz", "npy", "npz", "hgt")
_PLAIN_ARRAYS = ("h5", "mat")
_INSTALL = "`pip install 'sapfc[instruments]'`"
_BYTES_PER_HEIGHT = 64
# Values below this are amperes, which some of the package's readers take for ångström.
_LOWEST_RELIEF = 1e-14
_COARSEST_NANOFOCUS_STEP = 5e-3  # in metres


def read_instrument(data: bytes, path: Path, found: formats.Format | None, wishes: Wishes) -> Scan:
    """One channel, in metres. The package gets the bytes and never a name that it could follow."""
    kind = formats.described(found, path)
    try:
        package = import_readers()
    except ImportError as error:
        raise FileError(
            f"it is {kind}. Instruments' formats need SurfaceTopography ({error}); install it "
            f"with {_INSTALL}, or {EXPORT}."
        ) from None
    readers = [
        reader
        for reader in package.readers
        if (reader.format() in found.readers if found else reader.format() not in _NOT_USED)
        and reader.can_read(data[:512]).name != "NO"
    ]
    cause = ""
    for reader in readers:
        opened = None
        try:
            with warnings.catch_warnings(action="ignore"), reader(io.BytesIO(data)) as opened:
                is_wave = reader.format() == "ibw"
                return (is_wave and parse_wave(data, wishes)) or _scan(opened, data, wishes.channel)
        except FileError:
            raise
        except Exception as error:  # Forty parsers fail on foreign bytes in every possible way.
            suspected = len(readers) == 1 or path.suffix.lower()[1:] in reader.file_extensions()
            if opened or suspected or reader.can_read(data[:512]).name == "YES":
                cause = f" (as {reader.name()}: {str(error)[:200]})"
    raise FileError(
        f"it is {kind}, and SurfaceTopography finds no map in it{cause}; copy it again if it is "
        f"damaged, or {EXPORT}."
    )


def import_readers() -> Any:
    """SurfaceTopography's readers."""
    with without_mpi(), warnings.catch_warnings(action="ignore"):
        import SurfaceTopography.IO

    return SurfaceTopography.IO


def _scan(reader: Any, data: bytes, wanted: int | str | None) -> Scan:
    channels = [channel for channel in reader.channels if channel.dim == 2]
    if not channels:
        held = "a profile" if reader.channels else "no heights"
        raise FileError(f"it is a {reader.name()} file with {held}; export a map of heights.")
    notes: list[str] = []
    channel = channels[choose_channel([(c.name, _unit(c)) for c in channels], wanted, notes)]
    if (unit := _unit(channel)) and not metres(unit):
        raise no_lengths(channel.name)
    require_room(_BYTES_PER_HEIGHT * np.prod(channel.nb_grid_pts, dtype=float))
    sized = channel.physical_sizes is not None
    topography = channel.topography(physical_sizes=None if sized else (1, 1))
    if unit:
        topography = topography.to_unit("m")
    masked = np.ma.asarray(topography.heights())
    heights = np.where(np.ma.getmaskarray(masked), np.nan, as_float(masked.data))
    # The package indexes by [x, y]; a bare array has no axes, and stays as stored, like .npy.
    values = heights if reader.format() in _PLAIN_ARRAYS else heights.T
    if unit and 0 < np.nanmax(np.abs(values), initial=0) < _LOWEST_RELIEF:
        raise no_lengths(channel.name)
    lx, ly = topography.physical_sizes
    unit = "m" if unit else None
    origin = formats.ORIGINS.get(reader.format())
    if reader.format() == "ibw":
        origin, lx, ly = corner(is_upper=ly > 0, is_right=lx < 0), abs(lx), abs(ly)
    scan = Scan(values, (lx, ly) if sized else None, unit, unit, unit, origin=origin, notes=notes)
    if reader.format() == "di":
        return with_true_size(scan, data, channel.info["raw_metadata"])
    if reader.format() == "nms" and lx > _COARSEST_NANOFOCUS_STEP * values.shape[1]:
        doubt = "Its step has no unit, and was taken to be in nm, which alone suits a microscope"
        return replace(scan, size=(1e-6 * lx, 1e-6 * ly), size_doubt=doubt)
    return scan


def _unit(channel: Any) -> str | None:
    """The unit of a channel's values. Some readers give a pair of units for what is no height."""
    if isinstance(channel.unit, tuple) or not channel.is_height_channel:
        unit = channel.data_unit
        return unit if isinstance(unit, str) and not metres(unit) else "other units"
    return channel.unit
