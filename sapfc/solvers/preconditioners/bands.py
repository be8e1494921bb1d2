"""The inverse of κΔ² − ∇·T∇ + V by Fourier transforms, where T and V vary over the box.

They vary by orders of magnitude, which no one multiplier can follow. So the waves are split in
bands, and each band is weighed point by point with the stiffness that waves of its length feel.
Loads have sharp edges. They act through a mask, and the places that they hold have a multiplier of
their own.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, source
from ..._engine.fourier import FourierBasis
from ..._engine.storage import Y
from .measurements import mean_of

BANDS = 3


class BandedInverse:
    """Call it on an expression while building a program, and `fit` it before running that.

    Attributes:
        centres: the squared wave number s in the middle of each band.
    """

    def __init__(self, basis: FourierBasis, longest: float, *, has_mask: bool) -> None:
        self._basis, workspace, grid = basis, basis.workspace, basis.workspace.grid
        shortest = max((np.pi / 2 / max(grid.dx, grid.dy)) ** 2, 4 * longest)
        self.centres = np.geomspace(longest, shortest, BANDS)
        self._bands = [workspace.storage(False, Y, basis.extent) for _ in range(BANDS)]
        self._weights = [workspace.storage(False) for _ in range(BANDS)]
        self._masks = [workspace.storage(False) for _ in range(2 * has_mask)]
        self._in_stiff_places = workspace.storage(False, Y, basis.extent) if has_mask else None

    def __call__(self, force: Expression) -> Expression:
        basis, (soft, stiff) = self._basis, list(map(source, self._masks)) or (1, 0)
        spectrum = basis.spectrum(soft * force)
        total: Expression = 0
        for band, weight in zip(map(source, self._bands), map(source, self._weights), strict=True):
            total += band * basis.spectrum(weight * basis.field(band * spectrum))
        rise = soft * basis.field(total)
        if self._in_stiff_places:
            rise += stiff * basis.filtered(source(self._in_stiff_places), stiff * force)
        return rise

    def fit(
        self, bending: Callable[[Reals], Reals], springs: Sequence[Reals], soft: Reals | None
    ) -> None:
        """Take κs² as a function of s, the map of Ts + V for each band, and any mask."""
        middling, weights = [], None if soft is None else soft**4
        for plate, felt, weight in zip(bending(self.centres), springs, self._weights, strict=True):
            compliance = 1 / (plate + felt)
            mean = mean_of(self._basis.workspace, compliance, weights)
            weight.view()[...] = compliance / mean
            middling.append(max(1 / mean - plate, 1e-6 * plate))
        for index, table in enumerate(self._bands):
            self._basis.tabulate(table, partial(self._band, index, bending, np.log(middling)))

    def mask(self, soft: Reals, inverse: Callable[[Reals], Reals]) -> None:
        """Take the map that is 1 away from the loads, and the multiplier for where it is not."""
        assert self._in_stiff_places is not None
        self._masks[0].view()[...], self._masks[1].view()[...] = soft, np.sqrt(1 - soft**2)
        self._basis.tabulate(self._in_stiff_places, inverse)

    def _band(
        self, index: int, bending: Callable[[Reals], Reals], log_springs: Reals, s: Reals
    ) -> Reals:
        """One band's share of each wave, over the root of that wave's middling stiffness."""
        s, centres = np.maximum(s, self.centres[0]), np.log(self.centres)
        place = np.interp(np.log(s), centres, np.arange(BANDS))
        stiffness = bending(s) + np.exp(np.interp(np.log(s), centres, log_springs))
        return np.cos(np.pi / 2 * np.clip(place - index, -1, 1)) / np.sqrt(stiffness)
