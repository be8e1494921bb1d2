"""Displacement, strain and rotation from the amplitudes' phases, and the stress's invariants.

Tensors on a slope are given in the orthonormal frame that x and y tilt into.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._checks import Complexes, Reals
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS
from ..models import SPFC, Model, discretisation_of, features
from ..models.layering import Layering
from ..state import State
from . import inputs
from .lattice_waves import lattice_waves, wave_numbers
from .ringing import smoothed_if_clamped


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StressInvariants:
    """Fields of the stress that do not depend on the axes.

    Attributes:
        principal: σ₁ ≥ σ₂, shape (2, ny, nx).
        pressure: −(σ₁ + σ₂)/2.
        max_shear: (σ₁ − σ₂)/2.
        von_mises: √(σ₁² − σ₁σ₂ + σ₂²).
    """

    principal: Reals
    pressure: Reals
    max_shear: Reals
    von_mises: Reals

    def __repr__(self) -> str:
        return (
            f"<StressInvariants: pressure from {self.pressure.min():.4g} to "
            f"{self.pressure.max():.4g}, von Mises up to {self.von_mises.max():.4g}>"
        )


def order_parameter(model: Model, state: State) -> Reals:
    """Φ = 2Σ|η_n|²: 6φ² in the perfect crystal, less in a core, zero in the melt.

    Args:
        model: an sAPFC or an sPFC.
        state: one of its states.

    Returns:
        Φ, shape (ny, nx).
    """
    state = inputs.whole(
        model, state, any_model=features(model).has_amplitudes and features(model).layers == 1
    )
    return 2 * (np.abs(_amplitudes(model, state)) ** 2).sum(axis=0)


def displacement(model: Model, state: State) -> Reals:
    """The displacement u in the plane, applied strain included.

    It is known up to a lattice vector, and jumps by b across a cut from each core towards +x.
    In a stack it counts from the rigid layers, and so leaves out the twist and the heterostrain.

    Args:
        model: an sAPFC, an sPFC, an elastic sheet, a stack or a bilayer.
        state: one of its states.

    Returns:
        u in the model's lengths, shape (2, ny, nx). A stack has one for each layer.
    """
    state = inputs.whole(model, state, any_model=features(model).layers > 1, elastic=True)
    if coupling := discretisation_of(model).coupling:
        return _of_layers(coupling.layering, state)
    if features(model).has_displacement:
        applied = np.tensordot(model.strain_at(state.time), np.array(model.grid.mesh()), axes=1)
        return applied + state.displacement
    phase = _phases(_amplitudes(model, state) * np.sign(inputs.crystal_amplitude(model, state)))
    stretch = _spacing(model, state) / LATTICE_SPACING
    detuning = model.wave_vectors(state.time) - WAVE_VECTORS / stretch
    phase += np.tensordot(detuning, np.array(model.grid.mesh()), axes=1)
    return -2 / 3 * stretch * np.tensordot(WAVE_VECTORS.T, phase, axes=1)


def strain(model: Model, state: State) -> Reals:
    """The Euler–Almansi strain on the surface.

    For small values it is (∂_i u_j + ∂_j u_i + ∂_i h ∂_j h)/2. A rotation of any size gives none.

    Args:
        model: an sAPFC, an sPFC or an elastic sheet.
        state: one of its states.

    Returns:
        ε_ij, shape (2, 2, ny, nx), in fractions.

    Examples:
        >>> grid, load = sapfc.Grid.from_cells(4, 3), [[0.01, 0], [0, 0]]
        >>> model = sapfc.SAPFC(grid, sapfc.Material.triangular(), strain=load)
        >>> print(f"{sapfc.analysis.strain(model, model.crystal())[0, 0].mean():.3f}")
        0.010
    """
    inverse = _inverse_deformation(model, inputs.whole(model, state, elastic=True))
    return (np.eye(2)[..., None, None] - np.einsum("ki...,kj...->ij...", inverse, inverse)) / 2


def rotation(model: Model, state: State) -> Reals:
    """The angle by which the lattice is turned counter-clockwise.

    In the sPFC it counts modulo 60°, from −30° to 30°. Those ends move, by up to 10°, where they
    would split a grain.

    Args:
        model: an sAPFC, an sPFC or an elastic sheet.
        state: one of its states.

    Returns:
        ω, shape (ny, nx), in radians.
    """
    inverse = _inverse_deformation(model, inputs.whole(model, state, elastic=True))
    return np.arctan2(inverse[0, 1] - inverse[1, 0], inverse[0, 0] + inverse[1, 1])


def stress_invariants(model: Model, state: State) -> StressInvariants:
    """The invariants of the stress in the surface's metric; of the coarse stress in the sPFC.

    Args:
        model: an sAPFC, an sPFC or an elastic sheet.
        state: one of its states.

    Returns:
        Four fields, in the model's energy per area.
    """
    state = inputs.whole(model, state, any_model=features(model).layers == 1)
    root = _metric_power(model.grid, state.height, 0.5)
    (xx, xy), (_, yy) = np.einsum("ik...,kl...,lj...->ij...", root, slow_stress(model, state), root)
    mean, shear = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return StressInvariants(
        principal=np.array([mean + shear, mean - shear]),
        pressure=-mean,
        max_shear=shear,
        von_mises=np.sqrt(mean**2 + 3 * shear**2),
    )


def slow_stress(model: Model, state: State) -> Reals:
    """σ^ij without the sPFC's variation from atom to atom, or the ringing from a clamp."""
    stress = getattr(model, "coarse_stress", model.stress)(state)
    return smoothed_if_clamped(model, stress)


def _phases(amplitudes: Complexes) -> Reals:
    """Those of three amplitudes, unwrapped down the first column and then along each row."""
    phase = np.angle(amplitudes)
    # The three phases of a crystal add up to a whole number of turns; choose none.
    phase[0] -= 2 * np.pi * np.rint(phase[:, 0, 0].sum() / (2 * np.pi))
    phase[:, :, 0] = np.unwrap(phase[:, :, 0], axis=1)
    return np.unwrap(phase, axis=2)


def _amplitudes(model: Model, state: State) -> Complexes:
    if state.amplitudes is not None:
        return state.amplitudes
    phases = np.tensordot(model.wave_vectors(state.time), np.array(model.grid.mesh()), axes=1)
    blend = sum(weight * waves for weight, _, waves in lattice_waves(model, state))
    return blend * np.exp(-1j * phases)


def _spacing(model: Model, state: State) -> float:
    """The lattice spacing that counts as unstrained."""
    if features(model).has_amplitudes:
        return LATTICE_SPACING
    return SPFC.stress_free_spacing(model.material, inputs.mean_density(model, state))


def gradient(grid: Grid, field: Reals | Complexes) -> Complexes:
    """That of a periodic field, with x first."""
    spectrum = np.fft.fft2(field)
    wx, wy = wave_numbers(grid)
    for wave in (wx, wy):
        if len(wave) % 2 == 0:
            wave[len(wave) // 2] = 0
    return np.array([np.fft.ifft2(1j * wave * spectrum) for wave in (wx, wy)])


def _metric_power(grid: Grid, height: Reals, power: float) -> Reals:
    """The matrix (δ_ij + p_i p_j) to the power ±1/2."""
    slope = gradient(grid, height).real
    root = np.sqrt(1 + (slope**2).sum(axis=0))
    factor = 1 / (1 + root) if power > 0 else -1 / (root * (1 + root))
    return np.eye(2)[..., None, None] + factor * slope[:, None] * slope


def _of_layers(layering: Layering, state: State) -> Reals:
    """The displacement of each layer, along x and y."""
    if state.amplitudes is None:
        axes = np.linalg.inv(layering.distortions) / np.reshape(layering.sizes, (-1, 1, 1))
        return np.einsum("lij,lj...->li...", axes, state.displacement)
    layers = zip(layering.materials, state.amplitudes, layering.wave_vectors, strict=True)
    return np.array(
        [np.tensordot(-np.linalg.pinv(k), _phases(eta * m.phi), 1) for m, eta, k in layers]
    )


def _inverse_deformation(model: Model, state: State) -> Reals:
    """The map from a step on the surface to the step in the perfect lattice."""
    tilted = _metric_power(model.grid, state.height, -0.5)
    inverse = np.einsum("ik...,kj...->ij...", lattice_gradient(model, state), tilted)
    return smoothed_if_clamped(model, inverse)


def lattice_gradient(model: Model, state: State) -> Reals:
    """W = ∇X: the map from a step in the box to the step in the perfect lattice."""
    grid = model.grid
    if features(model).has_displacement:
        applied = np.eye(2) - model.strain_at(state.time)
        return applied[..., None, None] - [gradient(grid, u).real for u in state.displacement]
    # Where an amplitude fades, in a core or a melt, its phase gives way to the wave vector's.
    floor = (0.25 * inputs.crystal_amplitude(model, state)) ** 2
    parts: Iterable[tuple[Reals | float, Reals, Complexes]]
    if state.amplitudes is None:
        parts = lattice_waves(model, state)
    else:
        parts = [(1.0, model.wave_vectors(state.time), state.amplitudes)]
    result = np.zeros((2, 2, *grid.shape))
    for weight, vectors, fields in parts:
        for k, vector, field in zip(WAVE_VECTORS, vectors[..., None, None], fields, strict=True):
            square, current = np.abs(field) ** 2, (field.conj() * gradient(grid, field)).imag
            if state.amplitudes is None:
                current -= vector * square
            local = vector + current / np.maximum(square, floor)
            result += 2 / 3 * np.multiply.outer(k, weight * local)
    return result * (_spacing(model, state) / LATTICE_SPACING)
