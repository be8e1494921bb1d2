"""What an elastic sheet cannot describe: a strain past its law's peak, or edges that move."""

from typing import NamedTuple

import numpy as np

from ...elasticity import is_past_peak
from ...grid import own_rows
from ...models import Model, coverage_of, discretisation_of
from ...models.coverage import FAINTEST, weight_of
from ...models.elastic_equations import law_of
from ...models.elastic_model import green_strain
from ...state import State
from ...unit_system import written

_WATCHED_POINTS = 200
# The filling of holes matters once it has this share of the energy, and more than this strain.
_NOTABLE_SHARE, _LEAST_STRAIN = 0.2, 1e-5


class Failure(NamedTuple):
    """Where a sheet has failed, as (x, y), and all of it in words."""

    site: tuple[float, float] | None
    words: str


def failure_at(model: Model, x: float, y: float, cause: str) -> Failure:
    place = written(model.units, "nm", "({:.4g}, {:.4g})", x, y)
    return Failure((float(x), float(y)), f"the sheet has failed at {place}, where {cause}")


def failure(model: Model, state: State, *, margin: float | None = None) -> Failure | None:
    """Where the sheet is past the peak of its law; None if it is nowhere. Collective.

    With a `margin`, only the most strained points are tested, and at their strain over it.
    """
    if (law := law_of(model)) is None:
        return None
    strain = green_strain(model, state).reshape(3, -1)
    xx, xy, yy = strain
    sizes = np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    points = np.flatnonzero(own_rows(model.slab, coverage_of(model)) > 0.5)
    if margin:
        points = points[np.argsort(sizes[points])[-_WATCHED_POINTS:]]
    failed = points[is_past_peak(law, strain[:, points] / (margin or 1))]
    x, y = (each.ravel() for each in model.slab.mesh())
    mine = max(zip(sizes[failed], x[failed], y[failed], strict=True), default=(0.0, 0.0, 0.0))
    size, *place = max(discretisation_of(model).workspace.communicator.gather(mine))
    if not size:
        return None
    cause = f"Green's strain of {size:.1%} is past the peak of its elastic law"
    return failure_at(model, place[0], place[1], cause)


def moved_edge(model: Model, state: State) -> str | None:
    """What to say if an edge of the sheet has moved by more than its width. Collective."""
    coverage, grid = coverage_of(model), model.grid
    if not np.ndim(coverage):
        return None
    communicator, u = discretisation_of(model).workspace.communicator, state.displacement
    steps = (grid.dx, grid.dy)
    rises = [np.roll(coverage, -1, 1 - axis) - np.roll(coverage, 1, 1 - axis) for axis in (0, 1)]
    gradient = np.array(
        [own_rows(model.slab, rise) / (2 * step) for rise, step in zip(rises, steps, strict=True)]
    )
    steepest = float(communicator.max(np.hypot(*gradient).max()))
    # The material may drift as a whole through the box, which changes nothing.
    drift = communicator.sum(np.tensordot(u, own_rows(model.slab, coverage), 2)) / coverage.sum()
    across = ((u - drift[:, None, None]) * gradient).sum(axis=0) / (steepest + 1e-300)
    moved, width = (
        float(communicator.max(np.abs(across).max())),
        max(*steps, 1 / (steepest + 1e-300)),
    )
    if moved <= width:
        return None
    far, wide = (written(model.units, "nm", "{:.3g}", x) for x in (moved, width))
    return (
        f"an edge of the sheet has moved by {far}, which is more than its width of {wide}. The "
        "coverage does not move with the material, so it is now the deformed sheet that has the "
        "shape you gave. Use a smaller load, or give the coverage that deformed shape."
    )


def strained_filling(model: Model, state: State) -> str | None:
    """What to say if the faint sheet in the holes bears a load. Collective."""
    if not np.ndim(coverage := coverage_of(model)):
        return None
    density, is_hole = (
        model.energy_density(state),
        own_rows(model.slab, weight_of(coverage)) < 10 * FAINTEST,
    )
    in_holes, total = discretisation_of(model).workspace.communicator.sum(
        [density[is_hole].sum(), density.sum()]
    )
    at_rest = FAINTEST * model.material.young_modulus * _LEAST_STRAIN**2 * coverage.size
    if in_holes <= max(_NOTABLE_SHARE * total, at_rest):
        return None
    return (
        f"{in_holes / total:.0%} of the elastic energy is in the faint sheet that fills the holes, "
        "which stands for nothing real. A load acts in a hole, or nothing holds a piece of "
        "the sheet."
    )
