"""What acts on a sheet from outside, for a model's ``loads=``. All numbers are the model's.

A load is an energy V per area of the box. A strength may be one number, or a map of the grid's
shape.
"""

from .kinds import Adhesion, Foundation, Grip, Indenter, Potential, Pressure
from .path import Path
from .regions import disc, strip

__all__ = [
    "Adhesion",
    "Foundation",
    "Grip",
    "Indenter",
    "Path",
    "Potential",
    "Pressure",
    "disc",
    "strip",
]
