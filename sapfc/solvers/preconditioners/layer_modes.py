"""The normal modes of layers that lie on each other, as those of a chain of equal springs."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class LayerModes:
    """The first mode moves all layers together.

    Attributes:
        tensions: for each mode, how many times it feels the stiffness of one interface.
    """

    def __init__(self, layers: int) -> None:
        angles = np.pi * np.arange(layers) / layers
        shapes = np.cos(angles[:, None] * (np.arange(layers) + 0.5))
        self._shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
        self.tensions: list[float] = (2 - 2 * np.cos(angles)).tolist()

    def of_layers(self, values: Sequence[Any]) -> list[Any]:
        return [_blend(row, values) for row in self._shapes.tolist()]

    def to_layers(self, values: Sequence[Any]) -> list[Any]:
        return [_blend(row, values) for row in self._shapes.T.tolist()]


def _blend(weights: list[float], values: Sequence[Any]) -> Any:
    first, *others = (value * weight for weight, value in zip(weights, values, strict=True))
    return sum(others, first)
