"""Surfaces and their operators. Every model is written in these."""

from .monge import MongeSurface
from .monge_patch import MongePatch
from .plane import Plane
from .small_slope import SmallSlopeSurface
from .surface import Surface
from .tensors import Symmetric, Tangent, overlap

GEOMETRIES = {"monge": MongeSurface, "small-slope": SmallSlopeSurface}

__all__ = ["GEOMETRIES", "MongePatch", "Plane", "Surface", "Symmetric", "Tangent", "overlap"]
