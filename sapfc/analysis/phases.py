"""The phases of a lattice, followed across the box. All are collective."""

import numpy as np

from .._checks import Complexes, Reals
from .._engine.machine import Communicator
from ..models import Model
from ..state import State
from .dislocations import demodulate


def unwrapped_phases(model: Model, state: State) -> tuple[Reals, Reals]:
    """−k_n·u on this rank's rows of a checked state, and its whole turns along x and along y.

    The phases have the shape of the amplitudes, and the turns have 2 in place of their [y, x].
    """
    communicator = Communicator(model.comm)
    amplitudes = demodulate(model, state, 0.0) if state.amplitudes is None else state.amplitudes
    phases = np.angle(amplitudes)
    column = np.unwrap(np.concatenate(communicator.gather(phases[..., 0]), axis=-1))
    phases[..., 0] = column[..., model.slab.rows.start : model.slab.rows.stop]
    phases = np.unwrap(phases)
    row = communicator.broadcast(phases[..., 0, :])
    rises = [line[..., -1] - line[..., 0] for line in (row, column)]
    return phases, np.rint(np.stack(rises, axis=-1) / (2 * np.pi))


def mean_dilation(model: Model, state: State) -> float:
    """∇·u averaged over the box, from the turns of the amplitudes along each row and column."""
    assert state.amplitudes is not None
    grid = model.grid
    mean = _total_rises(model, state.amplitudes) / (grid.dx, grid.dy) / (grid.nx * grid.ny)
    return -float(np.trace(np.linalg.pinv(model.lattice.wave_vectors) @ mean))


def turns_gained(model: Model, before: State, after: State) -> Reals:
    """How many more turns the amplitudes of `after` make across the box, along x and along y.

    Each is a mean over the rows or the columns. It is whole if lattice planes have come or gone,
    and a core that has moved adds the share of the box that it has crossed.
    """
    assert before.amplitudes is not None
    assert after.amplitudes is not None
    change = (after.amplitudes * before.amplitudes.conj()).reshape(-1, *model.slab.shape)
    return _total_rises(model, change) / (model.grid.ny, model.grid.nx) / (2 * np.pi)


def _total_rises(model: Model, amplitudes: Complexes) -> Reals:
    """For each amplitude, the sums of all steps of its phase along x and along y."""
    communicator, rises = Communicator(model.comm), []
    for eta in amplitudes:
        following = np.roll(eta, -1, axis=1), communicator.with_halo(eta, model.grid.ny, 1)[2:]
        rises.append([np.angle(each * eta.conj()).sum() for each in following])
    return communicator.sum(np.array(rises))
