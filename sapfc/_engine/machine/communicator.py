"""The processes that share one sheet: a single one, or the ranks of an MPI communicator."""

import platform
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError

T = TypeVar("T")


class Communicator:
    """Collective operations. Every rank must call each one, and all get the same answer."""

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "Alltoallw"):
            raise InputError(f"comm must be an mpi4py communicator or None, not {comm!r}.")
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.comm: Any = comm if self.size > 1 else None

    def share(self, count: int, rank: int | None = None) -> range:
        """The lines, out of `count`, that belong to a rank (by default this one)."""
        rank = self.rank if rank is None else rank
        return range(count * rank // self.size, count * (rank + 1) // self.size)

    def gather(self, value: T) -> list[T]:
        """Every rank's value, in order of rank."""
        return [value] if self.comm is None else self.comm.allgather(value)

    def gather_on_machine(self, value: T) -> list[T]:
        """The values of the ranks that run on the same machine as this one."""
        here = platform.node()
        return [theirs for machine, theirs in self.gather((here, value)) if machine == here]

    def raise_together(self, problem: Exception | None) -> None:
        """If any rank has a problem, raise the first one on all, so that none is left waiting."""
        for found in self.gather(problem):
            if found is not None:
                raise found

    def broadcast(self, value: T) -> T:
        """The value of rank 0."""
        return value if self.comm is None else self.comm.bcast(value)

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        """The element-wise sum over ranks."""
        return np.asarray(values) if self.comm is None else self.stack(values).sum(axis=0)

    def max(self, values: ArrayLike) -> NDArray[Any]:
        """The element-wise maximum over ranks; NaN wins."""
        return np.asarray(values) if self.comm is None else self.stack(values).max(axis=0)

    def halo(self, rows: NDArray[Any], count: int, width: int) -> NDArray[Any]:
        """The `width` rows before this rank's `rows` and as many after, of a periodic `count`."""

        def wanted(rank: int) -> list[int]:
            share = self.share(count, rank)
            places = (
                *range(share.start - width, share.start),
                *range(share.stop, share.stop + width),
            )
            return [place % count for place in places]

        # A halo can be wider than a slab, so any rank may owe rows to any other.
        mine, ranks = self.share(count), range(self.size)
        parcels = [rows[[n - mine.start for n in wanted(rank) if n in mine]] for rank in ranks]
        halo, places = np.empty((2 * width, *rows.shape[1:]), rows.dtype), wanted(self.rank)
        for rank, parcel in enumerate(self.comm.alltoall(parcels) if self.comm else parcels):
            halo[[n in self.share(count, rank) for n in places]] = parcel
        return halo

    def with_halo(self, rows: NDArray[Any], count: int, width: int) -> NDArray[Any]:
        """`rows` between the two parts of their `halo`."""
        halo = self.halo(rows, count, width)
        return np.concatenate([halo[:width], rows, halo[width:]])

    def stack(self, values: ArrayLike) -> NDArray[Any]:
        """Every rank's array, along a new first axis."""
        # Unlike Allreduce, this gives every rank the same bits, so all take the same branches.
        mine = np.array(values, order="C")
        stacked = np.empty((self.size, *mine.shape), mine.dtype)
        self.comm.Allgather(mine.reshape(-1), stacked.reshape(-1))
        return stacked
