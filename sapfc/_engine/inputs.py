"""Check a user's fields against the grid, on every rank together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..errors import InputError
from .machine import Communicator
from .workspace import Workspace


def local_field(
    workspace: Workspace,
    name: str,
    value: Any,
    *,
    dtype: type = float,
    leading: tuple[int, ...] = (),
) -> NDArray[Any]:
    """This rank's rows of a field that was given whole, as those rows, or as one number.

    The result may share memory with `value`.
    """
    grid, slab = workspace.grid, workspace.slab
    shape, problem = (*leading, *slab.shape), None
    try:
        array = _checks.array(name, value, dtype=dtype)
        if array.shape == (*leading, *grid.shape):
            array = array[..., slab.rows.start : slab.rows.stop, :]
        elif array.ndim and array.shape != shape:
            _checks.array(name, array, shape, dtype=dtype)
    except InputError as error:
        problem = error
    workspace.communicator.raise_together(problem)
    return np.broadcast_to(array, shape)


def is_level(communicator: Communicator, field: NDArray[Any]) -> bool:
    """Whether a real field has one value everywhere."""
    highest, negated_lowest = communicator.max([field.max(), -field.min()])
    return bool(highest == -negated_lowest)


def require_finite(workspace: Workspace, what: str, *results: NDArray[Any]) -> None:
    """Refuse to hand out results that overflowed."""
    if workspace.communicator.max(float(not all(np.isfinite(x).all() for x in results))):
        raise InputError(
            f"The {what} overflows, or is not finite: the fields or the parameters are far too "
            "large, or outside the range of a function in your own energy. Lengths are in units "
            "where the lattice spacing is 7.26, and amplitudes are below 1."
        )


def whole_field(workspace: Workspace, name: str, value: Any) -> NDArray[Any]:
    """All rows of a real field that was given as for `local_field`."""
    return np.vstack(workspace.communicator.gather(local_field(workspace, name, value)))
