"""Expressions, compiled to passes over the grid."""

import dataclasses
import itertools
from collections.abc import Iterable
from time import perf_counter, thread_time

from .._kernels import passes
from .compiler.assembler import Assembler
from .compiler.graph import Graph
from .compiler.placement import place_stored
from .compiler.schedule import Pass, Stored, schedule
from .exchange import Halo, TransposeBuffers
from .expression import Expression, Value, as_field
from .machine.governor import Pace
from .storage import EITHER, Storage
from .workspace import Workspace

Output = tuple[Expression, Storage]


class Program:
    """Calling it computes each expression of `outputs` into its storage. It allocates no field.

    It works in the precision of its workspace. No output may share memory with a source.

    Attributes:
        passes: its schedule.
        stages: its instructions, and the exchanges between ranks that follow each lot.
    """

    def __init__(self, workspace: Workspace, outputs: Iterable[Output]) -> None:
        self.workspace, self._pace = workspace, Pace()
        results = _nodes(outputs)
        self.passes, lives = schedule(results)
        layout = place_stored(workspace, self.passes, lives, results)
        self._arena_size, self._assembler = layout.size, Assembler(workspace, layout)

        self.stages: list[tuple[list[passes.Pass], list[TransposeBuffers | Halo]]] = [([], [])]
        for index, group in itertools.groupby(self.passes, lambda loop: loop.index):
            loops, known = list(group), len(self._assembler.halos)
            assembled = [self._assembler.assemble(loop) for loop in loops]
            if halos := list(self._assembler.halos.values())[known:]:
                self.stages[-1][1].extend(halos)
                self.stages.append(([], []))
            (instructions, exchanges), joins = self.stages[-1], []
            instructions += assembled
            for loop in loops:
                for node in loop.transposed:
                    if buffers := layout.transposes.get((node, 1 - loop.axis)):
                        exchanges.append(buffers)
                        if (node, 1 - loop.axis) in layout.homes:
                            across = Pass(index + 1, buffers.lines)
                            joins.append(self._assembler.assemble(across, joined=node))
            if exchanges:
                self.stages.append((joins, []))

    def __call__(self) -> None:
        workspace, governor = self.workspace, self.workspace.governor
        with workspace.lock:
            threads = 1 if self._pace.is_due else workspace.threads()
            workspace.reserve(self._arena_size, self._assembler.scratch_size, threads)
            arrays = self._assembler.arrays()
            wall, processor = perf_counter(), thread_time()
            for instructions, exchanges in self.stages:
                passes.run(instructions, arrays, threads)
                for each in exchanges:
                    each.exchange()
            if governor:
                governor.record(
                    self._pace, threads, perf_counter() - wall, thread_time() - processor
                )


def _nodes(outputs: Iterable[Output]) -> dict[Stored, Storage]:
    graph, results = Graph(), {}
    for expression, home in outputs:
        value = as_field(expression, home.extent, home.dtype.kind == "c")
        assert (value.is_complex, value.extent) == (home.dtype.kind == "c", home.extent)
        node = graph.node(value)
        if home.axis == EITHER:
            node = dataclasses.replace(node, extent=node.fields[0].extent)
            results[node, node.earliest % 2] = home
            continue
        while node.is_source or (node, home.axis) in results:
            value = Value("copy", (value,), value.is_complex, value.extent)
            node = graph.node(value)
        results[node, home.axis] = home
    return results
