"""Where pickles of the first release look for their grains."""

from .grains.orientation import Grain
from .grains.orientation import Mosaic as Grains

__all__ = ["Grain", "Grains"]
