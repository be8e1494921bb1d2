"""The time-stepping schemes, by name."""

import math
from typing import Any

import numpy as np

from ...models import Model
from ...models.system import System
from ...state import State
from ...unit_system import scale
from ..options import EvolveOptions, RelaxOptions
from .bdf import BDF
from .exponential import ETD1, ETDRK2
from .flat_exponential import FlatETD1, FlatETDRK2
from .noise import Noise
from .quasistatic import Quasistatic
from .stepper import Stepper

_FIXED_STEP = {"etd1": (ETD1, FlatETD1), "etdrk2": (ETDRK2, FlatETDRK2)}


def make_stepper(
    model: Model, state: State, options: EvolveOptions | None = None, **keywords: Any
) -> Stepper:
    """A stepper that starts from `state`, with these `options` or else these `keywords`."""
    options = options or EvolveOptions(**keywords)
    system = System(
        model,
        state,
        options.pinned,
        may_buckle=options.temperature > 0 or options.method == "quasistatic",
        precision=options.precision,
        derivatives=options.derivatives,
        stress=options.stress,
        revision=options.revision,
    )
    longest = min(options.dt or math.inf, options.max_step or math.inf)
    if options.method == "adaptive":
        return BDF(system, options.rtol, longest)
    if options.method == "quasistatic":
        given = {name: x for name, x in vars(options).items() if x is not None}
        return Quasistatic(system, RelaxOptions.among(given), longest)
    general, flat = _FIXED_STEP[options.method]
    if not options.temperature:
        return (flat if system.is_plain else general)(system, longest)
    if options.stress is None:
        # The ripples' size is exact only for what is in L. Rounded, so a resumed run has the same.
        tension = np.linalg.eigvalsh(model.mean_stress(state))[0] / len(system.layers)
        system.tension = float(f"{tension:.3g}") if tension > 1e-7 else 0.0
    energy, stages = options.temperature / scale(model.units, "K"), 1 if general is ETD1 else 2
    noise = Noise(system, energy, options.seed or 0, options.cutoff, stages=stages)
    return general(system, longest, noise)
