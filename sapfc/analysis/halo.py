"""Rows from beyond a slab: the periodic neighbours, wherever they are held."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.machine import Communicator


def with_halo(communicator: Communicator, rows: NDArray[Any], ny: int, width: int) -> NDArray[Any]:
    """This rank's `rows` (the last axis but one) with `width` more on either side. Collective."""

    def wanted(rank: int) -> NDArray[np.intp]:
        share = communicator.share(ny, rank)
        return np.r_[share.start - width : share.start, share.stop : share.stop + width] % ny

    def held(indices: NDArray[np.intp], rank: int) -> NDArray[np.bool_]:
        share = communicator.share(ny, rank)
        return (indices >= share.start) & (indices < share.stop)

    start = communicator.share(ny).start
    # A halo can be wider than a slab, so any rank may owe rows to any other.
    parcels = [
        rows[..., indices[held(indices, communicator.rank)] - start, :]
        for indices in map(wanted, range(communicator.size))
    ]
    if communicator.comm is not None:
        parcels = communicator.comm.alltoall(parcels)
    halo = np.empty((*rows.shape[:-2], 2 * width, rows.shape[-1]), rows.dtype)
    mine = wanted(communicator.rank)
    for rank, parcel in enumerate(parcels):
        halo[..., held(mine, rank), :] = parcel
    return np.concatenate([halo[..., :width, :], rows, halo[..., width:, :]], axis=-2)
