"""Write the instructions of one pass."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._kernels import Kernel, pointwise, stencils
from ..._kernels.passes import MOST_BUFFERS
from ..._kernels.passes import Pass as Instructions
from ...errors import InputError
from ..exchange import Halo
from ..expression import Transform
from ..machine.memory import CACHE_LINE
from ..plans import plan
from ..storage import Buffer, Storage, X, line_bytes
from ..workspace import Workspace
from .constants import Constants
from .fusion import fuse
from .graph import Node
from .placement import Layout, place_registers
from .schedule import Pass, Step

# Beyond this arena size a field leaves a core's cache before it is read again. Transposed stores
# then bypass the cache, and each line is fetched while the one before it is being worked on.
_CACHE_BYTES = 2**20

CONSTANTS, OWN_BUFFERS = 1, 3
"""The number of the constants' buffer, and the first after the scratch, that and the arena."""

TOO_LARGE = (
    "The model has too many terms to be compiled. Use fewer loads: add up the maps of those of one "
    "kind, or write many indenters as one Potential."
)


class Operand(NamedTuple):
    """For line l, `size` bytes at offset + (l & mask) × stride in a buffer; 0 is the scratch.

    With a `shift` it is a neighbouring line, which may lie in the buffer `halo`.
    """

    buffer: int
    offset: int
    stride: int
    mask: int
    size: int
    shift: int = 0
    halo: int = 0

    def part(self, points: range, itemsize: int) -> "Operand":
        start = self.offset + points.start * itemsize
        return self._replace(offset=start, size=len(points) * itemsize)


class Assembler:
    """Writes a program's passes, and numbers the arrays that they refer to."""

    def __init__(self, workspace: Workspace, layout: Layout) -> None:
        self._workspace, self._layout = workspace, layout
        self.constants = Constants(workspace.real)
        self.buffers = {workspace.scratch: 0, Buffer(np.zeros(0)): CONSTANTS, workspace.arena: 2}
        self._exceeds_cache = layout.size > _CACHE_BYTES
        self.scratch_size = 0
        self.halos: dict[Node, Halo] = {}

    def assemble(self, loop: Pass, joined: Node | None = None) -> Instructions:
        """The instructions of a pass; or those that only put the lines of `joined` together."""
        self._axis = loop.axis
        self._registers, self._registers_end = place_registers(self._workspace, loop, self._layout)
        self.scratch_size = max(self.scratch_size, self._registers_end)
        self._calls: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._streams: dict[Operand, None] = {}
        if joined:
            self._join(joined)
        at_hand: set[Node] = set()
        for step in loop.steps:
            for node in step.inputs:
                if node in self._registers and node not in at_hand:
                    self._join(node)
            at_hand.update(step.inputs, step.outputs)
            self._compute(step)
            for node in step.outputs:
                if node in loop.transposed:
                    self._transpose(node)
        for node in loop.transposed:
            if node.is_source:
                self._transpose(node)

        lines = len(self._workspace.communicator.share(loop.count))
        instructions = Instructions(lines, len(self._calls), self._workspace.real == np.float32)
        for method, arguments in self._calls:
            method(instructions, *arguments)
        if self._exceeds_cache:
            for index, piece in enumerate(_pieces(list(self._streams), len(self._calls))):
                instructions.prefetch(index, piece)
        return instructions

    def _compute(self, step: Step) -> None:
        node, operation = step.nodes[0], step.nodes[0].operation
        if node.is_stencil:
            return self._stencil(step)
        # The pointwise kernel fetches its own inputs ahead, at a steadier pace.
        operands = [self._locate(x, fetch=not node.is_pointwise) for x in step.inputs]
        operands += map(self._locate, step.outputs)
        if isinstance(operation, Transform):
            transform = plan(operation.kind, operation.n, self._workspace.real)
            self._add(Instructions.add_transform, transform, operands)
        elif node.is_pointwise:
            distant = [x for x, at in zip(step.inputs, operands, strict=False) if _is_stream(at)]
            code, size = fuse(step, self.constants, distant if self._exceeds_cache else ())
            self.scratch_size = max(self.scratch_size, self._registers_end + size)
            head = [
                Operand(self._number(Buffer(code)), 0, 0, 0, code.nbytes),
                Operand(CONSTANTS, 0, 0, 0, 0),
                Operand(0, self._registers_end, 0, 0, size),
            ]
            self._call(pointwise.evaluate, node.extent[self._axis], head + operands)
        else:
            first = step.inputs[0]
            self._call(
                operation.kernel, first.extent[self._axis] * (1 + first.is_complex), operands
            )

    def _stencil(self, step: Step) -> None:
        (field, table), direction = step.inputs, step.nodes[0].operation.direction
        results = sorted(step.outputs, key=lambda node: node.operation.order)
        row = self._locate(field, fetch=direction == X and not field.needs_halo)
        if direction == X:
            size = row.size + 2 * stencils.MARGIN_BYTES
            self.scratch_size = max(self.scratch_size, self._registers_end + size)
            rows = [row, Operand(0, self._registers_end, 0, 0, size)]
        else:
            reach, halo = stencils.POINTS_EACH_WAY, self._halo(field)
            rows = [row._replace(shift=j, halo=halo) for j in range(-reach, reach + 1)]
            self._streams[row._replace(offset=row.offset + reach * row.stride)] = None
        kernel = stencils.KERNELS[direction, *(node.operation.order for node in results)]
        operands = [*rows, *map(self._locate, (table, *results))]
        self._call(kernel, field.extent[X] * (1 + field.is_complex), operands)

    def _halo(self, node: Node) -> int:
        """The buffer for the rows that other ranks hold, if there are others."""
        if self._workspace.communicator.size == 1:
            return 0
        if node not in self.halos:
            ranks, count = self._workspace.communicator, self._workspace.grid.ny
            self.halos[node] = Halo(ranks, self._storage(node), count)
        return self._number(self.halos[node].buffer)

    def _transpose(self, node: Node) -> None:
        key, source, size = (node, 1 - self._axis), self._locate(node), self._itemsize(node)
        buffers = self._layout.transposes.get(key)
        whole = range(node.extent[self._axis])
        for points, storage, start in (
            buffers.targets() if buffers else [(whole, self._layout.storages[key], 0)]
        ):
            if points:
                operands = [source.part(points, size), self._operand(storage, start)]
                self._add(
                    Instructions.add_transpose, len(points), size, self._exceeds_cache, operands
                )

    def _join(self, node: Node) -> None:
        """Put a line together from the stretches that the ranks have made of it."""
        line, size = self._locate(node), self._itemsize(node)
        for points, storage, start in self._layout.transposes[node, self._axis].pieces():
            if points:
                piece = self._operand(storage, start).part(range(len(points)), size)
                self._streams[piece] = None
                self._add(Instructions.add_copy, [piece, line.part(points, size)])

    def _call(self, kernel: Kernel, n: int, operands: list[Operand]) -> None:
        self._add(Instructions.add_kernel, kernel[self._workspace.real == np.float64], n, operands)

    def _add(self, method: Callable[..., None], *arguments: object) -> None:
        self._calls.append((method, arguments))

    def _locate(self, node: Node, fetch: bool = True) -> Operand:
        if node in self._registers:
            offset, stride, depth = self._registers[node]
            return Operand(0, offset, stride, depth - 1, stride)
        operand = self._operand(self._storage(node))
        if fetch and _is_stream(operand):
            self._streams[operand] = None
        return operand

    def _storage(self, node: Node) -> Storage:
        storages = node.operation.storages if node.is_source else {}
        return storages.get(self._axis) or self._layout.storages[node, self._axis]

    def _operand(self, storage: Storage, start: int = 0) -> Operand:
        size = line_bytes(storage.length, storage.dtype)
        return Operand(
            self._number(storage.buffer), storage.offset + start, storage.stride, -1, size
        )

    def _number(self, buffer: Buffer) -> int:
        if (number := self.buffers.setdefault(buffer, len(self.buffers))) >= MOST_BUFFERS:
            raise InputError(TOO_LARGE)
        return number

    def _itemsize(self, node: Node) -> int:
        return self._workspace.dtype(node.is_complex).itemsize


def _is_stream(operand: Operand) -> bool:
    """Whether each line of it lies elsewhere in memory."""
    return operand.buffer > 0 and operand.stride > CACHE_LINE


def _pieces(streams: list[Operand], count: int) -> list[Operand]:
    """Cut the lines that a pass reads and writes in at most `count` pieces of similar size."""
    streams = streams[:count]
    spare, total = count - len(streams), sum(stream.size for stream in streams)
    pieces: list[Operand] = []
    for stream in streams:
        parts, length = 1 + spare * stream.size // total, -(-stream.size // CACHE_LINE)
        ends = [length * part // parts * CACHE_LINE for part in range(parts + 1)]
        pieces += (stream.part(range(a, b), 1) for a, b in itertools.pairwise(ends))
    return pieces
