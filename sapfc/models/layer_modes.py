"""The normal modes of layers that lie on each other, as those of a chain of springs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .fields import Values

_FAINTEST = 1e-6  # of the stiffest spring; it keeps the chain in one piece


class LayerModes:
    """There is one of the `springs` between each layer and the next.

    Attributes:
        stiffnesses: that of each mode. The first moves all layers together, and has none.
    """

    def __init__(self, springs: Sequence[float]) -> None:
        stretches = np.diff(np.eye(len(springs) + 1), axis=0)
        weights = np.add(springs, _FAINTEST * (max(springs, default=0) or 1))
        shapes = np.linalg.eigh(stretches.T * weights @ stretches)[1].T
        shapes[0] = len(shapes) ** -0.5
        self._shapes = shapes * np.where(shapes[:, :1] < 0, -1, 1)
        self.stiffnesses: list[float] = ((self._shapes @ stretches.T) ** 2 @ springs).tolist()

    def of_layers(self, values: Sequence[Any]) -> list[Any]:
        return [_blend(row, values) for row in self._shapes.tolist()]

    def to_layers(self, values: Sequence[Any]) -> list[Any]:
        return [_blend(row, values) for row in self._shapes.T.tolist()]


class HeightModes:
    """Those of the heights, each under the name of one height. Unbonded layers are their own."""

    def __init__(self, names: Sequence[str], gap_stiffnesses: Sequence[float]) -> None:
        self.is_bonded = bool(names) and any(gap_stiffnesses)
        self._names, self._chain = names, LayerModes(gap_stiffnesses)

    def of_fields(self, values: Values) -> dict[str, Any]:
        """Convert the heights among some fields to their modes."""
        return self._converted(values, self._chain.of_layers)

    def to_fields(self, values: Values) -> dict[str, Any]:
        """The inverse of `of_fields`."""
        return self._converted(values, self._chain.to_layers)

    def stiffness(self, of_heights: dict[str, Any]) -> dict[str, Any]:
        """That of each mode, given that of each height."""
        if not self.is_bonded:
            return of_heights
        return dict.fromkeys(of_heights, shared_stiffness(list(of_heights.values())))

    def supports(self, of_loads: dict[str, float]) -> dict[str, float]:
        """Each mode's stiffness against a uniform change, given that of each layer's loads."""
        gaps = self._chain.stiffnesses if self.is_bonded else [0.0] * len(of_loads)
        own = self.stiffness(of_loads).items()
        return {name: x + gap for (name, x), gap in zip(own, gaps, strict=True)}

    def _converted(self, values: Values, convert: Any) -> dict[str, Any]:
        if not self.is_bonded:
            return dict(values)
        found = convert([values[name] for name in self._names])
        return {**values, **dict(zip(self._names, found, strict=True))}


def shared_stiffness(of_layers: Sequence[Any]) -> Any:
    """One stiffness for all layers. An exponential step is stable with half of the largest."""
    return sum(of_layers) / 2 if len(of_layers) == 2 else np.max(of_layers, axis=0)


def _blend(weights: list[float], values: Sequence[Any]) -> Any:
    first, *others = (value * weight for weight, value in zip(weights, values, strict=True))
    return sum(others, first)
