"""Decide what each pass computes, in which order, and what it leaves in memory for later ones."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from ..expression import FUNCTIONS
from ..storage import PAIR_BYTES
from .graph import Node

Stored = tuple[Node, int]
"""A node, laid out along an axis."""

# Rough times for one real number at each point: of moving it to or from memory, and of arithmetic.
_MOVE = 24
_ARITHMETIC = dict.fromkeys(FUNCTIONS, 200) | {
    "divide": 6,
    "sqrt": 10,
    "positive part": 2,
    "step": 2,
}
_STENCIL = (20, 60)  # along x and along y
_NEVER = 10**6
_MOST_LINES = 180  # that one loop reads and writes; the kernel takes a few more


@dataclass
class Step:
    """One transform or kernel, or pointwise nodes that share a loop, for one line."""

    nodes: list[Node]
    inputs: list[Node]
    outputs: list[Node]


@dataclass
class Pass:
    """One loop over `count` lines. Each node to be `transposed` is, as soon as it is computed."""

    index: int
    count: int
    steps: list[Step] = field(default_factory=list)
    transposed: list[Node] = field(default_factory=list)

    @property
    def axis(self) -> int:
        return self.index % 2


def schedule(results: Collection[Stored]) -> tuple[list[Pass], dict[Stored, tuple[int, int]]]:
    """The passes that `results` need, and those that write and last read each intermediate.

    A stored node is written in its earliest pass. So going backwards, each pass knows its duties.
    """
    duties: dict[int, dict[Node, None]] = defaultdict(dict)
    for node, _ in results:
        duties[node.earliest][node] = None
    passes: dict[tuple[int, int], Pass] = {}
    lives: dict[Stored, tuple[int, int]] = {}

    def pass_of(node: Node, index: int) -> Pass:
        count = node.extent[1 - index % 2]
        return passes.setdefault((index, count), Pass(index, count))

    for index in range(max(duties, default=0), -1, -1):
        axis = index % 2
        stored = {node for node, along in (*lives, *results) if along == axis}
        computed, read = _compute_or_read(index, duties[index], stored)
        for step in _steps(computed, duties[index]):
            pass_of(step.nodes[0], index).steps.append(step)
        for node in read:
            key = node, axis
            if key not in results and not (node.is_source and axis in node.operation.storages):
                first = index - 1 if node.is_source else node.earliest
                lives[key] = first, lives.get(key, (first, index))[1]
                if not node.is_source:
                    duties[first][node] = None

    written = {key: life[0] for key, life in lives.items()} | {k: k[0].earliest for k in results}
    for (node, axis), index in written.items():
        if index % 2 != axis:
            pass_of(node, index).transposed.append(node)
    return [passes[key] for key in sorted(passes)], lives


def _compute_or_read(
    index: int, duties: Iterable[Node], stored: set[Node]
) -> tuple[list[Node], list[Node]]:
    """The nodes that a pass computes, and those that it reads from memory.

    What an earlier pass could have stored may be cheaper to compute here, as the metric is from
    the slope. The best choice for all such nodes together is a minimum cut.
    """
    due = _ancestors(duties, lambda node: node.earliest == index and not node.is_source)
    needed = [node for node in due if node.earliest < index or node.is_source]
    older = _ancestors(needed, _is_repeatable)
    costs = [(_read_cost(node, index % 2, stored), _compute_cost(node)) for node in older]
    repeated = _minimum_cut(older, costs, needed) | (set(due) - set(needed))
    found = _ancestors(duties, repeated.__contains__)
    return [x for x in found if x in repeated], [x for x in found if x not in repeated]


def _read_cost(node: Node, axis: int, stored: set[Node]) -> int:
    moves = 1 if node in stored else 2
    if node.is_source:
        storages = node.operation.storages
        if any(storage.stride <= PAIR_BYTES for storage in storages.values()):
            return 0 if axis in storages else _NEVER
        moves = 1 if axis in storages else 3
    return moves * _MOVE * (1 + node.is_complex)


def _is_repeatable(node: Node) -> bool:
    return (node.is_pointwise or node.is_stencil) and not node.needs_halo


def _compute_cost(node: Node) -> int:
    if not _is_repeatable(node):
        return _NEVER
    cost = (
        _STENCIL[node.operation.direction]
        if node.is_stencil
        else _ARITHMETIC.get(node.operation, 1)
    )
    return cost * (1 + node.is_complex)


def _minimum_cut(nodes: list[Node], costs: list[tuple[int, int]], needed: list[Node]) -> set[Node]:
    """The nodes to compute, given the costs of reading and of computing each one."""
    if not any(map(_is_repeatable, needed)):
        return set()
    # A node has two vertices: it is at hand (even), and it is computed (odd). Demand flows from
    # the needed nodes to their inputs, and what it still reaches in the end is done.
    vertex = {node: 2 * place for place, node in enumerate(nodes)}
    start, end = 2 * len(nodes), 2 * len(nodes) + 1
    edges = [(start, vertex[node], _NEVER) for node in needed]
    for (node, at), (read, compute) in zip(vertex.items(), costs, strict=True):
        edges += [(at, at + 1, read), (at + 1, end, compute)]
        if compute < _NEVER:
            edges += [(at + 1, vertex[each], _NEVER) for each in node.fields]
    reached = _beyond_the_flow(np.array(edges, np.int32).tobytes(), start, end)
    return {nodes[at // 2] for at in reached if at % 2 and at < start}


@functools.lru_cache(maxsize=256)  # a solver's programs have most of their passes in common
def _beyond_the_flow(edges: bytes, start: int, end: int) -> list[int]:
    """The vertices that `start` still reaches once the most is flowing from there to `end`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    tails, heads, capacities = np.frombuffer(edges, np.int32).reshape(-1, 3).T.copy()
    network = csr_array((capacities, (tails, heads)), shape=(end + 1, end + 1))
    spare = network - maximum_flow(network, start, end).flow
    return breadth_first_order(spare, start, return_predecessors=False).tolist()


def _ancestors(nodes: Iterable[Node], is_open: Callable[[Node], bool]) -> list[Node]:
    """`nodes`, and the inputs of each that `is_open`, and so on; inputs come first."""
    found, pending = set(), list(nodes)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            if is_open(node):
                pending += node.fields
    return sorted(found, key=attrgetter("order"))


def _shared_loop(node: Node) -> object:
    """What nodes have in common if one loop computes them together."""
    if node.is_stencil:
        return node.operation.direction, *node.fields
    return node.extent if node.is_pointwise else node


def _narrow_parts(group: list[Node]) -> list[list[Node]]:
    """A loop's nodes, cut in order into as many loops as the kernel's limit on lines needs."""
    members = set(group)
    inputs = {x for node in group for x in node.fields} - members
    results = members - {x for node in group for x in node.fields}
    if len(inputs) + len(results) <= _MOST_LINES:
        return [group]
    # A node has at most two inputs, and may itself be needed by a later loop.
    size = _MOST_LINES // 3
    return [group[first : first + size] for first in range(0, len(group), size)]


def _steps(nodes: list[Node], duties: Collection[Node]) -> list[Step]:
    """Take turns between all the transforms and all the arithmetic that can run."""
    groups: list[list[Node]] = []
    pending, is_pointwise = nodes, False
    while pending:
        ready: dict[object, list[Node]] = defaultdict(list)
        waiting: dict[Node, None] = {}
        for node in pending:
            if node.is_pointwise == is_pointwise and waiting.keys().isdisjoint(node.fields):
                ready[_shared_loop(node)].append(node)
            else:
                waiting[node] = None
        groups += (part for group in ready.values() for part in _narrow_parts(group))
        pending, is_pointwise = list(waiting), not is_pointwise

    steps, wanted = [], set(duties)
    for group in reversed(groups):
        members = set(group)
        inputs = dict.fromkeys(x for node in group for x in node.fields if x not in members)
        steps.append(Step(group, list(inputs), [node for node in group if node in wanted]))
        wanted.update(inputs)
    return steps[::-1]
