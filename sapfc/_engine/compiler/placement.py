"""Find room for intermediates: storage between passes, and lines of scratch within one."""

import dataclasses
from typing import NamedTuple

from ..exchange import TransposeBuffers
from ..machine.memory import CACHE_LINE
from ..storage import Storage, line_stride, staggered
from ..workspace import Workspace
from .graph import Node
from .schedule import Pass, Stored


class Register(NamedTuple):
    """`depth` lines of a thread's scratch, used in turn."""

    offset: int
    stride: int
    depth: int


class Layout(NamedTuple):
    """The storages of stored nodes, the buffers of those sent between ranks, and the arena's size.

    A node with both is joined into its storage as soon as it has arrived.
    """

    storages: dict[Stored, Storage]
    transposes: dict[Stored, TransposeBuffers]
    size: int


def place_stored(
    workspace: Workspace,
    passes: list[Pass],
    lives: dict[Stored, tuple[int, int]],
    outputs: dict[Stored, Storage],
) -> Layout:
    """Lay what outlives a pass in the arena, or in outputs that are not yet written."""
    ranks, storages = workspace.communicator, outputs | _lodgers(lives, outputs)
    wanted: dict[tuple[Stored, str], tuple[Storage, float, float]] = {}

    def want(key: Stored, role: str, points: int, lines: int, first: float, last: float) -> None:
        node, axis = key
        extent, dtype = (
            (lines, points) if axis else (points, lines),
            workspace.dtype(node.is_complex),
        )
        stride = line_stride(points, dtype)
        wanted[key, role] = (
            Storage(workspace.arena, 0, stride, axis, extent, lines, dtype),
            first,
            last,
        )

    # Exchanges follow their pass one by one, so an inbox can take the room of an earlier outbox.
    sent = [(x, loop) for loop in passes for x in loop.transposed] if ranks.size > 1 else []
    for index, (node, loop) in enumerate(sent):
        key, lines = (node, 1 - loop.axis), node.extent[loop.axis]
        stretch, mine = -(-loop.count // ranks.size), len(ranks.share(lines))
        moment = loop.index + (index + 1) / (2 * len(sent))
        last = loop.index + 0.75 if key in storages else lives[key][1]
        want(key, "kept", stretch, mine, loop.index, last)
        want(key, "outbox", stretch, lines - mine, loop.index, moment)
        want(key, "inbox", stretch, mine * (ranks.size - 1), moment, last)
    for key, life in lives.items():
        if key not in storages and (key, "kept") not in wanted:
            node, axis = key
            want(key, "whole", node.extent[axis], workspace.lines(axis, node.extent), *life)

    offsets, size = pack(
        [(a, b, storage.lines * storage.stride) for storage, a, b in wanted.values()]
    )
    placed = {
        key: dataclasses.replace(storage, offset=offset)
        for (key, (storage, _, _)), offset in zip(wanted.items(), offsets, strict=True)
    }
    storages |= {key: storage for (key, role), storage in placed.items() if role == "whole"}
    transposes = {}
    for node, loop in sent:
        key = node, 1 - loop.axis
        boxes = (placed[key, role] for role in ("kept", "outbox", "inbox"))
        transposes[key] = TransposeBuffers(ranks, node.extent[loop.axis], loop.count, *boxes)
    return Layout(storages, transposes, size)


def _lodgers(
    lives: dict[Stored, tuple[int, int]], outputs: dict[Stored, Storage]
) -> dict[Stored, Storage]:
    """For each output, the longest-lived intermediate of its shape that ends before it begins."""
    lodgers: dict[Stored, Storage] = {}
    for (result, axis), storage in outputs.items():
        alike = [
            (node, along)
            for (node, along), (_, last) in lives.items()
            if (node.is_complex, node.extent, along) == (result.is_complex, result.extent, axis)
            and last < result.earliest
            and (node, along) not in lodgers
            and storage.length > 1
        ]
        if alike:
            lodgers[max(alike, key=lambda key: lives[key][1] - lives[key][0])] = storage
    return lodgers


def place_registers(
    workspace: Workspace, loop: Pass, layout: Layout
) -> tuple[dict[Node, Register], int]:
    """Scratch for each node that has no storage in a pass, and how much that takes in all."""
    lives: dict[Node, list[int]] = {}
    for index, step in enumerate(loop.steps):
        for node in step.outputs:
            if node.earliest < loop.index or (node, loop.axis) not in layout.storages:
                lives[node] = [index, index]
        for node in step.inputs:
            is_stored = node.is_source and loop.axis in node.operation.storages
            if node in lives or not (is_stored or (node, loop.axis) in layout.storages):
                lives.setdefault(node, [index, index])[1] = index
    # A node is transposed a cache line at a time, so its last few lines must stay.
    depths = dict.fromkeys(lives, 1)
    for node in (x for x in loop.transposed if x in lives):
        depths[node] = CACHE_LINE // workspace.dtype(node.is_complex).itemsize
        lives[node] = [0, len(loop.steps)]

    strides = {x: line_stride(x.extent[loop.axis], workspace.dtype(x.is_complex)) for x in lives}
    offsets, size = pack([(a, b, strides[x] * depths[x]) for x, (a, b) in lives.items()])
    placed = zip(lives, offsets, strict=True)
    return {x: Register(offset, strides[x], depths[x]) for x, offset in placed}, size


def pack(blocks: list[tuple[float, float, int]]) -> tuple[list[int], int]:
    """Aligned offsets for blocks (first use, last use, size): those alive together lie apart.

    Also returns the room that they take in all.
    """
    spans: dict[int, tuple[int, int]] = {}
    # Long lives first: the short ones can then fill the gaps between them.
    for index in sorted(
        range(len(blocks)), key=lambda i: (-blocks[i][2], blocks[i][0] - blocks[i][1])
    ):
        first, last, size = blocks[index]
        size = staggered(size)
        offset = 0
        rivals = (
            span for i, span in spans.items() if blocks[i][0] <= last and first <= blocks[i][1]
        )
        for start, stop in sorted(rivals):
            if offset + size <= start:
                break
            offset = max(offset, stop)
        spans[index] = offset, offset + size
    room = max((stop for _, stop in spans.values()), default=0)
    return [spans[index][0] for index in range(len(blocks))], room
