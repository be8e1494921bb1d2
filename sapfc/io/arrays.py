"""NumPy's .npy files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FileError


def mapped_array(path: Path, advice: str) -> NDArray[Any]:
    """The file's array, read only where it is used. `advice` ends the message for another file."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception as error:
        raise FileError(
            f"{path} is not a .npy file of numbers ({error}); save it with numpy.save, {advice}."
        ) from None
