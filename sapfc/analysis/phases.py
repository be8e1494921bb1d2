"""The phases of a lattice, followed across the box. All are collective."""

import numpy as np

from .._checks import Reals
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
    communicator, grid, gradients = Communicator(model.comm), model.grid, []
    for eta in state.amplitudes:
        following = np.roll(eta, -1, axis=1), communicator.with_halo(eta, grid.ny, 1)[2:]
        gradients.append([np.angle(each * eta.conj()).sum() for each in following])
    mean = communicator.sum(np.array(gradients)) / (grid.dx, grid.dy) / (grid.nx * grid.ny)
    return -float(np.trace(np.linalg.pinv(model.lattice.wave_vectors) @ mean))
