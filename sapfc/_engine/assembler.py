"""Write the instructions of one sweep."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels import algebra, sweep
from .exchange import Parcels
from .graph import Node, Value
from .machine.memory import CACHE_LINE
from .placement import Layout, Register
from .planes import Buffer, Plane, itemsize
from .plans import plan

# Beyond this arena size a plane leaves a core's cache before it is read again. Transposed stores
# then bypass the cache, and each line is fetched while the one before it is being worked on.
_CACHE_BYTES = 2**20
_ONE = np.ones(1)


class Operand(NamedTuple):
    """For line l, `size` bytes at offset + (l & mask) × stride in a buffer; 0 is the scratch."""

    buffer: int
    offset: int
    stride: int
    mask: int
    size: int

    def part(self, points: range, dtype: type) -> "Operand":
        size = itemsize(dtype)
        return self._replace(offset=self.offset + points.start * size, size=len(points) * size)


class Buffers:
    """Numbers the arrays that a program's sweeps refer to."""

    def __init__(self, scratch: Buffer) -> None:
        self._numbers = {scratch: 0}
        self._constants: dict[int, Buffer] = {}

    def arrays(self) -> list[np.ndarray]:
        return [buffer.array for buffer in self._numbers]

    def plane(self, plane: Plane, start: int = 0) -> Operand:
        size = plane.length * itemsize(plane.dtype)
        return Operand(self._number(plane.buffer), plane.offset + start, plane.stride, -1, size)

    def constants(self, array: np.ndarray) -> Operand:
        buffer = self._constants.setdefault(id(array), Buffer(array))
        return Operand(self._number(buffer), 0, 0, 0, array.nbytes)

    def _number(self, buffer: Buffer) -> int:
        return self._numbers.setdefault(buffer, len(self._numbers))


class Assembler:
    """Add nodes, transposes and joins in order, then `finish`."""

    def __init__(
        self, buffers: Buffers, layout: Layout, axis: int, registers: dict[Value, Register]
    ) -> None:
        self._buffers, self._layout, self._axis, self._registers = buffers, layout, axis, registers
        self._exceeds_cache = layout.size > _CACHE_BYTES
        self._instructions: list[tuple[Callable[..., None], tuple[object, ...]]] = []
        self._streams: dict[Operand, None] = {}
        self._joined: set[Value] = set()

    def node(self, node: Node) -> None:
        for x in node.inputs:
            if isinstance(x, Value) and x in self._registers and x not in self._joined:
                self._joined.add(x)
                if (x, self._axis) in self._layout.parcels:
                    self.join(x)
        operands = [
            self._locate(x) if isinstance(x, Value) else self._buffers.constants(x)
            for x in (*node.inputs, *node.outputs)
        ]
        n = node.extent[self._axis]
        if isinstance(node.operation, int):
            self._add(sweep.Sweep.add_kernel, node.operation, n, operands)
        else:
            self._add(sweep.Sweep.add_transform, plan(node.operation, n), operands)

    def transpose(self, value: Value) -> None:
        key, source = (value, 1 - self._axis), self._locate(value)
        parcels: Parcels | None = self._layout.parcels.get(key)
        whole = range(value.extent[self._axis])
        for points, plane, start in (
            parcels.targets() if parcels else [(whole, self._layout.planes[key], 0)]
        ):
            if points:
                operands = [source.part(points, value.dtype), self._buffers.plane(plane, start)]
                width = itemsize(value.dtype) // 8
                self._add(
                    sweep.Sweep.add_transpose, len(points), width, self._exceeds_cache, operands
                )

    def join(self, value: Value) -> None:
        """Put a line together from the stretches that the ranks have made of it."""
        line, one = self._locate(value), self._buffers.constants(_ONE)
        for points, plane, start in self._layout.parcels[value, self._axis].pieces():
            if points:
                piece = self._buffers.plane(plane, start).part(range(len(points)), value.dtype)
                self._streams[piece] = None
                operands = [piece, one, line.part(points, value.dtype)]
                self._add(sweep.Sweep.add_kernel, algebra.scale.address, piece.size // 8, operands)

    def finish(self, lines: int) -> sweep.Sweep:
        compiled = sweep.Sweep(lines, len(self._instructions))
        for method, arguments in self._instructions:
            method(compiled, *arguments)
        if self._exceeds_cache:
            for index, piece in enumerate(_pieces(list(self._streams), len(self._instructions))):
                compiled.prefetch(index, piece)
        return compiled

    def _add(self, method: Callable[..., None], *arguments: object) -> None:
        self._instructions.append((method, arguments))

    def _locate(self, value: Value) -> Operand:
        if value in self._registers:
            offset, stride, depth = self._registers[value]
            return Operand(0, offset, stride, depth - 1, stride)
        plane = value.homes.get(self._axis) or self._layout.planes[value, self._axis]
        operand = self._buffers.plane(plane)
        if plane.stride > CACHE_LINE:
            self._streams[operand] = None
        return operand


def _pieces(streams: list[Operand], count: int) -> list[Operand]:
    """Cut the lines that a sweep reads and writes in at most `count` pieces of similar size."""
    streams = streams[:count]
    spare, total = count - len(streams), sum(stream.size for stream in streams)
    pieces: list[Operand] = []
    for stream in streams:
        parts, length = 1 + spare * stream.size // total, -(-stream.size // CACHE_LINE)
        ends = [length * part // parts * CACHE_LINE for part in range(parts + 1)]
        pieces += (
            stream._replace(offset=stream.offset + a, size=b - a)
            for a, b in itertools.pairwise(ends)
        )
    return pieces
