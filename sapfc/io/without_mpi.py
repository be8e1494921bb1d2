"""Keep other packages from starting MPI, which can end a serial job on a cluster."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_hiding = threading.RLock()


@contextlib.contextmanager
def without_mpi() -> Iterator[None]:
    """Inside, `import mpi4py.MPI` fails unless the program has imported it already."""
    with _hiding:
        if "mpi4py.MPI" in sys.modules:
            yield
            return
        had_package = "mpi4py" in sys.modules
        sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
        try:
            yield
        finally:
            del sys.modules["mpi4py.MPI"]
            # ASE starts MPI as soon as it sees the package.
            if not had_package:
                sys.modules.pop("mpi4py", None)


def keep_ase_serial() -> None:
    """ASE chooses its communicator on first use. Let it do so while it cannot see mpi4py."""
    import ase.parallel

    with _hiding:
        if "mpi4py.MPI" in sys.modules or "mpi4py" not in sys.modules:
            return
        package = sys.modules.pop("mpi4py")
        try:
            _ = ase.parallel.world.size
        finally:
            sys.modules["mpi4py"] = package
