"""Flat moirés in the package moire-metrology, by finite elements."""

import moire_metrology as mm
import numpy as np

# By sapfc's name, and whether the layers are antiparallel.
INTERFACES = {
    ("graphene", False): mm.GRAPHENE_GRAPHENE,
    ("graphene-hbn", False): mm.GRAPHENE_HBN_INTERFACE,
    ("hBN", False): mm.HBN_AA_HOMOBILAYER,
    ("hBN", True): mm.HBN_AAP_HOMOBILAYER,
    ("WSe2-MoSe2", True): mm.MOSE2_WSE2_H_INTERFACE,
}
METHODS = ("L-BFGS-B", "trust-ncg")  # its "newton" is slower than both


def energy(interface: mm.Interface, degrees: float, points: int, method: str) -> float:
    """That of the relaxed moiré in meV per cell, on `points` × `points` nodes."""
    settings = mm.SolverConfig(
        method=method, pixel_size=1e9, min_mesh_points=points, display=False, max_iter=2000
    )
    result = mm.RelaxationSolver(settings).solve(moire_interface=interface, theta_twist=degrees)
    geometry = result.geometry
    area = abs(np.linalg.det([geometry.V1, geometry.V2]))
    return result.total_energy * geometry.lattice.unit_cell_area / area
