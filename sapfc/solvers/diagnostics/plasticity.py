"""What has changed for good in a lattice: its dislocations, its planes, and its place in grips."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.machine import Communicator
from ...dislocation import Dislocation
from ...grid import own_rows
from ...lattice import LATTICE_SPACING
from ...loads.load import arguments, traits_of
from ...loads.path import at
from ...models import Model, discretisation_of, features
from ...state import State

# Climb is worth a warning once it has relieved this much strain, and has moved a core this far.
_NOTABLE_STRAIN, _NOTABLE_CLIMB = 1e-3, 0.15 * LATTICE_SPACING


class Defects(NamedTuple):
    """A state's cores, in shares of its box; and if it has none, the turns of its phases.

    `dilation` is the mean one of a single sheet of amplitudes, which only climb can change.
    """

    cores: list[Dislocation]
    places: Reals
    turns: Reals | None
    dilation: float | None = None


class Changes(NamedTuple):
    """How the defects of two states differ.

    Attributes:
        climb_strain: the change of the area per lattice point that climb has brought.
        has_slipped: whether a lattice without cores has another number of planes across the box.
    """

    appeared: int
    vanished: int
    climbed: int
    climb_strain: float
    has_slipped: bool

    def __str__(self) -> str:
        counts = {"appeared": self.appeared, "vanished": self.vanished, "climbed": self.climbed}
        parts = [f"{n} dislocation{'s' * (n > 1)} {verb}" for verb, n in counts.items() if n]
        return " and ".join(["the lattice slipped by whole planes"] if self.has_slipped else parts)


def defects_of(model: Model, state: State) -> Defects:
    from ...analysis import find_dislocations
    from ...analysis.phases import mean_dilation, unwrapped_phases

    if not features(model).follows_material:
        return Defects([], np.zeros((0, 2)), None)
    state, box = discretisation_of(model).checked(state), (model.grid.lx, model.grid.ly)
    cores = find_dislocations(model, state)
    places = np.array([(core.x, core.y) for core in cores]).reshape(-1, 2) / box
    dilation = mean_dilation(model, state) if features(model).takes_strain else None
    return Defects(cores, places, None if cores else unwrapped_phases(model, state)[1], dilation)


def changes(before: Defects, after: Defects, model: Model) -> Changes:
    """Each core of `after` is taken to be the nearest one of `before` that is like it."""
    from ...analysis import periodic

    box = model.grid.lx, model.grid.ly
    old, new = (periodic.wrap(each.places * box, box) for each in (before, after))
    kinds = [
        np.array([(*core.burgers, core.layer) for core in each.cores]).reshape(-1, 3).round(3)
        for each in (before, after)
    ]
    # A core that has left its own neighbourhood counts as one that vanished and one that appeared.
    reach = 2 * np.sqrt(box[0] * box[1] / max(len(old), 1))
    i, j = periodic.pair_up(
        old, new, reach=reach, box=box, allowed=lambda i, j: (kinds[0][i] == kinds[1][j]).all(1)
    )
    (dx, dy), (bx, by, _) = periodic.nearest_image(new[j] - old[i], box).T, kinds[0][i].T
    swept = bx * dy - by * dx
    climbed = int(np.count_nonzero(np.abs(swept) > _NOTABLE_CLIMB * np.hypot(bx, by)))
    strain = float(abs(swept.sum())) / (box[0] * box[1])
    if (
        before.dilation is not None
        and after.dilation is not None
        and len(old) == len(j) == len(new)
    ):
        # A row of cores looks the same after it has climbed by their spacing; the phases do not.
        strain = abs(after.dilation - before.dilation)
        climbed = climbed or len(j) * (strain > _NOTABLE_STRAIN)
    has_slipped = before.turns is not None and after.turns is not None
    return Changes(
        appeared=len(new) - len(j),
        vanished=len(old) - len(i),
        climbed=climbed,
        climb_strain=strain,
        has_slipped=has_slipped and not np.array_equal(before.turns, after.turns),  # type: ignore[arg-type]
    )


def warning_of(
    found: Changes, before: Defects, model: Model, start: State, *, holds_stress: bool
) -> str | None:
    """What to say of the changes in a relaxation, if they are likely to mislead."""
    has_loads, has_strain = bool(model.loads) or holds_stress, model.strain is not None
    # On a fixed bump, cores appear because of the curvature.
    is_bumpy = not (
        model.height_mobility
        or discretisation_of(model).is_flat(discretisation_of(model).checked(start))
    )
    is_loaded = has_loads or (has_strain and not is_bumpy)
    if is_loaded and not before.cores and (found.appeared or found.has_slipped):
        if features(model).has_amplitudes and has_loads:
            return (
                f"The crystal tore in relax: {found}. It cannot bear these loads, even once its "
                "lattice has given way elastically. Use smaller loads, or an ElasticSheet, which "
                "is as strong as its law."
            )
        return (
            f"The crystal tore in relax: {found}. If the load is below the crystal's strength, it "
            "came on too fast; apply it in several relaxations, each from the result of the last."
        )
    if found.appeared:
        return None
    if found.vanished and found.vanished == len(before.cores):
        return (
            f"All {found.vanished} dislocations vanished in relax, so the result is a perfect "
            "crystal. To keep them, pass them as pinned."
        )
    has_climbed = not found.vanished and found.climbed and found.climb_strain > _NOTABLE_STRAIN
    if has_climbed and (has_loads or (has_strain and _is_mostly_stressed(model, start))):
        return (
            f"In relax {found}, which relieved a strain of {found.climb_strain:.2%}. "
            "In this model cores climb as easily as they glide, which those of a cold "
            "sheet do not. To keep them in place, pass them as pinned."
        )
    return None


def _is_mostly_stressed(model: Model, state: State) -> bool:
    """Whether most of the box is stretched, or most is compressed.

    The strain of a bicrystal may only serve to free its grains, and is then no load.
    """
    dilation = np.trace(model.stress(state)) / model.material.young_modulus
    counts = [np.count_nonzero(sign * dilation > 3 * _NOTABLE_STRAIN) for sign in (1, -1)]
    return bool(Communicator(model.comm).sum(counts).max() > model.grid.nx * model.grid.ny / 2)


def slipped_grips(model: Model, state: State) -> tuple[int, int] | None:
    """The places among the loads of two grips that are whole lattice spacings out of step.

    A grip knows only the phase of its displacement. The lattice between two grips shows the rest,
    unless it has dislocations, round which the displacement has no one value.
    """
    from ...analysis import find_dislocations
    from ...analysis.phases import unwrapped_phases

    grips = {n: x for n, x in enumerate(model.loads) if np.any(traits_of(x).grip)}
    if len(grips) < 2 or features(model).has_displacement or find_dislocations(model, state):
        return None
    phases, turns = unwrapped_phases(model, discretisation_of(model).checked(state))
    if turns.any():
        return None
    phases = phases.reshape(-1, 3, *model.slab.shape)
    waves = model.wave_vectors(state.time).reshape(-1, 3, 2)
    first: dict[int, tuple[int, Reals]] = {}
    for place, grip in grips.items():
        layer = grip.layer % len(phases)
        lag = _mean(model, phases[layer], traits_of(grip).grip)
        lag += waves[layer] @ at(arguments(grip)["displacement"], state.time)
        other, others_lag = first.setdefault(layer, (place, lag))
        if np.abs(lag - others_lag).max() > np.pi:
            return other, place
    return None


def _mean(model: Model, fields: Sequence[Reals] | Reals, weight: Reals | float) -> Reals:
    total = np.tensordot(fields, own_rows(model.slab, weight), 2)
    return Communicator(model.comm).sum(total) / np.broadcast_to(weight, model.grid.shape).sum()
