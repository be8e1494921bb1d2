"""Pictures and films. Each picture takes `ax=` where it can, and returns its matplotlib figure."""

from .domains import stacking
from .films import film
from .histories import energy, force_depth, stress_strain, tracks
from .maps import field, sheet
from .mesh import lattice
from .relief import surface
from .summary import overview
from .tables import curves

__all__ = [
    "curves",
    "energy",
    "field",
    "film",
    "force_depth",
    "lattice",
    "overview",
    "sheet",
    "stacking",
    "stress_strain",
    "surface",
    "tracks",
]
