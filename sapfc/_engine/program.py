"""Turn a graph of values into sweeps of the compiled loop."""

import itertools
from collections.abc import Iterable
from time import perf_counter, thread_time

from .._kernels import algebra, sweep
from .assembler import Assembler, Buffers
from .exchange import Parcels
from .graph import Node, Value, call
from .machine.governor import Pace
from .placement import place_planes, place_registers
from .planes import Plane, line_stride
from .plans import plan
from .schedule import Pass, Stored, schedule
from .workspace import Workspace


class Program:
    """Calling it computes each value of `outputs` into its plane. It allocates no field.

    No output may share memory with a source.
    """

    def __init__(self, workspace: Workspace, outputs: Iterable[tuple[Value, Plane]]) -> None:
        self._workspace, self._pace = workspace, Pace()
        results: dict[Stored, Plane] = {}
        for value, plane in outputs:
            assert (value.dtype, value.extent) == (plane.dtype, plane.extent)
            if value.node is None or (value, plane.axis) in results:
                value = call(algebra.scale, value, (1.0,))
            results[value, plane.axis] = plane
        self._passes, lives = schedule(list(results))
        self._layout = layout = place_planes(workspace, self._passes, lives, results)
        self._scratch_size = 0
        self._buffers = Buffers(workspace.scratch)

        # Sweeps and the exchanges that follow them. Without MPI there is one such stage.
        self._stages: list[tuple[list[sweep.Sweep], list[Parcels]]] = [([], [])]
        for _, group in itertools.groupby(self._passes, lambda loop: loop.sweep):
            sweeps, exchanges = self._stages[-1]
            joins = []
            for loop in group:
                sweeps.append(self._compile(loop))
                for key in ((value, 1 - loop.axis) for value in loop.transposed):
                    if key in layout.parcels:
                        exchanges.append(layout.parcels[key])
                        joins += [self._compile_join(*key)] if key in layout.planes else []
            if exchanges:
                self._stages.append((joins, []))

    def __call__(self) -> None:
        workspace, governor = self._workspace, self._workspace.governor
        with workspace.lock:
            threads = 1 if self._pace.is_due else workspace.threads()
            workspace.reserve(self._layout.size, self._scratch_size, threads)
            arrays = self._buffers.arrays()
            wall, processor = perf_counter(), thread_time()
            for sweeps, exchanges in self._stages:
                sweep.run(sweeps, arrays, threads)
                for parcels in exchanges:
                    workspace.bytes_exchanged += parcels.exchange()
            if governor:
                governor.record(
                    self._pace, threads, perf_counter() - wall, thread_time() - processor
                )

    def transforms_only(self) -> "Program":
        """The same transforms, on one line that stays in cache: the floor for this program."""
        floor = Program(self._workspace, [])
        size = line_stride(max(self._workspace.extent), complex)
        floor._scratch_size = 2 * size
        for loop in self._passes:
            compiled = sweep.Sweep(
                len(self._workspace.communicator.share(loop.count)), len(loop.steps)
            )
            for step in loop.steps:
                if isinstance(step, Node) and isinstance(step.operation, str):
                    transform = plan(step.operation, step.extent[loop.axis])
                    compiled.add_transform(transform, [(0, 0, 0, 0, size), (0, size, 0, 0, size)])
            floor._stages[0][0].append(compiled)
        return floor

    def _compile(self, loop: Pass) -> sweep.Sweep:
        registers, scratch_size = place_registers(loop, self._layout)
        self._scratch_size = max(self._scratch_size, scratch_size)
        assembler = Assembler(self._buffers, self._layout, loop.axis, registers)
        for step in loop.steps:
            if isinstance(step, Node):
                assembler.node(step)
            else:
                assembler.transpose(step)
        return assembler.finish(len(self._workspace.communicator.share(loop.count)))

    def _compile_join(self, value: Value, axis: int) -> sweep.Sweep:
        assembler = Assembler(self._buffers, self._layout, axis, {})
        assembler.join(value)
        return assembler.finish(self._workspace.lines(axis, value.extent))
