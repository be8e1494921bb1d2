"""From fields to answers: dislocations, atoms, rings, strain, stress and spectra."""

from .bubbles import Bubble, bubble
from .catalogue import FIELD_NAMES, field
from .coordination import LatticeDefects, lattice_defects
from .deformation import (
    StressInvariants,
    displacement,
    order_parameter,
    rotation,
    strain,
    stress_invariants,
)
from .delaunay import Triangulation, triangulate
from .dislocations import dislocation_density, find_dislocations
from .formation import formation_energy
from .harmonics import MoireHarmonics, moire_harmonics
from .maxima import lattice_points
from .motion import dislocation_forces, dislocation_velocities
from .network import bonds, rings
from .paths import distance, line_cut, surface_distance
from .pseudo_field import pseudo_magnetic_field
from .registry import Stacking, stacking
from .sites import atoms
from .spectra import height_spectrum, structure_factor
from .tracking import Track, track_dislocations

__all__ = [
    "FIELD_NAMES",
    "Bubble",
    "LatticeDefects",
    "MoireHarmonics",
    "Stacking",
    "StressInvariants",
    "Track",
    "Triangulation",
    "atoms",
    "bonds",
    "bubble",
    "dislocation_density",
    "dislocation_forces",
    "dislocation_velocities",
    "displacement",
    "distance",
    "field",
    "find_dislocations",
    "formation_energy",
    "height_spectrum",
    "lattice_defects",
    "lattice_points",
    "line_cut",
    "moire_harmonics",
    "order_parameter",
    "pseudo_magnetic_field",
    "rings",
    "rotation",
    "stacking",
    "strain",
    "stress_invariants",
    "structure_factor",
    "surface_distance",
    "track_dislocations",
    "triangulate",
]
