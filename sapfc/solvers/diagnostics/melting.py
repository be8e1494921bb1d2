"""Whether a crystal has lost its order in places that are not the cores of dislocations."""

import math

import numpy as np

from ...lattice import LATTICE_SPACING
from ...material import core_size, crystal_root
from ...models import Model, discretisation_of, features
from ...state import State

# The radius within which a core has less than half the order parameter is at most the larger of
# these, in lattice spacings and in core sizes. It is 1.06 a for the triangular set.
_CORE_RADIUS = 1.25, 1.5
# The area beyond the cores that is worth a warning: so many cores' worth, or this share of the box.
_NOTABLE_CORES, _NOTABLE_SHARE = 2, 0.05


def molten_share(model: Model, state: State) -> float:
    """The share of the box with under half the crystal's order, or 0 if cores explain it."""
    from ...analysis import find_dislocations

    if not features(model).follows_material:
        return 0.0
    discretisation, grid = discretisation_of(model), model.grid
    layers, orders = discretisation.measure(
        "order parameter",
        state,
        lambda layers, values: {x.height.name: x.order_parameter(values) for x in layers},
    )
    means, points = discretisation.mean_densities(discretisation.checked(state)), 0
    for order, equations, mean in zip(orders.values(), layers, means, strict=True):
        phi = crystal_root(equations.material, mean)
        points += 0 if phi is None else int(np.count_nonzero(order < 3 * phi**2))
    area = float(discretisation.workspace.communicator.sum(points)) * grid.dx * grid.dy
    radius = max(np.multiply(_CORE_RADIUS, (LATTICE_SPACING, core_size(model.material))))
    core, box = math.pi * radius**2, grid.lx * grid.ly
    notable = min(_NOTABLE_CORES * core, _NOTABLE_SHARE * box)
    if area <= notable or area <= notable + core * len(find_dislocations(model, state)):
        return 0.0
    return area / (box * len(layers))
