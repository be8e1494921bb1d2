"""Dislocations as particles: the velocity of each core, and the force on it."""

import dataclasses
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Complexes, Reals
from ..geometry import MongePatch
from ..lattice import LATTICE_SPACING, WAVE_VECTORS
from ..material import core_size
from ..models import Model, features
from ..state import State
from . import inputs
from .dislocations import find_dislocations
from .lattice_waves import wave_numbers

_BAND = 0.48  # of the wave numbers round k_n that make up a density's amplitude


def dislocation_velocities(model: Model, state: State) -> Reals:
    """The velocity of each core at this instant, from the rates of the fields.

    A core moves as the zeros of the amplitudes that wind round it do: ∂t η + v·∇η = 0 there.

    Args:
        model: an sAPFC or an sPFC, in one process. The sPFC's lattice must be turned by under 10°.
        state: one of its states.

    Returns:
        A row (v_x, v_y) for each core of `find_dislocations`, in the model's lengths per time.
    """
    state = inputs.whole(model, state)
    cores, rates = find_dislocations(model, state), model.rates(state)
    spectra = [np.fft.fft2(_amplitudes(model, state, each)) for each in (state, rates)]
    wx, wy = (w.ravel() for w in wave_numbers(model.grid))

    def at(spectrum: Complexes, place: Reals) -> Complexes:
        """A field and its gradient."""
        along_x, along_y = np.exp(1j * wx * place[0]), np.exp(1j * wy * place[1])
        rows = spectrum @ np.transpose([along_x, 1j * wx * along_x])
        return np.r_[along_y @ rows, 1j * wy * along_y @ rows[:, 0]]

    def step(value: complex, gradient: Complexes) -> Reals:
        """The one after which a linear field is less by `value`."""
        matrix, change = np.array([gradient.real, gradient.imag]), (value.real, value.imag)
        return -np.linalg.lstsq(matrix, change, rcond=None)[0]

    velocities = np.zeros((len(cores), 2))
    for velocity, core in zip(velocities, cores, strict=True):
        winding = np.flatnonzero(np.abs(WAVE_VECTORS @ core.burgers) > np.pi)
        for n in winding:
            place = np.array([core.x, core.y])
            for _ in range(4):
                eta = at(spectra[0][n], place)
                place += np.clip(step(eta[0], eta[1:]), -LATTICE_SPACING / 4, LATTICE_SPACING / 4)
            velocity += step(at(spectra[1][n], place)[0], eta[1:]) / len(winding)
    return velocities


def dislocation_forces(model: Model, state: State, *, radius: float | None = None) -> Reals:
    """The Peach–Koehler force on each core: the energy that is freed per length that it moves.

    It is the work of the chemical potentials and the normal force as all within `radius` moves
    along, a bulge included, while the lattice outside stays. On a flat sheet that is (σ·b) × ẑ.

    Args:
        model: an sAPFC or an sPFC, in one process. The sPFC's lattice must be turned by under 10°.
        state: one of its states. Its elastic field should be at rest: see `viscosity`.
        radius: in the model's lengths; by default eight times the size of a core. Where cores are
            closer, each takes the points that are nearest to it.

    Returns:
        A row (F_x, F_y) for each core of `find_dislocations`, in energies per length.
    """
    from scipy.spatial import KDTree

    state, grid = inputs.whole(model, state), model.grid
    reach = 8 * core_size(model.material) if radius is None else _checks.positive("radius", radius)
    cores = find_dislocations(model, state)
    if not cores:
        return np.zeros((0, 2))
    if features(model).has_amplitudes and model.force != "variational":
        model = model.replace(force="variational")
    surface = MongePatch(grid, state.height, threads=model.threads)
    eta = _amplitudes(model, state, state)
    field = "density" if state.amplitudes is None else "amplitudes"
    potential: Any = {field: model.chemical_potential(state)}
    mu = _amplitudes(model, state, dataclasses.replace(state, **potential))
    gradient = np.array([np.fft.ifft2(1j * w * np.fft.fft2(eta)) for w in wave_numbers(grid)])
    work = 2 * surface.area_element * (mu.conj() * gradient).real.sum(axis=1)
    if model.height_mobility:
        # The normal force holds the work of the lattice that a moving surface takes along.
        turning = (mu.conj() * 1j * eta).real * model.wave_vectors(state.time).T[..., None, None]
        whole = work + 2 * surface.area_element * turning.sum(axis=1)
        carried = (surface.slope * whole).sum(axis=0) / surface.determinant
        work += surface.slope * (model.normal_force(state) - carried * (model.geometry == "monge"))
    box = np.array([grid.lx, grid.ly])
    tree = KDTree(np.array([(core.x, core.y) for core in cores]) % box % box, boxsize=box)
    distance, owner = tree.query(np.stack(grid.mesh(), axis=-1).reshape(-1, 2))
    window = (1 + np.cos(np.pi * np.clip(2 * distance / reach - 1, 0, 1))) / 2 * grid.dx * grid.dy
    return np.transpose([np.bincount(owner, window * part.ravel(), len(cores)) for part in work])


def _amplitudes(model: Model, state: State, fields: State) -> Complexes:
    """Those of `fields`, which are the state's own or go with them."""
    if fields.amplitudes is not None:
        return fields.amplitudes
    assert fields.density is not None
    (wx, wy), mesh = wave_numbers(model.grid), np.array(model.grid.mesh())
    window = np.exp(-(((wx**2 + wy**2) / _BAND**2) ** 4))
    waves = np.exp(-1j * np.tensordot(model.wave_vectors(state.time), mesh, 1))
    return np.fft.ifft2(window * np.fft.fft2(fields.density * waves))
