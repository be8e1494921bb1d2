"""Physical units: the `Material` for a real sheet, and the scales that convert its results."""

from ..unit_system import Units
from .calibration import calibrate, graphene
from .fitting import fit
from .presets import preset

__all__ = ["Units", "calibrate", "fit", "graphene", "preset"]
