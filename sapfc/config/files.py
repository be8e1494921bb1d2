"""The arrays and atoms that a configuration names."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from ..errors import FileError, InputError
from ..grid import Grid


def array_rows(path: Path, slab: Grid) -> Reals:
    """The rows of a .npy file that belong to `slab`; the others are never read."""
    heights = _mapped(path, 'or use kind = "height_map" for other formats')
    shape = slab.ny, slab.nx
    if heights.shape != shape:
        turned = heights.shape == shape[::-1]
        remedy = "transpose it" if turned else 'match grid.points, or use kind = "height_map"'
        raise InputError(f"{path} has shape {heights.shape}, not [y, x] = {shape}; {remedy}.")
    return _checks.array(str(path), heights[slab.rows.start : slab.rows.stop])


def read_atoms(path: Path, format: str | None, frame: int) -> Any:
    """Rows (x, y, z) from a .npy file, or an `ase.Atoms` from any file that ASE reads."""
    if path.suffix.lower() == ".npy" and format is None:
        if frame not in (0, -1):
            raise InputError(f"frame is {frame}, but a .npy file holds one; leave frame out.")
        return np.array(_mapped(path, "as rows (x, y, z)"))
    try:
        import ase.io
    except ImportError:
        raise InputError(
            f"Reading {path} needs ASE: `pip install ase`. Or give rows (x, y, z) in a .npy file."
        ) from None
    try:
        path.stat()
        # ASE takes some relative names for databases or standard input, and @ for an index.
        return ase.io.read(
            str(path.absolute()), frame, format, parallel=False, do_not_split_by_at_sign=True
        )
    except Exception as error:
        raise FileError(
            f"ASE cannot read frame {frame} of {path} ({type(error).__name__}: {error}); check "
            'the path and the frame, or name the format, as in format = "lammps-data".'
        ) from None


def _mapped(path: Path, advice: str) -> NDArray[Any]:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception as error:
        raise FileError(
            f"{path} is not a .npy file of numbers ({error}); save it with numpy.save, {advice}."
        ) from None
