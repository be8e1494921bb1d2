"""Between scales: from atoms to amplitudes to elasticity and back, and to another grid."""

import dataclasses
import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.machine import require_memory
from ..errors import InputError, warn
from ..geometry import MongePatch
from ..grid import Grid, fast_size
from ..lattice import CELL_HEIGHT, LATTICE_SPACING, WAVE_VECTORS
from ..loads.load import Form, Load, arguments, declared, held_points
from ..material import for_density
from ..state import State
from .amplitude_model import SAPFC
from .density_model import SPFC, warn_of_poisson_ratio
from .elastic_model import ElasticSheet
from .layered import refuse_layers
from .model import Model, coverage_of, discretisation_of, features, given_loads

M = TypeVar("M", bound=Model)

# Neighbouring reciprocal vectors are 1 apart; each keeps what is near it and shares the rest.
_PASS_BAND, _STOP_BAND = 0.4, 0.6
_NOTABLE_RESIZING = 1e-3
_NOTABLE_SHEAR = 1e-4
_NOTABLE_LOSS = 0.01


def to_density(
    model: SAPFC, state: State, *, spacing: float = 0.9, lattice_spacing: float = LATTICE_SPACING
) -> tuple[SPFC, State]:
    """The sPFC model and state with ψ = ψ̄ + Σ 2 Re(η_n e^(i k_n·r)), applied strain included.

    A density needs a whole number of cells. If the strained lattice does not fill the box with
    one, the box is resized to the nearest that does, which keeps the strain, and a warning says so.
    Another says if Poisson's ratio becomes 1/3, the only one that the sPFC has; Young's modulus and
    κ then stay. The new material has no `core_energy`.

    Args:
        model: an amplitude model.
        state: one of its states.
        spacing: the largest distance between points of the new grid.
        lattice_spacing: all lengths are scaled so that a becomes this; pass
            `SPFC.stress_free_spacing(material)` to leave out the sPFC's own pre-stress.

    Returns:
        The sPFC model, and the state on its grid.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(3, 2), sapfc.Material.triangular())
        >>> atomic, state = sapfc.to_density(model, model.crystal())
        >>> len(sapfc.analysis.atoms(atomic, state))
        12
    """
    refuse_layers(model)
    state = _whole_state(_checks.instance("model", model, SAPFC), state)
    assert state.amplitudes is not None
    scale = _checks.positive("lattice_spacing", lattice_spacing) / LATTICE_SPACING
    box, turns = _fitted_box(model.grid, model.wave_vectors(state.time))
    grid = _grid(scale * box, spacing)
    if np.any(2 * np.abs(turns) >= (grid.nx, grid.ny)):
        raise InputError(f"spacing is {spacing:g}, too coarse to hold atoms; use at most 1.")

    # The model comes first, because it checks that there is enough memory.
    material, options = for_density(model.material), _shared(model, scale)
    atomic = SPFC(grid, material, density_mobility=model.amplitude_mobility, **options)
    if model.material.poisson_ratio != material.poisson_ratio:
        warn_of_poisson_ratio(model.material.poisson_ratio)
    x, y = grid.x / grid.lx, grid.y[:, None] / grid.ly
    density = np.zeros(grid.shape) + _interpolate(state.mean_density, grid)
    for amplitude, (along_x, along_y) in zip(state.amplitudes, 2j * np.pi * turns, strict=True):
        wave = _interpolate(amplitude, grid) * np.exp(along_x * x) * np.exp(along_y * y)
        density += 2 * wave.real
    height = scale * _interpolate(state.height, grid)
    return atomic, atomic.state(density=density, height=height, time=state.time)


def to_amplitudes(
    model: SPFC | ElasticSheet,
    state: State,
    *,
    spacing: float = 3.0,
    lattice_spacing: float = LATTICE_SPACING,
    mean_density_mobility: float = 0.0,
) -> tuple[SAPFC, State]:
    """The sAPFC model and state whose amplitudes are the parts of ψ near each k_n.

    The new model's `strain` makes its wave vectors those that fit the box. The higher harmonics
    of ψ are dropped, and so is a grain turned by more than about 25°.

    An elastic sheet gives η_n = φ exp(−i k_n·u), and keeps its strain and its loads.

    Args:
        model: an atomic-scale model, or an elastic sheet without holes.
        state: one of its states.
        spacing: the largest distance between points of the new grid.
        lattice_spacing: all lengths are scaled so that this becomes a, undoing `to_density`.
        mean_density_mobility: if positive, the model is the D-APFC and ψ̄ a field.

    Returns:
        The sAPFC model, and the state on its grid.
    """
    if isinstance(model, ElasticSheet):
        return _amplitudes_of_elastic(model, state, spacing, mean_density_mobility)
    state = _whole_state(_checks.instance("model", model, SPFC), state)
    assert state.density is not None
    scale = LATTICE_SPACING / _checks.positive("lattice_spacing", lattice_spacing)
    fine, wave_vectors = model.grid, model.wave_vectors(state.time)
    grid = _grid(scale * np.array([fine.lx, fine.ly]), spacing)
    strain = np.eye(2) - np.linalg.pinv(WAVE_VECTORS) @ wave_vectors / scale
    coarse = SAPFC(
        grid,
        model.material,
        amplitude_mobility=model.density_mobility,
        mean_density_mobility=mean_density_mobility,
        strain=strain if np.abs(strain).max() > 1e-12 else None,
        **_shared(model, scale),
    )

    amplitudes = [_interpolate(_envelope(fine, state.density, k), grid) for k in wave_vectors]
    mean_density: float | Reals
    if coarse.mean_density_mobility > 0:
        mean_density = _interpolate(_envelope(fine, state.density, np.zeros(2)).real, grid)
    else:
        mean_density = float(np.average(state.density, weights=_area_element(model, state)))
    height = scale * _interpolate(_envelope(fine, state.height, np.zeros(2)).real, grid)
    return coarse, coarse.state(
        amplitudes=amplitudes, height=height, mean_density=mean_density, time=state.time
    )


def to_elastic(model: SAPFC, state: State) -> tuple[ElasticSheet, State]:
    """The elastic sheet whose displacement is in the amplitudes' phases: η_n ∝ exp(−i k_n·u).

    It has the same grid, strain and loads, and Hooke's law. Use `resample` for a coarser grid.

    Args:
        model: an amplitude model.
        state: one of its states, without dislocations.

    Returns:
        The elastic model, and its state.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(3, 2), sapfc.Material.triangular())
        >>> elastic, state = sapfc.to_elastic(model, model.crystal())
        >>> state.displacement.shape
        (2, 10, 8)
    """
    from ..analysis import find_dislocations
    from ..analysis.phases import unwrapped_phases

    refuse_layers(model)
    state = _whole_state(_checks.instance("model", model, SAPFC), state)
    assert state.amplitudes is not None
    if count := len(find_dislocations(model, state)):
        raise InputError(
            f"The state has {count} dislocations, round which a displacement has no one value; "
            "keep the amplitudes for it."
        )
    signed = dataclasses.replace(state, amplitudes=state.amplitudes / model.material.phi)
    phases, turns = unwrapped_phases(model, signed)
    # The three phases of a crystal add up to a whole number of turns; choose none.
    phases[0] -= math.tau * np.rint(phases[:, 0, 0].sum() / math.tau)
    if np.abs(phases.sum(axis=0)).max() > np.pi / 2 or np.abs(signed.amplitudes).min() < 0.1:  # type: ignore[arg-type]
        raise InputError("The crystal is molten or torn in places; keep the amplitudes for it.")
    grid, to_u = model.grid, -np.linalg.pinv(WAVE_VECTORS)
    # Phases that turn across the box are a strain.
    more, strain = to_u @ (math.tau * turns / (grid.lx, grid.ly)), model.strain
    if turns.any():
        if callable(strain):
            raise InputError(
                "The lattice has slipped by whole planes, which adds to a strain that changes in "
                "time; give the model its present strain with replace."
            )
        strain = model.strain_at(state.time) + more
    u = np.tensordot(to_u, phases, 1) - np.tensordot(more, np.array(grid.mesh()), 1)
    elastic = ElasticSheet(grid, model.material, strain=strain, loads=model.loads, **_kept(model))
    return elastic, elastic.state(displacement=u, height=state.height, time=state.time)


def _amplitudes_of_elastic(
    model: ElasticSheet, state: State, spacing: float, mean_density_mobility: float
) -> tuple[SAPFC, State]:
    state, grid = (
        _whole_state(model, state),
        _grid(np.array([model.grid.lx, model.grid.ly]), spacing),
    )
    if np.ndim(model.coverage):
        raise InputError(
            "Amplitudes cannot have holes or edges; list the atoms with analysis.atoms."
        )
    require_memory(
        1000 * grid.nx * grid.ny, f"A sheet of amplitudes on {grid.nx} × {grid.ny} points"
    )
    if model.elasticity:
        warn("The amplitudes have the material's own elasticity, and not the sheet's law.")
    loads = [_resampled_load(load, grid) for load in given_loads(model)]
    options: dict[str, Any] = {
        "force": "variational",
        "mean_density_mobility": mean_density_mobility,
    }
    waves = SAPFC(grid, model.material, strain=model.strain, loads=loads, **options, **_kept(model))
    u, height = (
        _kept_in_clamps(model, x, waves, _interpolate(x, grid))
        for x in (state.displacement, state.height)
    )
    amplitudes = model.material.phi * np.exp(-1j * np.tensordot(WAVE_VECTORS, u, 1))
    return waves, waves.state(amplitudes=amplitudes, height=height, time=state.time)


def _kept(model: Model) -> dict[str, Any]:
    """The options that amplitudes and an elastic sheet share."""
    return {name: getattr(model, name) for name in ("height_mobility", "units", "threads")}


def resample(model: M, state: State, grid: Grid) -> tuple[M, State]:
    """Move a state to another grid, by Fourier interpolation.

    The maps of the loads move too. A strength follows a cubic spline, and stays zero in a hole.

    Args:
        model: any model of one sheet.
        state: one of its states.
        grid: other points in the same box.

    Returns:
        The model and the state on that grid.
    """
    refuse_layers(model)
    state = _whole_state(model, state)
    _checks.instance("grid", grid, Grid)
    old = model.grid
    if not np.allclose((grid.lx, grid.ly), (old.lx, old.ly), rtol=1e-9, atol=0):
        raise InputError(
            f"The new grid's box is {grid.lx:.10g} × {grid.ly:.10g}; give it the model's, "
            f"lx={old.lx:.12g} and ly={old.ly:.12g}."
        )
    maps: dict[str, Any] = {"loads": [_resampled_load(x, grid) for x in given_loads(model)]}
    if np.ndim(coverage := coverage_of(model)):
        maps["coverage"] = _sampled(coverage, grid)
    changed = model.replace(grid=grid, **maps)
    fields = {}
    for name, field in state.fields.items():
        fields[name] = _interpolate(field, grid)
        _warn_about_loss(name, field, fields[name])
        fields[name] = _kept_in_clamps(model, field, changed, fields[name])
    return changed, discretisation_of(changed).copied(fields, state.time)


def _resampled_load(load: Load, grid: Grid) -> Load:
    maps = {name: x for name, x in arguments(load).items() if isinstance(x, np.ndarray)}
    # A substrate is interpolated as the height is, which keeps the gap between them.
    surfaces = [name for name, x in declared(type(load)).items() if x.form is Form.SURFACE]
    moved: dict[str, Any] = {
        k: (_interpolate if k in surfaces else _sampled)(x, grid) for k, x in maps.items()
    }
    return dataclasses.replace(load, **moved)


def _kept_in_clamps(old: Model, field: Any, new: Model, interpolated: Any) -> Any:
    """A field without the ringing of a kink in the clamps, which would hold it for good."""
    from scipy.ndimage import distance_transform_edt, map_coordinates

    before, after = held_points(old.loads), held_points(new.loads)
    if not (before and np.ndim(field)):
        return interpolated
    rows, columns = distance_transform_edt(~np.any(before, axis=0), return_indices=True)[1]
    shape = new.grid.shape
    points = np.indices(shape) * np.divide(old.grid.shape, shape)[:, None, None]
    planes = field[..., rows, columns].reshape(-1, *old.grid.shape)
    held = [map_coordinates(plane, points, order=1, mode="grid-wrap") for plane in planes]
    return np.where(np.any(after, axis=0), np.reshape(held, interpolated.shape), interpolated)


def _sampled(field: Reals, grid: Grid) -> Reals:
    """A map on the points of `grid`, by a cubic spline that keeps its range and its holes."""
    from scipy.ndimage import map_coordinates

    points = np.indices(grid.shape) * np.divide(field.shape, grid.shape)[:, None, None]
    smooth, linear = (map_coordinates(field, points, order=n, mode="grid-wrap") for n in (3, 1))
    return np.where(linear == 0, 0, smooth.clip(field.min(), field.max()))


def _whole_state(model: Model, state: State) -> State:
    """The state, checked against a model that holds whole fields."""
    if model.slab.shape != model.grid.shape:
        raise InputError(
            "Changing the grid needs whole fields, but this model is shared between MPI ranks; "
            "load the run in one process and convert it there."
        )
    _checks.instance("state", state, State)
    if (state.amplitudes is None) == features(model).has_amplitudes:
        raise InputError(
            "The state belongs to the other kind of model; pass its own model with it."
        )
    return discretisation_of(model).copied(state.fields, state.time)


def _shared(model: Model, scale: float) -> dict[str, Any]:
    """The options that carry over to a model whose lengths are `scale` times as long."""
    if model.loads:
        message = "The new model has none of the loads; make them for its grid, and use replace."
        warn(message)
    units = model.units and dataclasses.replace(model.units, length=model.units.length / scale)
    options = {
        name: getattr(model, name)
        for name in ("height_mobility", "geometry", "viscosity", "threads")
    }
    return options | {"units": units}


def _grid(box: Reals, spacing: float) -> Grid:
    nx, ny = (fast_size(side / _checks.positive("spacing", spacing)) for side in box)
    return Grid(nx=nx, ny=ny, lx=box[0], ly=box[1])


def _fitted_box(grid: Grid, wave_vectors: Reals) -> tuple[Reals, Reals]:
    """The nearest box that the wave vectors fit, and how often each turns along its sides."""
    box = np.array([grid.lx, grid.ly])
    # Each side as a vector of the unstrained lattice, counted in half cells along x and y.
    half_cell = np.array([LATTICE_SPACING, CELL_HEIGHT]) / 2
    sides = (np.linalg.pinv(WAVE_VECTORS) @ wave_vectors * box).T / half_cell
    # Resizing cannot fix the part across a side, so that is rounded first. The two parts of a
    # lattice vector are both even or both odd.
    whole = np.round(sides)
    for axis in (0, 1):
        parity = whole[axis, 1 - axis] % 2
        whole[axis, axis] = 2 * np.round((sides[axis, axis] - parity) / 2) + parity
    if np.any(np.diag(whole) <= 0):
        raise InputError(
            f"A box of {grid.lx:g} × {grid.ly:g} holds no whole cell of the strained lattice; use "
            "a larger box or less strain."
        )
    resizing = np.diag(whole) / np.diag(sides)
    shear = np.abs((whole / resizing[:, None] - sides) * half_cell / box[:, None]).max()
    if np.abs(resizing - 1).max() > _NOTABLE_RESIZING or shear > _NOTABLE_SHEAR:
        warn(
            f"The strained lattice does not fit the box. To make the density periodic, the sides "
            f"change by {resizing[0] - 1:+.2%} and {resizing[1] - 1:+.2%} and the shear by "
            f"{shear:.1e}; a box and strain that give whole cells avoid this."
        )
    resizing[np.abs(resizing - 1) < 1e-12] = 1
    return box * resizing, np.round(WAVE_VECTORS @ (whole * half_cell).T / (2 * np.pi))


def _interpolate(field: Any, grid: Grid) -> Any:
    """A field, or a stack of them, on the points of `grid`; a number stays as it is."""
    if np.ndim(field) == 0:
        return field
    found = _along_last_axis(_along_last_axis(field, grid.nx).swapaxes(-1, -2), grid.ny)
    return np.ascontiguousarray((found if np.iscomplexobj(field) else found.real).swapaxes(-1, -2))


def _along_last_axis(field: Any, points: int) -> Complexes:
    """As `scipy.signal.resample`, whose import takes longer than many a relaxation."""
    spectrum, count = np.fft.fft(field, norm="forward"), field.shape[-1]
    most = min(count, points) // 2
    waves, resampled = np.arange(-most, most + 1), np.zeros((*field.shape[:-1], points), complex)
    # The shortest wave of an even grid stands for both of its directions.
    shares = np.where(2 * np.abs(waves) == count, 0.5, 1)
    np.add.at(resampled.T, waves, (shares * spectrum[..., waves]).T)
    return np.fft.ifft(resampled, norm="forward")


def _envelope(grid: Grid, field: Reals, k: Reals) -> Complexes:
    """The slowly varying factor of e^(i k·r) in a field."""
    shifted = field * np.exp(-1j * k[0] * grid.x) * np.exp(-1j * k[1] * grid.y[:, None])
    kx, ky = np.fft.fftfreq(grid.nx, grid.dx), np.fft.fftfreq(grid.ny, grid.dy)
    beyond = (2 * np.pi * np.hypot(kx, ky[:, None]) - _PASS_BAND) / (_STOP_BAND - _PASS_BAND)
    return np.fft.ifft2(np.fft.fft2(shifted) * np.cos(np.pi / 2 * np.clip(beyond, 0, 1)) ** 2)


def _area_element(model: Model, state: State) -> Reals | None:
    if model.geometry != "monge":
        return None
    return MongePatch(model.grid, state.height, threads=model.threads).area_element


def _warn_about_loss(name: str, old: NDArray[Any], new: NDArray[Any]) -> None:
    power = np.mean(np.abs(old) ** 2)
    lost = power - np.mean(np.abs(new) ** 2)
    if lost > _NOTABLE_LOSS * power:
        warn(
            f"The new grid cannot hold {lost / power:.0%} of the mean square of the {name}; use "
            "more points."
        )
