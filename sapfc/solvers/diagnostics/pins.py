"""Whether a crystal has just the cores that its pins hold."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...analysis.graphs import groups
from ...dislocation import Dislocation
from ...lattice import LATTICE_SPACING
from ...models import Model
from ...state import State
from .failure import Failure, failure_at

_REACH = 1.5 * LATTICE_SPACING


class Breakaway(NamedTuple):
    """The pins that lack their cores, and the cores that are near no pin."""

    loose: list[Dislocation]
    strays: list[Dislocation]


def breakaway(model: Model, state: State, pins: Sequence[Dislocation]) -> Breakaway:
    """Compare the Burgers vectors at each pin with the pinned one. Collective.

    Pins that lie close together count as one, since their cores cannot be told apart.
    """
    from scipy.spatial import KDTree

    from ...analysis import find_dislocations

    cores, box = find_dislocations(model, state), np.array([model.grid.lx, model.grid.ly])

    def places(listed: Sequence[Dislocation]) -> np.ndarray:
        """Layers lie out of each other's reach."""
        rows = np.reshape([(x.x, x.y, 2 * _REACH * x.layer) for x in listed], (-1, 3))
        return np.column_stack([rows[:, :2] % box % box, rows[:, 2]])

    tree = KDTree(places(pins), boxsize=[*box, 0])
    one, other = tree.query_pairs(_REACH, output_type="ndarray").T
    group = groups(one, other, len(pins))
    distance, nearest = tree.query(places(cores))
    is_held, lack = distance < _REACH, np.zeros((len(pins), 2))
    np.add.at(lack, group, [pin.burgers for pin in pins])
    burgers = np.reshape([core.burgers for core in cores], (-1, 2))
    np.subtract.at(lack, group[nearest[is_held]], burgers[is_held])
    is_loose = np.hypot(*lack.T)[group] > LATTICE_SPACING / 2
    return Breakaway(list(compress(pins, is_loose)), list(compress(cores, ~is_held)))


def fracture(model: Model, state: State, pins: Sequence[Dislocation]) -> Failure | None:
    """Where the cores are no longer those of the pins, if anywhere. Collective."""
    loose, strays = breakaway(model, state, pins)
    if loose:
        return failure_at(model, loose[0].x, loose[0].y, "a core has broken away from its pin")
    if strays:
        return failure_at(model, strays[0].x, strays[0].y, "a new dislocation has formed")
    return None


def has_slipped(model: Model, before: State, after: State, *, moving: int) -> bool:
    """Whether lattice planes have passed through the pins, as when each core hops to the next pin.

    So many cores may have been `moving`, each by half a lattice spacing. Collective.
    """
    from ...analysis.phases import turns_gained

    if before.amplitudes is None:
        return False
    least = np.maximum(0.5, moving * LATTICE_SPACING / 2 / np.array([model.grid.ly, model.grid.lx]))
    return bool((np.abs(turns_gained(model, before, after)) > least).any())
