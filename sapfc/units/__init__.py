"""Physical units: the `Material` for a real sheet, and the scales that convert its results."""

from ..calibration import calibrate, graphene
from ..presets import preset
from ..unit_system import Units
from .fitting import fit

__all__ = ["Units", "calibrate", "fit", "graphene", "preset"]
