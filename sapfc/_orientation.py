"""Where pickles of the first release look for their grains."""

from .grains.orientation import Grain, Grains

__all__ = ["Grain", "Grains"]
