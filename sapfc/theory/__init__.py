"""Closed forms and continuum models to compare the phase-field results with."""

from .elastica import buckling_height, buckling_profile, critical_strain
from .plate import Plate, elastic_energy, foppl_von_karman
from .series import buckling_series, foppl_von_karman_height, small_slope_series
from .supported import bubble_aspect, drumhead_height, wrinkle_height, wrinkle_wavelength
from .textbook import flat_stress

__all__ = [
    "Plate",
    "bubble_aspect",
    "buckling_height",
    "buckling_profile",
    "buckling_series",
    "critical_strain",
    "drumhead_height",
    "elastic_energy",
    "flat_stress",
    "foppl_von_karman",
    "foppl_von_karman_height",
    "small_slope_series",
    "wrinkle_height",
    "wrinkle_wavelength",
]
