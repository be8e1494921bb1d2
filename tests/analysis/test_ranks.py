import os
import subprocess

from small_runs import command

SCRIPT = """
import warnings

import numpy as np
from mpi4py import MPI
import sapfc

a = sapfc.Material.triangular().lattice_spacing
for kind, spacing in ((sapfc.SAPFC, 3), (sapfc.SPFC, 0.95)):
    # In the low box a halo is wider than a slab.
    for cells in ((16, 9), (20, 3)):
        grid = sapfc.Grid.from_cells(*cells, spacing=spacing)
        seam = grid.ny // 3 * grid.dy
        cores = [
            sapfc.Dislocation(20.0, -0.2, burgers=(a, 0)),
            sapfc.Dislocation(80.0, seam, burgers=(-a, 0)),
        ]
        lists = []
        for comm in (None, MPI.COMM_WORLD):
            model = kind(grid, sapfc.Material.triangular(), comm=comm, threads=1)
            state = model.crystal(dislocations=cores)
            lists.append([(c.x, c.y, *c.burgers) for c in sapfc.find_dislocations(model, state)])
        assert len(lists[0]) == 2, lists
        np.testing.assert_allclose(*lists, atol=1e-9)
        try:
            sapfc.analysis.atoms(model, state)
        except sapfc.InputError as error:
            assert "3 MPI ranks" in str(error)
        else:
            raise AssertionError("a shared model was accepted")

# A bicrystal in an odd box, and a dipole in a grain that is turned far.
def bicrystal(kind, comm):
    pair = sapfc.grains.coincidence_bicrystal(
        kind, sapfc.Material.triangular(), angle=0.23, width=110, periods=3, comm=comm, threads=1
    )
    return pair.model, pair.state

def turned_grain(kind, comm):
    grid = sapfc.Grid.from_cells(20, 12, spacing=0.95)
    model = kind(grid, sapfc.Material.triangular(), comm=comm, threads=1)
    cores = sapfc.defects.dipole(grid, separation=(9, 50))
    with warnings.catch_warnings(action="ignore"):
        return model, model.crystal(orientation=-0.5, dislocations=cores)

cases = (bicrystal, sapfc.SAPFC, 6), (bicrystal, sapfc.SPFC, 6), (turned_grain, sapfc.SPFC, 2)
for build, kind, count in cases:
    both = [build(kind, comm) for comm in (None, MPI.COMM_WORLD)]
    lists = [[(c.x, c.y, *c.burgers) for c in sapfc.find_dislocations(*each)] for each in both]
    assert len(lists[0]) == count, lists
    np.testing.assert_allclose(*lists, atol=1e-9)
    np.testing.assert_allclose(*(model.energy(state).total for model, state in both), rtol=1e-10)
print("agreed")
"""


def test_three_ranks_find_what_one_does(tmp_path):
    script = tmp_path / "find.py"
    script.write_text(SCRIPT)
    done = subprocess.run(
        command("-m", "mpi4py", script, ranks=3),
        # mpi4py overwrites the first entry of sys.path, which with a safe path is PYTHONPATH's.
        env=os.environ | {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1", "PYTHONSAFEPATH": ""},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("agreed") == 3
