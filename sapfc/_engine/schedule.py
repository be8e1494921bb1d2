"""Decide what each sweep does, and which values must outlive it and in which direction."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from .graph import Node, Value

Stored = tuple[Value, int]
"""A value, laid out along an axis."""


@dataclass
class Pass:
    """One loop over `count` lines: nodes in order, each transposed value right after its node."""

    sweep: int
    count: int
    steps: list[Node | Value] = field(default_factory=list)

    @property
    def axis(self) -> int:
        return self.sweep % 2

    @property
    def transposed(self) -> list[Value]:
        return [step for step in self.steps if isinstance(step, Value)]


def schedule(results: list[Stored]) -> tuple[list[Pass], dict[Stored, tuple[int, int]]]:
    """The passes that `results` need, and the sweeps that write and last read each intermediate."""
    nodes = _ancestors(value for value, _ in results)
    reads: dict[Stored, list[int]] = defaultdict(list)
    for node in nodes:
        for value in node.inputs:
            if isinstance(value, Value):
                reads[value, node.sweep % 2].append(node.sweep)

    passes: dict[tuple[int, int], Pass] = {}
    lives: dict[Stored, tuple[int, int]] = {}

    def add(step: Node | Value, sweep: int) -> None:
        count = step.extent[1 - sweep % 2]
        passes.setdefault((sweep, count), Pass(sweep, count)).steps.append(step)

    for node in nodes:
        add(node, node.sweep)
        for value in node.outputs:
            for axis in (0, 1):
                last = max(reads.get((value, axis), [node.sweep]))
                if last > node.sweep and (value, axis) not in results:
                    lives[value, axis] = (node.sweep, last)
            across = (value, 1 - node.sweep % 2)
            if across in lives or across in results:
                add(value, node.sweep)

    for (value, axis), sweeps in reads.items():
        if value.node is None and axis not in value.homes:
            lives[value, axis] = (min(sweeps) - 1, max(sweeps))
            add(value, min(sweeps) - 1)
    return [passes[key] for key in sorted(passes)], lives


def _ancestors(values: Iterable[Value]) -> list[Node]:
    """The nodes that `values` depend on, in the order in which they were written."""
    found: set[Node] = set()
    pending = list(values)
    while pending:
        node = pending.pop().node
        if node is not None and node not in found:
            found.add(node)
            pending += (x for x in node.inputs if isinstance(x, Value))
    return sorted(found, key=lambda node: node.order)
