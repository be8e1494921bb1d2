"""Files of atoms, through ASE."""

import codecs
import io
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ...errors import FileError, InputError
from .._shared import as_path
from ..arrays import mapped_array
from ..without_mpi import keep_ase_serial
from . import labels, lammps

_HEAD = 2**16


def read_atoms(path: str | os.PathLike[str], *, format: str | None = None, frame: int = -1) -> Any:
    """The atoms in a file, for `from_atoms`.

    A LAMMPS data file is known by its contents, and so is its atom style. A species that is no
    chemical symbol becomes the element that it starts with, as C for "C1", or else H, He and so on.

    Args:
        path: a .npy file of rows (x, y, z), or any file that ASE reads.
        format: ASE's name for the format, where the file's name and contents do not tell it.
        frame: which frame of a trajectory to read, from 0; −1 is the last.

    Returns:
        The rows of a .npy file, or else an `ase.Atoms`. Lengths are in the file's unit, or in Å
        where its format states one.

    Examples:
        >>> np.save("pair.npy", [(0, 0, 0), (1.42, 0, 0)])
        >>> sapfc.io.read_atoms("pair.npy").shape
        (2, 3)
    """
    path, frame = as_path("path", path), _checks.integer("frame", frame, minimum=-(2**62))
    if path.suffix.lower() == ".npy" and format is None:
        _require_only_frame(frame, "a .npy file")
        return np.array(mapped_array(path, "as rows (x, y, z)"))
    try:
        import ase.io
    except ImportError:
        raise InputError(
            f"Reading {path} needs ASE: `pip install ase`. Or give rows (x, y, z) in a .npy file."
        ) from None
    if format is not None:
        _checks.choice("format", format, ase.io.formats.ioformats)
    try:
        path.stat()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None

    keep_ase_serial()
    try:
        if format is None and path.is_file() and lammps.is_data(_text(path, _HEAD)):
            format = "lammps-data"
        if path.is_file() and _text(path, _HEAD).lstrip().startswith("ITEM:"):
            lammps.require_whole_frame(_lines(path), frame, path)
        if format != "lammps-data":
            return _through_ase(path, format, frame)
        _require_only_frame(frame, "a LAMMPS data file")
        text = lammps.in_atomic_style(_text(path), path)
        return ase.io.read(io.StringIO(text), format=format, parallel=False)
    except (InputError, FileError):
        raise
    except Exception as error:
        remedy = "name ASE's format for it" if format is None else f"check that it is {format}"
        raise FileError(
            f"ASE cannot read frame {frame} of {path} ({type(error).__name__}: {error}); check "
            f"that it has this frame and is not cut short, {remedy}, or save the "
            "positions as rows (x, y, z) in a .npy file."
        ) from None


def _require_only_frame(frame: int, kind: str) -> None:
    if frame not in (0, -1):
        raise InputError(f"frame is {frame}, but {kind} holds one; leave frame out.")


def _through_ase(path: Path, format: str | None, frame: int) -> Any:
    """ASE's reading of the file or, failing that, of a copy with plain text and species."""
    import ase.io

    def read(file: Path) -> Any:
        # ASE takes some relative names for databases or standard input, and @ for an index.
        name = str(file.absolute())
        return ase.io.read(name, frame, format, parallel=False, do_not_split_by_at_sign=True)

    try:
        return read(path)
    except Exception as error:
        try:
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, ase.io.formats.get_compression(path.name)[0])
                text = labels.with_chemical_symbols(_text(path).strip() + "\n")
                copy.write_text(text, encoding="ascii", errors="replace")
                return read(copy)
        except Exception:
            raise error from None


def _lines(path: Path) -> Iterator[str]:
    """One at a time, as a trajectory may be larger than the memory."""
    from ase.io.formats import open_with_compression

    with open_with_compression(str(path), "rb") as file:
        encoding = _encoding(file.read(2))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield from text


def _encoding(start: bytes) -> str:
    return "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def _text(path: Path, size: int = -1) -> str:
    """The file's text, however it is compressed and encoded and its lines are ended."""
    from ase.io.formats import open_with_compression

    with open_with_compression(str(path), "rb") as file:
        raw = file.read(size)
    text = raw.decode(_encoding(raw), errors="replace").rstrip("\x1a")
    text = "\n".join(line.rstrip() for line in re.split(r"\r\n?|\n", text))
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
