"""The formats of instruments, told apart by their signatures."""

import re
import struct
from pathlib import Path
from typing import NamedTuple


class Format(NamedTuple):
    """A kind of file.

    Attributes:
        signature: a pattern for its first bytes.
        readers: SurfaceTopography's names for the readers that may open it.
        has_nul: whether the file must also hold a NUL, as a text may begin like its signature.
    """

    name: str
    signature: bytes
    readers: tuple[str, ...] = ()
    has_nul: bool = True


NANONIS = Format("Nanonis", rb":NANONIS_VERSION:", has_nul=False)
HDF5 = Format("HDF5", rb"\x89HDF", ("datx", "nc", "mat", "h5"))
IGOR = Format("Igor binary wave", b"", ("ibw",))
NANOFOCUS = Format("NanoFocus", b"", ("nms",))
WYKO_TEXT = Format("Wyko text", rb"Wyko ASCII Data File Format", ("asc",), has_nul=False)
_BCR = rb"(\xff\xfe|\xfe\xff)?\0?" + rb"\0?".join(bytes([x]) for x in b"fileformat = bcr")
_ZIP = ("x3p", "mitutoyo", "vk", "zon", "poir", "plux", "qep", "nmm")
_SIGNED = (
    NANONIS,
    HDF5,
    WYKO_TEXT,
    Format("Gwyddion", rb"GWYP", ("gwy",)),
    Format("Bruker Nanoscope", rb"[\\?]\*(EC )?File list", ("di",)),
    Format("WSxM", rb"WSxM file[^\n]*\nSxM Image file", ("wsxm",), has_nul=False),
    Format("ISO 25178 SDF", rb"b(ISO|BCR)-", ("sdf",)),
    Format("BCR", _BCR, ("bcr",), has_nul=False),
    Format("NT-MDT", rb"\x01\xb0\x93\xff", ("mdt",)),
    Format("Nanosurf", rb"\[DataSet\]", ("ezd",), has_nul=False),
    Format("Molecular Imaging", rb"fileType", ("mi",), has_nul=False),
    Format("Wyko", rb"\x01\0Directory", ("opd",)),
    Format("Dektak OPDx", rb"VCA DATA", ("opdx",)),
    Format("Digital Surf", rb"DIGITAL SURF", ("sur",)),
    Format("Keyence", rb"VK[3467]|KPK[01]", ("vk", "zon")),
    Format("Zygo MetroPro", rb"\x88\x1b\x03", ("metropro",)),
    Format("Alicona", rb"AliconaImaging", ("al3d",)),
    Format("FRT", rb"FRTM_", ("frt",)),
    Format("Olympus", rb"OLYMPUSRAW", ("oir",)),
    Format("KLA Zeta", rb"Zeta-Instr", ("zmg",)),
    Format("OmniSurf3D", rb"OmniSurf3D", ("os3d",)),
    Format("TrueMap", rb"Binary TrueMap", ("tmd",)),
    Format("NetCDF", rb"CDF[\x01\x02\x05]", ("nc",)),
    Format("MATLAB", rb"MATLAB", ("mat", "h5")),
    Format("TIFF", rb"II[*+]\0|MM\0[*+]", ("ps", "lext", "jpk")),
    Format("ZIP (as are .npz and .xlsx)", rb"PK\x03\x04", _ZIP),
)
# Only for messages: these share a container with others, or have no signature.
_SUFFIXES = {
    ".ibw": IGOR.name,
    ".jpk": "JPK",
    ".x3p": "X3P",
    ".datx": "Zygo DATX",
    ".lext": "Olympus LEXT",
    ".mnt": "Mountains",
    ".nms": NANOFOCUS.name,
    **dict.fromkeys((".plu", ".plux", ".apx"), "Sensofar"),
}
# Where the first value lies, in the order that SurfaceTopography gives. The standards for X3P and
# SDF have y rising from line to line. Of the formats that are left out, it is not known.
ORIGINS = {
    **dict.fromkeys(("bcr", "di", "ezd", "frt", "gwy", "ibw", "jpk", "mdt", "mi"), "upper"),
    **dict.fromkeys(("opd", "ps", "wsxm"), "upper"),
    **dict.fromkeys(("asc", "h5", "mat", "nc", "sdf", "x3p"), "lower"),
}
_IGOR_HEADERS = 384
_NANOFOCUS_COUNTS, _NANOFOCUS_HEADER = 1368, 3468


def recognised(data: bytes) -> Format | None:
    """The instrument's format that a file has, if it shows one."""
    for each in _SIGNED:
        if re.match(each.signature, data) and (b"\0" in data or not each.has_nul):
            return each
    return IGOR if _is_igor(data) else NANOFOCUS if _is_nanofocus(data) else None


def described(found: Format | None, path: Path) -> str:
    """What to call a file that cannot be read."""
    name = found.name if found else None
    if not found or len(found.readers) > 2:
        name = _SUFFIXES.get(path.suffix.lower(), name)
    return f"a file in the format {name}" if name else "a binary file of unknown format"


def _is_igor(data: bytes) -> bool:
    """A wave starts with its version, 5, and the 16-bit words of its headers sum to zero."""
    order = {b"\5\0": "<", b"\0\5": ">"}.get(data[:2])
    if not order or len(data) < _IGOR_HEADERS:
        return False
    return sum(struct.unpack_from(f"{order}{_IGOR_HEADERS // 2}H", data)) % 2**16 == 0


def _is_nanofocus(data: bytes) -> bool:
    """Its header gives the numbers of points. Each has two bytes of height and one of intensity."""
    if len(data) <= _NANOFOCUS_HEADER:
        return False
    nx, ny = struct.unpack_from("<II", data, _NANOFOCUS_COUNTS)
    return len(data) - _NANOFOCUS_HEADER in (2 * nx * ny, 3 * nx * ny)
