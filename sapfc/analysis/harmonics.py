"""The Fourier series of a relaxed moiré, as continuum band-structure codes take it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Complexes, Reals
from ..errors import InputError, warn
from ..models import Model
from ..models.layered import coupling_of
from ..state import State
from . import inputs
from .deformation import displacement
from .dislocations import find_dislocations

_NOTABLE = 0.02
_LEAST_SIZE = 1e-3  # of a field that is more than what `relax` leaves of a ripple


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MoireHarmonics:
    """Each layer has u(r) = Σ u_G exp(iG·(r − origin)) about its mean, and likewise h.

    Lengths are the model's. The sum has both G and −G, and the shortest come first.

    Attributes:
        wave_vectors: G, shape ``(count, 2)``.
        orders: the (m, n) for which G = m Δk₀ + n Δk₁, with the moiré vectors of the lowest
            interface that has a moiré. They are whole but for subharmonics and other moirés.
        displacement: u_G along x and y, shape ``(layers, count, 2)``.
        height: h_G, shape ``(layers, count)``.
        origin: a point at which, but for u, the rings of that interface's layers coincide.
    """

    wave_vectors: Reals
    orders: Reals
    displacement: Complexes
    height: Complexes
    origin: Reals

    def __repr__(self) -> str:
        layers, count = self.height.shape
        return f"<MoireHarmonics: {count} waves in each of {layers} layers>"


def moire_harmonics(
    model: Model, state: State, *, reach: float = 3, subharmonics: bool = False
) -> MoireHarmonics:
    """The Fourier coefficients of each layer's periodic displacement and height.

    Args:
        model: a `Stack` or a `Bilayer`, in one process.
        state: one of its states, without dislocations.
        reach: the longest G, over the longest of the moiré vectors. 1 gives the first star.
        subharmonics: whether to add the waves of the box that are no sums of moiré vectors. A bent
            moiré has them, since its rows of spots are up and down in turn.

    Returns:
        The coefficients at every sum of moiré vectors that is within reach. A warning says if
        subharmonics matter and are left out.

    Examples:
        >>> model = sapfc.Stack.twisted(["graphene", "graphene"], angles=np.radians([0, 1.05]))
        >>> state = sapfc.relax(model, model.crystal()).state
        >>> sapfc.analysis.moire_harmonics(model, state, reach=1).displacement.shape
        (2, 6, 2)
    """
    state, grid = inputs.whole(model, state, any_model=True), model.grid
    coupling, reach = coupling_of(model), _checks.positive("reach", reach)
    beats, box = coupling.moire_vectors, np.array([grid.lx, grid.ly])
    if not beats.any():
        raise InputError("These layers have no moiré; give them a twist or a heterostrain.")
    if find_dislocations(model, state):
        raise InputError("A layer with dislocations has no periodic displacement; remove them.")
    longest = reach * np.linalg.norm(beats, axis=-1).max() * (1 + 1e-9)
    turns = _sums(np.rint(beats.reshape(-1, 2) * box / math.tau).astype(int), box, longest)
    if _checks.instance("subharmonics", subharmonics, bool):
        turns = _sums(np.eye(2, dtype=int), box, longest)
    if (2 * np.abs(turns) >= (grid.nx, grid.ny)).any():
        raise InputError(f"The grid holds no waves as short as reach={reach:g}; give less.")
    G, u = math.tau * turns / box, displacement(model, state)
    for name, fields in (("height", state.height), ("displacement", u)):
        if (share := _share_left_out(fields, turns, box, longest)) > _NOTABLE:
            warn(
                f"Waves that do not repeat with the moiré make up {share:.0%} of the {name}, and "
                "are left out. Pass subharmonics=True to have them, or hold the layers flat."
            )
            break

    first = int(np.flatnonzero(beats.any(axis=(1, 2)))[0])
    pair = zip(coupling.layering.wave_vectors[first:], u[first : first + 2], strict=False)
    lower, upper = (k @ own.mean(axis=(1, 2)) for k, own in pair)
    # Each phase of an amplitude is known only up to whole turns.
    lags = np.angle(np.exp(1j * (upper - lower)))
    inverse = np.linalg.pinv(beats[first, :2])
    origin = inverse @ lags[:2]

    def coefficients(fields: Reals) -> Complexes:
        spectrum = np.fft.fft2(fields, norm="forward")
        return spectrum[..., turns[:, 1], turns[:, 0]] * np.exp(1j * G @ origin)

    return MoireHarmonics(
        wave_vectors=G,
        orders=(G @ inverse).round(9) + 0.0,
        displacement=coefficients(u).swapaxes(1, 2),
        height=coefficients(state.height),
        origin=origin,
    )


def _share_left_out(fields: Reals, turns: NDArray[np.intp], box: Reals, longest: float) -> float:
    """That of the fields' root mean square which is within reach, but not in these waves."""
    power = np.abs(np.fft.fft2(fields, norm="forward")) ** 2
    power = power.reshape(-1, *power.shape[-2:]).sum(axis=0)
    power[0, 0] = 0
    ky, kx = (np.fft.fftfreq(n, side / n) for n, side in zip(power.shape, box[::-1], strict=True))
    is_left_out = math.tau * np.hypot(kx, ky[:, None]) <= longest
    is_left_out[turns[:, 1], turns[:, 0]] = False
    return math.sqrt(power[is_left_out].sum() / max(power.sum(), _LEAST_SIZE**2))


def _sums(steps: NDArray[np.intp], box: Reals, longest: float) -> NDArray[np.intp]:
    """The turns across the box of all waves up to the `longest` that are sums of the `steps`."""

    def size(turns: tuple[int, int]) -> float:
        return math.tau * math.hypot(turns[0] / box[0], turns[1] / box[1])

    moves = [(sign * m, sign * n) for m, n in steps.tolist() for sign in (1, -1)]
    # The way to a short sum may lead over a longer one.
    limit, found, latest = longest + max(map(size, moves)), {(0, 0)}, {(0, 0)}
    while latest:
        near = {(m + i, n + j) for m, n in latest for i, j in moves} - found
        latest = {turns for turns in near if size(turns) <= limit}
        found |= latest
    kept = (turns for turns in found if 0 < size(turns) <= longest)
    return np.array(sorted(kept, key=lambda x: (round(size(x) / longest, 9), x))).reshape(-1, 2)
