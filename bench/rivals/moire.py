"""Flat moirés in the package moire-metrology, by finite elements."""

import moire_metrology as mm
import numpy as np

INTERFACES = {"graphene": mm.GRAPHENE_GRAPHENE, "hbn": mm.GRAPHENE_HBN_INTERFACE}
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
