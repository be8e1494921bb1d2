"""What acts on a sheet from outside, for a model's ``loads=``. All numbers are the model's.

A load is an energy V per area of the box. A strength may be one number, or a map of the grid's
shape.
"""

from .clamp import Clamp
from .grip import Grip
from .indenter import Indenter
from .path import Path
from .potential import Potential
from .pressure import Pressure
from .regions import disc, strip
from .substrates import Adhesion, Foundation

__all__ = [
    "Adhesion",
    "Clamp",
    "Foundation",
    "Grip",
    "Indenter",
    "Path",
    "Potential",
    "Pressure",
    "disc",
    "strip",
]
