"""Measured heights: reading them from files, and fitting them to a box."""

from .surface import HeightMap

__all__ = ["HeightMap"]
