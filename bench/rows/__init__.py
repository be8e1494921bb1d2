"""The measurements behind the table of docs/performance.md."""

from . import against_releases, against_rivals, elastic, processes, scaling, steady, workloads

GROUPS = {
    "rivals": against_rivals.coupled_step,
    "comfit": against_rivals.flat_step,
    "stencils": against_releases.stencils,
    "defaults": against_releases.defaults,
    "runs": against_releases.runs,
    "errors": workloads.errors,
    "relax": workloads.relaxations,
    "steady": steady.six_tasks,
    "warm": steady.warm_starts,
    "solution": against_rivals.time_to_solution,
    "bubble": elastic.against_amplitudes,
    "bubble-jax": elastic.against_jax,
    "floor": scaling.floor,
    "scaling": scaling.threads_and_sizes,
    "iteration": scaling.adaptive_iteration,
    "memory": processes.memory,
    "startup": processes.startup,
    "mpi": processes.two_ranks,
}
IN_THE_MANUAL = ("rivals", "comfit", "solution", "bubble-jax", "scaling", "memory", "mpi")
