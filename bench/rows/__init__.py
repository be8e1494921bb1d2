"""The measurements behind the table of docs/performance.md."""

from . import against_rivals, processes, scaling, workloads

GROUPS = {
    "rivals": against_rivals.coupled_step,
    "comfit": against_rivals.flat_step,
    "runs": workloads.runs,
    "errors": workloads.errors,
    "relax": workloads.relaxations,
    "solution": against_rivals.time_to_solution,
    "floor": scaling.floor,
    "scaling": scaling.threads_and_sizes,
    "iteration": scaling.adaptive_iteration,
    "memory": processes.memory,
    "startup": processes.startup,
    "mpi": processes.two_ranks,
}
