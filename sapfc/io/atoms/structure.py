"""The atoms of a state with their species, as every writer takes them."""

import cmath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import analysis
from ..._checks import Complexes, Reals
from ...analysis import inputs, periodic
from ...analysis.deformation import gradient
from ...analysis.inputs import Region
from ...analysis.network import nearest_neighbours
from ...analysis.periodic import Indices
from ...analysis.spline import Spline
from ...errors import InputError
from ...lattice import WAVE_VECTORS
from ...models import Model, discretisation_of
from ...presets import Species, name_of, species_of
from ...state import State
from .bonds import bond_order, sublattices
from .commensurate import commensurate_layers
from .exporting import VACUUM, fault, length_scale


class Layer(NamedTuple):
    """One sheet's atoms.

    Attributes:
        sites: those of its lattice, in its own lengths.
        scale: the file's lengths to one of those.
        positions: of its atoms, in the file's lengths.
        site_of: the site of each atom. Two chalcogens share one.
    """

    model: Model
    state: State
    sites: Reals
    scale: float
    species: Species
    positions: Reals
    symbols: NDArray[np.str_]
    site_of: Indices


class Structure(NamedTuple):
    """The layers to write.

    Attributes:
        bounds: the low and the high end of the cell along x, y and z, in the file's lengths.
        fault: why it is no valid start for molecular dynamics, if so.
        note: what was changed to make it periodic, if anything.
    """

    layers: list[Layer]
    bounds: Reals
    fault: str | None
    note: str | None


def structure_of(
    model: Model,
    state: State,
    lattice_constant: float | None,
    *,
    layer: int | None = None,
    species: str | None = None,
    region: Region | None = None,
) -> Structure:
    """That of all layers or of one. A `species` replaces their own."""
    state, coupling = inputs.whole(model, state, any_model=True), discretisation_of(model).coupling
    inputs.layer_of(model, state, layer)
    sheets, kinds, polarities = [(model, state)], [_species_of_sheet(model)], [1]
    sizes, misfit, note = [1.0], None, None
    if coupling:
        if region is not None:
            raise InputError("A region can be cut only from a single sheet; leave it out.")
        layering, (sheets, misfit, note) = coupling.layering, commensurate_layers(model, state)
        sizes, polarities = list(layering.sizes), list(layering.polarities)
        own = zip(layering.species, sizes, strict=True)
        kinds = [x._replace(thickness=x.thickness / size) for x, size in own]

    chosen = range(len(sheets)) if layer is None else [layer]
    first, layers = chosen[0], []
    for n in chosen:
        scale = length_scale(sheets[first][0], lattice_constant) * sizes[n] / sizes[first]
        kind = Species(species, species) if species else kinds[n]
        layers.append(_layer(*sheets[n], scale, kind, polarities[n], region))
    x0, x1, y0, y1 = layers[0].scale * np.array(inputs.as_region(layers[0].model.grid, region))
    heights, vacuum = np.array([x.scale * x.state.height for x in layers]), layers[0].scale * VACUUM
    bounds = np.array([(x0, x1), (y0, y1), (heights.min() - vacuum, heights.max() + vacuum)])
    if region is None:
        # The two atoms of a chalcogen pair lean over the edge of the box where the sheet slopes.
        layers = [x._replace(positions=periodic.wrap(x.positions, (x1, y1))) for x in layers]
    if misfit and layer is None:
        return Structure(layers, bounds, misfit, note)
    return Structure(layers, bounds, None if region is not None else _fault(layers), note)


def _fault(layers: list[Layer]) -> str | None:
    for n, layer in enumerate(layers):
        if text := fault(layer.model, layer.state, layer.sites, layer.scale):
            return f"In layer {n}: {text}" if len(layers) > 1 else text
    return None


def _species_of_sheet(model: Model) -> Species:
    """Those of its preset, in its own lengths. Any other sheet is carbon."""
    if not (model.units and (name := name_of(model.units))):
        return Species("C", "C")
    found = species_of(name)
    return found._replace(thickness=found.thickness / model.units.length)


def _layer(
    sheet: Model, state: State, scale: float, kind: Species, polarity: int, region: Region | None
) -> Layer:
    sites = analysis.atoms(sheet, state, region=region)
    is_second = np.zeros(len(sites), bool)
    if kind.is_polar and sheet.material.phi < 0 and state.density is not None and len(sites):
        bonds = nearest_neighbours(sites, inputs.as_box(sheet.grid), 3, distinct=False)[2]
        is_second = polarity * sublattices(bonds, cmath.phase(bond_order(bonds)) / 6) < 0
    elif kind.is_polar and sheet.material.phi < 0 and len(sites):
        # A honeycomb's two atoms are where the phases of its waves are ±120°.
        is_second = polarity * _waves(sheet, state, sites).imag < 0
    site_of, positions = np.arange(len(sites)), sites
    if kind.thickness:
        site_of = np.repeat(site_of, 1 + is_second)
        is_upper = np.diff(site_of, prepend=-1) == 0
        rises = kind.thickness * (is_upper - 0.5) * is_second[site_of]
        positions = sites[site_of] + rises[:, None] * _normals(sheet, state, sites)[site_of]
    symbols = np.where(is_second[site_of], kind.second, kind.first)
    return Layer(sheet, state, sites, scale, kind, scale * positions, symbols, site_of)


def _waves(sheet: Model, state: State, sites: Reals) -> Complexes:
    """Σ exp(ik_n·X) at each site, where the material came from X."""

    def at_sites(fields: NDArray[np.inexact]) -> Complexes:
        return np.array([Spline(sheet.grid, x).at(*sites[:, :2].T) for x in fields])

    rigid = np.exp(1j * sheet.wave_vectors(state.time) @ sites[:, :2].T)
    if state.amplitudes is None:
        return (rigid * np.exp(-1j * WAVE_VECTORS @ at_sites(state.displacement))).sum(axis=0)
    return (rigid * at_sites(state.amplitudes)).sum(axis=0) / sheet.material.phi


def _normals(sheet: Model, state: State, sites: Reals) -> Reals:
    slopes = (Spline(sheet.grid, p) for p in gradient(sheet.grid, state.height).real)
    normals = np.column_stack([*(-p.at(*sites[:, :2].T) for p in slopes), np.ones(len(sites))])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
