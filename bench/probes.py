"""Parts of a stepper's work, taken from the programs that it runs."""

from collections.abc import Callable
from unittest import mock

import numpy as np

from sapfc._engine.expression import Transform
from sapfc._engine.machine.memory import aligned_zeros
from sapfc._engine.plans import plan
from sapfc._engine.program import Program
from sapfc._engine.storage import line_stride
from sapfc._kernels import passes
from sapfc.solvers import Stepper


def programs_of(work: Callable[[], object]) -> list[Program]:
    """Those that `work` runs."""
    with mock.patch.object(Program, "__call__", autospec=True, side_effect=Program.__call__) as spy:
        work()
    return [call.args[0] for call in spy.call_args_list]


def bytes_sent(program: Program) -> int:
    """By this rank, in one call."""
    between_passes = (exchange for _, exchanges in program.stages for exchange in exchanges)
    return sum(each.bytes_sent for each in (*between_passes, *program.sweeps))


def transforms_only(program: Program, threads: int) -> Callable[[], None]:
    """The same transforms, on one line that stays in cache: the floor for the program."""
    workspace, floor = program.workspace, []
    size = line_stride(max(workspace.extent), np.dtype(complex))
    for loop in program.passes:
        floor.append(passes.Pass(loop.count, len(loop.steps), False))
        for operation in (step.nodes[0].operation for step in loop.steps):
            if isinstance(operation, Transform):
                transform = plan(operation.kind, operation.n, workspace.real)
                floor[-1].add_transform(transform, [(0, 0, 0, 0, size), (0, size, 0, 0, size)])
    scratch = aligned_zeros(2 * size * threads).reshape(threads, -1)
    return lambda: passes.run(floor, [scratch], threads)


def rates_only(stepper: Stepper) -> Program:
    """One bare right-hand side, at the stepper's present state."""
    system = stepper.system
    fields, rates = system.space.vector(), system.space.vector()
    system.space.copy(fields.array, stepper.current().array)
    return Program(system.workspace, rates.outputs(system.terms(fields.values).rates))
