"""Points that are linked in pairs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def graph(tail: ArrayLike, head: ArrayLike, shape: tuple[int, int], weights: Any = 1.0) -> Any:
    """A sparse array with these edges. Some of SciPy's graph routines take only 32-bit indices."""
    from scipy.sparse import csr_array

    ends = np.asarray(tail, np.int32), np.asarray(head, np.int32)
    return csr_array((np.broadcast_to(weights, ends[0].shape), ends), shape=shape)


def groups(tail: ArrayLike, head: ArrayLike, count: int) -> NDArray[np.int32]:
    """For each of `count` points, the number of the group that these links join it to."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(graph(tail, head, (count, count)), directed=False)[1]
