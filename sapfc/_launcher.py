"""What the environment says of the MPI launcher that started this process, without loading MPI."""

import os

# MPICH and Intel MPI, their ranks on this node (all that -pmi-port tells), Open MPI, MVAPICH.
_SIZES = ("PMI_SIZE", "MPI_LOCALNRANKS", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
_SLURM_SIZE = "SLURM_STEP_NUM_TASKS"


def launched_size() -> int | None:
    """At least how many processes were started together; None if only MPI can tell."""
    sizes = {
        name: int(text)
        for name in (*_SIZES, _SLURM_SIZE)
        if (text := os.environ.get(name, "")).isdecimal()
    }
    # Any of them may be inherited from an outer launcher, and Slurm is always the outermost.
    size = max((sizes[name] for name in _SIZES if name in sizes), default=sizes.get(_SLURM_SIZE, 1))
    if size > 1:
        return size
    # These launchers tell a process how to find the others, but not how many there are.
    counted = sizes.keys() & {"OMPI_COMM_WORLD_SIZE", _SLURM_SIZE}
    uncounted = {"PMI_PORT", "PALS_RANKID", *(() if counted else ("PMIX_RANK",))}
    return None if uncounted & os.environ.keys() else 1
