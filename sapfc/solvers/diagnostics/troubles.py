"""Warnings about one state: its resolution, its slope, its seams, its order, its pins and grips."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ...dislocation import Dislocation
from ...errors import warn
from ...loads.load import arguments, has_clamps, traits_of
from ...models import Model, discretisation_of, features
from ...state import State
from ...unit_system import written
from .contact import missed_tip
from .failure import moved_edge, strained_filling
from .melting import molten_share
from .pins import breakaway
from .plasticity import slipped_grips
from .quality import inspect

# Root mean square of a field's shortest waves, over that of its pattern.
_UNRESOLVED = {"crystal": 1.5e-3, "height": 3e-4}
# The true fields have a kink at a clamp, and in a large sheet also at a tip or a contact line.
_WITH_KINKS = {"crystal": 1.5e-2, "height": 1e-2}
_SEED_ALLOWANCE = 4  # a seed may be sharper, since its shortest waves die in the first steps
_STEEPEST = {"monge": 2.0, "small-slope": 0.7}
_SEAM = 5.0
# E-foldings of a spectrum over the grid's range, where aliasing hides its true fall.
_LEAST_DECAY = 2.0
_SPARE = 3.0


def warn_about(
    model: Model,
    state: State,
    *,
    starting: bool,
    skip: Collection[str] = (),
    pinned: Sequence[Dislocation] = (),
    derivatives: str = "spectral",
    when: str = "",
) -> set[str]:
    """Warn of each kind of trouble that is not in `skip`, and return the kinds found.

    Messages begin with `when`, and by default with the state's time.
    """
    when = when or f"At t = {state.time:g}"
    found = _troubles(model, state, starting, derivatives, when)
    loose = breakaway(model, state, pinned).loose if pinned and not starting else []
    if loose:
        place = written(model.units, "nm", "({:.4g}, {:.4g})", loose[0].x, loose[0].y)
        found["pins"] = (
            f"{when} there is no longer one core at the pin at {place}: the "
            "force on it is more than a core can bear. Use a larger box, or cores further apart."
        )
    for kind, check in (("edge", moved_edge), ("filling", strained_filling), ("tip", missed_tip)):
        if not starting and kind not in skip and (problem := check(model, state)):
            found[kind] = f"{when} {problem}"
    if "molten" not in skip and (share := molten_share(model, state)):
        found["molten"] = (
            f"{when} the crystal has lost its order in {share:.0%} of the box, "
            "where the order parameter is below half of its own. It is strained or heated beyond "
            "what this material bears. Use less strain, a gentler surface, or a stronger material: "
            "one with a smaller A."
        )
    if not starting and "grips" not in skip and (grips := slipped_grips(model, state)):
        found["grips"] = (
            f"{when} the lattice has slipped by whole spacings between the grips "
            f"that are loads {grips[0]} and {grips[1]}, so their forces are too small. Move a grip "
            "by under a third of a lattice spacing at a time: along a slow Path, or in several "
            "relaxations. A stiffer grip holds a larger force."
        )
    for kind, message in found.items():
        # A start may be molten on purpose, as round a nucleus.
        if kind not in skip and not (starting and kind == "molten"):
            warn(message)
    return set(found)


def _is_uneven(model: Model) -> bool:
    """Whether something can bend a sheet that is flat."""
    lifting = [load for load in model.loads if traits_of(load).lifts]
    if not any(traits_of(load).pushes or traits_of(load).rest is not None for load in lifting):
        lifting = []  # Clamps alone leave it as it is.
    return features(model).layers > 1 or any(
        not traits_of(load).is_uniform or any(np.ndim(x) == 2 for x in arguments(load).values())
        for load in lifting
    )


def _refinement(middle: float, tail: float, allowed: float) -> float:
    """How much finer a grid must be, if the spectrum goes on falling as from `middle` to `tail`."""
    decay = max(2 * math.log(max(middle / tail, 1)), _LEAST_DECAY)
    return 1 + math.log(_SPARE * tail / allowed) / decay


def _troubles(
    model: Model, state: State, starting: bool, derivatives: str, when: str
) -> dict[str, str]:
    quality, grid = inspect(model, state, derivatives), model.grid
    stencils = derivatives == "stencil"
    found = {}
    has_kinks = has_clamps(model.loads) or features(model).has_displacement
    allowed = _WITH_KINKS if has_kinks else _UNRESOLVED
    for name, (middle, tail) in quality.tails.items():
        if tail > allowed[name] * (_SEED_ALLOWANCE if starting else 1):
            spacing = max(grid.dx, grid.dy) / _refinement(middle, tail, allowed[name])
            found[f"unresolved {name}"] = (
                f"{when} the grid does not resolve the {name}{' for stencils' * stencils}: its "
                f"shortest waves hold {tail:.2%} of it. Use a spacing of at most "
                f"{written(model.units, 'nm', '{:.2g}', spacing)}"
                f"{', or spectral derivatives' * stencils}."
            )
    if quality.slope > _STEEPEST[model.geometry]:
        found["steep"] = f"{when} the slope reaches {quality.slope:.2g}, " + (
            "close to an overhang, which a height field cannot describe. Use less strain, a "
            "larger kappa or a lower surface."
            if model.geometry == "monge"
            else 'too steep for the small-slope model. Use geometry="monge".'
        )
    if quality.seam > _SEAM:
        found.clear()  # a seam explains them all
        found["seam"] = (
            f"The surface is not periodic: it bends {quality.seam:.0f} times more sharply across "
            "the box's edge than anywhere inside. Make it periodic, for example with "
            "HeightMap.to_surface or the functions of sapfc.surfaces."
        )
    is_idle = any(not traits_of(load).acts_on_crystal for load in model.loads)
    if starting and is_idle and not model.height_mobility:
        found["idle loads"] = (
            "The surface is fixed, so only a Grip or a Clamp can act on it; give the model a "
            "height_mobility."
        )
    if starting and model.height_mobility and (coupling := discretisation_of(model).coupling):
        for n, interface in enumerate(coupling.layering.interfaces):
            if interface.assumed:
                found.setdefault(
                    "assumed gap",
                    f"There are no data for the gap between layers {n} and {n + 1}, so sapfc "
                    f"assumes {interface.assumed}. Heights are then only qualitative; hold the "
                    "layers flat, or give an Interface of your own.",
                )
    if starting and model.height_mobility and quality.is_flat and not _is_uneven(model):
        found["flat"] = (
            "The sheet starts exactly flat, and nothing uneven acts on it, so it will never "
            "buckle. Seed the height, for example with sapfc.surfaces.rough, or set "
            "height_mobility=0."
        )
    return found
