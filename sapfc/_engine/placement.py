"""Find room for intermediates: planes between sweeps, and lines of scratch within one."""

import dataclasses
from typing import NamedTuple

from .._kernels import sweep
from .exchange import Parcels
from .graph import Node, Value
from .machine.memory import CACHE_LINE
from .planes import Plane, itemsize, line_stride
from .schedule import Pass, Stored
from .workspace import Workspace


class Register(NamedTuple):
    """`depth` lines of a thread's scratch, used in turn."""

    offset: int
    stride: int
    depth: int


class Layout(NamedTuple):
    """Planes for stored values, parcels for those transposed between ranks, and the arena's size.

    A value with both is joined into its plane as soon as it has arrived.
    """

    planes: dict[Stored, Plane]
    parcels: dict[Stored, Parcels]
    size: int


def place_planes(
    workspace: Workspace,
    passes: list[Pass],
    lives: dict[Stored, tuple[int, int]],
    outputs: dict[Stored, Plane],
) -> Layout:
    """Lay what passes between sweeps in the arena, or in outputs that are not yet written."""
    communicator, planes = workspace.communicator, outputs | _lodgers(lives, outputs)
    wanted: dict[tuple[Stored, str], tuple[Plane, float, float]] = {}

    def want(key: Stored, role: str, points: int, lines: int, first: float, last: float) -> None:
        value, axis = key
        extent = (lines, points) if axis else (points, lines)
        stride = line_stride(points, value.dtype)
        plane = Plane(workspace.arena, 0, stride, axis, extent, lines, value.dtype)
        wanted[key, role] = plane, first, last

    # Exchanges follow their sweep one by one, so an inbox can take the room of an earlier outbox.
    sent = [(x, loop) for loop in passes for x in loop.transposed] if communicator.size > 1 else []
    for index, (value, loop) in enumerate(sent):
        key, lines = (value, 1 - loop.axis), value.extent[loop.axis]
        stretch, mine = -(-loop.count // communicator.size), len(communicator.share(lines))
        moment = loop.sweep + (index + 1) / (2 * len(sent))
        last = loop.sweep + 0.75 if key in planes else lives[key][1]
        want(key, "kept", stretch, mine, loop.sweep, last)
        want(key, "outbox", stretch, lines - mine, loop.sweep, moment)
        want(key, "inbox", stretch, mine * (communicator.size - 1), moment, last)
    for key, life in lives.items():
        if key not in planes and (key, "kept") not in wanted:
            value, axis = key
            want(key, "whole", value.extent[axis], workspace.lines(axis, value.extent), *life)

    offsets, size = pack([(a, b, plane.lines * plane.stride) for plane, a, b in wanted.values()])
    placed = {
        key: dataclasses.replace(plane, offset=offset)
        for (key, (plane, _, _)), offset in zip(wanted.items(), offsets, strict=True)
    }
    planes |= {key: plane for (key, role), plane in placed.items() if role == "whole"}
    parcels = {}
    for value, loop in sent:
        key = value, 1 - loop.axis
        boxes = (placed[key, role] for role in ("kept", "outbox", "inbox"))
        parcels[key] = Parcels(communicator, value.extent[loop.axis], loop.count, *boxes)
    return Layout(planes, parcels, size)


def _lodgers(
    lives: dict[Stored, tuple[int, int]], outputs: dict[Stored, Plane]
) -> dict[Stored, Plane]:
    """For each output, the longest-lived intermediate of its shape that ends before it begins."""
    lodgers: dict[Stored, Plane] = {}
    for (result, axis), plane in outputs.items():
        alike = [
            (value, along)
            for (value, along), (_, last) in lives.items()
            if (value.dtype, value.extent, along) == (result.dtype, result.extent, axis)
            and last < result.sweep
            and (value, along) not in lodgers
        ]
        if alike:
            lodgers[max(alike, key=lambda key: lives[key][1] - lives[key][0])] = plane
    return lodgers


def place_registers(loop: Pass, layout: Layout) -> tuple[dict[Value, Register], int]:
    """Scratch for each value of a pass that has no plane, and how much that takes in all."""
    lives: dict[Value, list[int]] = {}
    for index, step in enumerate(loop.steps):
        for x in (*step.inputs, *step.outputs) if isinstance(step, Node) else ():
            if isinstance(x, Value) and not (
                loop.axis in x.homes or (x, loop.axis) in layout.planes
            ):
                lives.setdefault(x, [index, index])[1] = index
    # A value is transposed a cache line at a time, so its last few lines must stay.
    depths = dict.fromkeys(lives, 1)
    for value in (x for x in loop.transposed if x in lives):
        depths[value] = sweep.LINES_PER_BLOCK * 8 // itemsize(value.dtype)
        lives[value] = [0, len(loop.steps)]

    strides = {x: line_stride(x.extent[loop.axis], x.dtype) for x in lives}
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
        size = -(-size // CACHE_LINE) * CACHE_LINE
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
