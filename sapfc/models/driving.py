"""What changes in time from outside: the applied strain, and the loads."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._checks import Reals
from .._engine.machine import Communicator
from ..loads.loading import Loading
from ..loads.path import Path
from .model import Model
from .strain import StrainPath

# The whole range of a load's path counts as much as this change of strain.
_RANGE_AS_STRAIN = 0.03
# Two times that differ by less than this share are the same time.
_ROUNDING = 1e-12

Weights = Callable[[float], Reals]
"""For a time, the weights with which a step's polynomial combines the values at its nodes."""


class Driving:
    """Paths are known in full. A function of time is known only where it is sampled.

    Attributes:
        corners: the sorted times at which a path changes its direction.
        changes_strain: whether the model's own strain depends on time.
        has_functions: whether the strain or a load is a function that is not a path.
    """

    def __init__(self, model: Model, loadings: Mapping[str, Loading]) -> None:
        self._model, self._loadings = model, loadings
        self._paths = [path for loading in loadings.values() for path in loading.paths]
        strain = model.strain
        self.changes_strain = callable(strain)
        self._has_strain_function = self.changes_strain and not isinstance(strain, StrainPath)
        self.has_functions = self._has_strain_function or any(
            loading.has_functions for loading in loadings.values()
        )
        paths: Sequence[Path | StrainPath]
        paths = [*self._paths, strain] if isinstance(strain, StrainPath) else self._paths
        self.corners: Reals = np.unique(np.concatenate([[], *(path.times for path in paths)]))

    def __bool__(self) -> bool:
        return self.changes_strain or self.has_functions or bool(self._paths)

    def next_corner(self, time: float, limit: float) -> float:
        """The first corner between `time` and `limit`, or else `limit`."""
        index = self.corners.searchsorted(time + _ROUNDING * abs(time), "right")
        if index < len(self.corners) and self.corners[index] < limit - _ROUNDING * abs(limit):
            return float(self.corners[index])
        return limit

    def change(self, times: Sequence[float]) -> float:
        """How far the strain, or a load in terms of a strain, moves from the first of `times`."""
        start, stop = min(times), max(times)
        ends = [start, stop, *self.corners[slice(*self.corners.searchsorted([start, stop]))]]
        changes = [0.0]
        for path in self._paths:
            values = np.array([path(time) for time in ends])
            share = np.abs(values - values[0]).max() / (np.ptp(path.values, 0).max() or 1)
            changes.append(_RANGE_AS_STRAIN * share)
        if self.changes_strain:
            looks = times if self._has_strain_function else ends
            waves = np.array([self._model.wave_vectors(time) for time in looks])
            changes.append(np.abs(waves - waves[0]).max())
        return float(max(changes))

    def least_predictable(
        self, nodes: Reals, weights: Weights, times: Sequence[float], heights: Mapping[str, Reals]
    ) -> set[float]:
        """For each function, the one of `times` at which it is furthest from its polynomial.

        The polynomial goes through the function's values at the `nodes`. A function that follows
        it to rounding gives no time. Loads are sampled at every point, at these `heights`.
        """
        functions: list[Callable[[float], Reals]] = []
        if self._has_strain_function:
            functions.append(self._model.wave_vectors)
        for name, height in heights.items():
            functions += self._loadings[name].forces_in_time(height)
        found = set()
        for function in functions:
            known = np.array([function(node) for node in nodes])
            gaps = [np.abs(function(t) - np.tensordot(weights(t), known, 1)).max() for t in times]
            *gaps, size = Communicator(self._model.comm).max([*gaps, np.abs(known).max()])
            if not np.max(gaps) <= 1e-10 * size:
                found.add(times[int(np.argmax(gaps))])
        return found
