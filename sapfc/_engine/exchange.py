"""The transpose between ranks, and their halos.

Every message is contiguous at both ends, since MPI libraries copy strided ones slowly, and what a
rank keeps is never copied. In exchange, a pass joins each line from its pieces before reading it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from .._kernels.stencils import POINTS_EACH_WAY
from .machine.communicator import Communicator
from .machine.memory import aligned_zeros
from .storage import Buffer, Storage


@dataclass(frozen=True)
class TransposeBuffers:
    """A transposed field of `lines` lines with `length` points, each rank making a stretch of each.

    This rank writes its stretch of its own lines in `kept`, and that of all others in `outbox`. The
    other ranks' stretches of its lines arrive in `inbox`, rank after rank. All have one stride.
    """

    communicator: Communicator
    lines: int
    length: int
    kept: Storage
    outbox: Storage
    inbox: Storage

    @property
    def bytes_sent(self) -> int:
        return self.outbox.lines * self.outbox.stride

    def targets(self) -> Iterator[tuple[range, Storage, int]]:
        """Ranges of the lines, with the storage that takes them and the byte where they start."""
        mine = self.communicator.share(self.lines)
        yield range(mine.start), self.outbox, 0
        yield mine, self.kept, 0
        yield range(mine.stop, self.lines), self.outbox, mine.start * self.outbox.stride

    def pieces(self) -> Iterator[tuple[range, Storage, int]]:
        """Stretches of this rank's lines, with the storage that holds them and their first byte."""
        communicator, block = self.communicator, self.kept.lines * self.kept.stride
        for rank in range(communicator.size):
            start = (rank - (rank > communicator.rank)) * block
            place = (self.kept, 0) if rank == communicator.rank else (self.inbox, start)
            yield communicator.share(self.length, rank), *place

    def exchange(self) -> None:
        """Send the outbox and fill the inbox."""
        from mpi4py import MPI

        communicator = self.communicator
        others = [rank != communicator.rank for rank in range(communicator.size)]
        sent = [
            len(communicator.share(self.lines, rank)) * other for rank, other in enumerate(others)
        ]
        received = [self.kept.lines * other for other in others]
        # Counted in lines, since counts of bytes stop at 2 GB.
        line = MPI.BYTE.Create_contiguous(self.kept.stride).Commit()
        communicator.comm.Alltoallv(
            [self.outbox.memory(), sent, line], [self.inbox.memory(), received, line]
        )
        line.Free()


class Halo:
    """The rows that a stencil needs on either side of this rank's, out of `count` in all."""

    def __init__(self, communicator: Communicator, storage: Storage, count: int) -> None:
        self._communicator, self._storage, self._count = communicator, storage, count
        self.bytes_sent = 2 * POINTS_EACH_WAY * storage.stride
        self.buffer = Buffer(aligned_zeros(self.bytes_sent))

    def exchange(self) -> None:
        rows = self._storage.memory().reshape(self._storage.lines, -1)
        halo = self._communicator.halo(rows, self._count, POINTS_EACH_WAY)
        self.buffer.array[:] = halo.ravel()
