"""Warnings about what a moving sheet should keep and the paper's equations do not."""

import math

from ...errors import warn
from ...models import Model, discretisation_of, features
from ..stepping.stepper import Stepper

_RISE = 0.01
_STRAY = 2e-3  # about 1% of a crystal's amplitude
_EVALUATIONS_PER_LOOK = 100


def energy_rise(model: Model, before: float, after: float, *, steps: bool) -> str | None:
    """What to say if the deformation energy of a sheet that nothing drives has clearly risen.

    With `steps`, the rise came in a run, where the advection matters too.
    """
    remedy, rounding = _remedy(model, steps), 1e-9 * model.grid.lx * model.grid.ly
    if not remedy or after - before <= _RISE * abs(before) + rounding:
        return None
    return (
        f"the deformation energy has risen from {before:.6g} to {after:.6g} with nothing to drive "
        f"it, since the paper's equations do not follow its gradient; {remedy}"
    )


def _remedy(model: Model, steps: bool) -> str:
    """How to make the energy fall; nothing if it must already."""
    if not model.height_mobility or model.geometry != "monge":
        return ""
    if features(model).follows_material and not features(model).has_amplitudes:
        return 'check the result with the SAPFC, where you can use force="variational"'
    options = ['force="variational"'] * (model.force == "paper")
    options += ['advection="material"'] * (steps and model.advection == "paper")
    return f"use {' and '.join(options)}" if options else ""


class DriftWatch:
    """Warns once each if a moving sheet's energy rises, and if its mean density strays.

    Call it after each step; it seldom has to look.
    """

    def __init__(self, model: Model, stepper: Stepper) -> None:
        self._model, self._stepper, system = model, stepper, stepper.system
        may_drift = system.moves and bool(_remedy(model, steps=True))
        self._watches_energy = may_drift and not (system.is_driven or stepper.is_noisy)
        has_mass = any(field.is_conserved for field in system.layers[0].carriers)
        self._watches_density = system.moves and model.geometry == "monge" and has_mass
        self._watches_density &= not stepper.follows_minima
        self._lowest, self._due = math.inf, 0
        self()

    def __call__(self, *, now: bool = False) -> None:
        model, stepper = self._model, self._stepper
        is_due = now or stepper.evaluations >= self._due
        if not is_due or not (self._watches_energy or self._watches_density):
            return
        self._due, state = stepper.evaluations + _EVALUATIONS_PER_LOOK, stepper.state()
        if self._watches_energy:
            energy = model.energy(state).deformation + stepper.pin_energy()
            self._lowest = min(self._lowest, energy)
            if rise := energy_rise(model, self._lowest, energy, steps=True):
                self._watches_energy = False
                self._warn(rise)
        if self._watches_density:
            first = stepper.system.mean_densities[0]
            mean = discretisation_of(model).mean_densities(state)[0]
            if abs(mean - first) > _STRAY:
                self._watches_density = False
                self._warn(
                    f"the mean density has gone from {first:.3g} to {mean:.3g}, since a moving "
                    "sheet does not keep the mass of its atoms; relax keeps the mean density, and "
                    "so do amplitudes"
                )

    def _warn(self, trouble: str) -> None:
        warn(f"By t = {self._stepper.time:g} {trouble}.")
