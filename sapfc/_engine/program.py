"""Expressions, compiled to passes over the grid."""

import dataclasses
import itertools
from collections.abc import Iterable
from time import perf_counter, thread_time
from typing import NamedTuple

from .._kernels import passes as kernels
from ..errors import InputError
from .compiler.assembler import OWN_BUFFERS, TOO_LARGE, Assembler
from .compiler.constants import Constants
from .compiler.graph import Graph
from .compiler.placement import place_stored
from .compiler.schedule import Pass, Stored, schedule
from .compiler.structure import Structure
from .exchange import Halo, TransposeBuffers
from .expression import Expression, Parameter, Value, as_field
from .machine.governor import Pace
from .plans import planner
from .storage import EITHER, Buffer, Storage
from .sweep import Sweep, Swept, run_sweeps
from .workspace import Workspace

Output = tuple[Expression, Storage]
Stage = tuple[list[kernels.Pass], list[TransposeBuffers | Halo]]
"""Instructions, and the exchanges between ranks that follow them."""


class _Code(NamedTuple):
    """A compiled program. A number among its `buffers` is a place among those of its structure."""

    stages: list[Stage]
    buffers: list[Buffer | int]
    constants: Constants
    parameters: list[Parameter]
    arena_size: int
    scratch_size: int


# Code holds no field, so it is small enough to keep.
_compiled: dict[object, _Code] = {}
_MOST_COMPILED = 256


class Program:
    """Calling it computes each expression of `outputs` into its storage. It allocates no field.

    It works in the precision of its workspace. No output may share memory with a source.
    """

    def __init__(self, workspace: Workspace, outputs: Iterable[Output]) -> None:
        self.workspace, self._outputs, self._pace = workspace, list(outputs), Pace()
        try:
            structure = Structure(self._outputs)
            self._code = code = _cached(workspace, self._outputs, structure)
        except RecursionError:
            raise InputError(TOO_LARGE) from None
        own, self.stages = list(structure.buffers), code.stages
        self._buffers = [own[x] if isinstance(x, int) else x for x in code.buffers]
        stand_ins = dict(zip(code.parameters, structure.parameters, strict=True))
        self._constants = code.constants.following(stand_ins)
        self._swept = [buffer for buffer in self._buffers if isinstance(buffer, Swept)]

    @property
    def passes(self) -> list[Pass]:
        """Its schedule."""
        return schedule(_nodes(self._outputs))[0]

    @property
    def sweeps(self) -> set[Sweep]:
        """The calls of the fused kernel that come before its passes."""
        return {each.sweep for each in self._swept}

    def __call__(self) -> None:
        workspace, governor, code = self.workspace, self.workspace.governor, self._code
        with workspace.lock:
            threads = 1 if self._pace.is_due else workspace.threads()
            workspace.reserve(code.arena_size, code.scratch_size, threads)
            wall, processor = perf_counter(), thread_time()
            if self._swept:
                run_sweeps(workspace, self._swept, code.arena_size, threads)
            arrays = [workspace.scratch.array, self._constants.refreshed(), workspace.arena.array]
            arrays += [buffer.array for buffer in self._buffers]
            for instructions, exchanges in self.stages:
                kernels.run(instructions, arrays, threads)
                for each in exchanges:
                    each.exchange()
            if governor:
                governor.record(
                    self._pace, threads, perf_counter() - wall, thread_time() - processor
                )


def _cached(workspace: Workspace, outputs: list[Output], structure: Structure) -> _Code:
    if workspace.communicator.size > 1:  # Its exchanges hold storage of their own.
        return _compile(workspace, outputs, structure)
    key = structure.key, workspace.extent, workspace.real, planner()
    code = _compiled.pop(key, None) or _compile(workspace, outputs, structure)
    _compiled[key] = code
    for oldest in list(_compiled)[:-_MOST_COMPILED]:
        _compiled.pop(oldest, None)
    return code


def _compile(workspace: Workspace, outputs: list[Output], structure: Structure) -> _Code:
    results = _nodes(outputs)
    passes, lives = schedule(results)
    layout = place_stored(workspace, passes, lives, results)
    assembler = Assembler(workspace, layout)

    stages: list[Stage] = [([], [])]
    for index, group in itertools.groupby(passes, lambda loop: loop.index):
        loops, known = list(group), len(assembler.halos)
        assembled = [assembler.assemble(loop) for loop in loops]
        if halos := list(assembler.halos.values())[known:]:
            stages[-1][1].extend(halos)
            stages.append(([], []))
        (instructions, exchanges), joins = stages[-1], []
        instructions += assembled
        for loop in loops:
            for node in loop.transposed:
                if buffers := layout.transposes.get((node, 1 - loop.axis)):
                    exchanges.append(buffers)
                    if (node, 1 - loop.axis) in layout.storages:
                        across = Pass(index + 1, buffers.lines)
                        joins.append(assembler.assemble(across, joined=node))
        if exchanges:
            stages.append((joins, []))
    used = [structure.buffers.get(x, x) for x in list(assembler.buffers)[OWN_BUFFERS:]]
    sizes = layout.size, assembler.scratch_size
    return _Code(stages, used, assembler.constants, structure.parameters, *sizes)


def _nodes(outputs: Iterable[Output]) -> dict[Stored, Storage]:
    graph, results = Graph(), {}
    for expression, storage in outputs:
        value = as_field(expression, storage.extent, storage.dtype.kind == "c")
        assert (value.is_complex, value.extent) == (storage.dtype.kind == "c", storage.extent)
        node = graph.node(value)
        if storage.axis == EITHER:
            node = dataclasses.replace(node, extent=node.fields[0].extent)
            results[node, node.earliest % 2] = storage
            continue
        while node.is_source or (node, storage.axis) in results:
            value = Value("copy", (value,), value.is_complex, value.extent)
            node = graph.node(value)
        results[node, storage.axis] = storage
    return results
