"""Springs that hold the lattice."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.expression import Expression, abs2
from ..geometry import Tangent
from ..lattice import WAVE_VECTORS
from ..unit_system import LENGTH, STRESS
from .load import Argument, Form, Load, Traits
from .path import at
from .site import Site


@dataclass(frozen=True, eq=False, repr=False)
class Grip(Load, kind="grip"):
    """Springs that hold the lattice, but not the height: V = k Σ|η_n − η_n⁰|².

    η⁰ is the model's perfect crystal, displaced by u. In the sPFC, V = k (ψ − ψ⁰)²/2. In an
    elastic sheet, V = (3/2) kφ² |u − u⁰|², which is the same for a small slip.

    Args:
        stiffness: k, in energies per area: a number or a map. The lattice can slip for about
            √(A/k) into a grip.
        displacement: (u_x, u_y), in the model's lengths, or a `Path` of those.
        mean_density: ψ̄ of that crystal.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    stiffness: Annotated[Any, Argument(Form.STRENGTH, STRESS)]
    _: KW_ONLY
    displacement: Annotated[Any, Argument(Form.MOVING, LENGTH, (2,))] = (0.0, 0.0)
    mean_density: Annotated[float, Argument(Form.INTERNAL)] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "mean_density", _checks.number("mean_density", self.mean_density))

    def energy_density(self, sheet: Site) -> Any:
        k = sheet.value(self.stiffness)
        if "amplitudes" in sheet.fields:
            amplitudes = enumerate(sheet.fields["amplitudes"])
            return k * sum(abs2(eta - self._held_amplitude(sheet, n)) for n, eta in amplitudes)
        if "displacement" in sheet.fields:
            slip = Tangent(*sheet.fields["displacement"]) - self._held_displacement(sheet)
            return 3 / 2 * sheet.material.phi**2 * k * slip.dot(slip)
        density = partial(self._held_density, sheet)
        psi, *gradient = sheet.tabulated(3, density, lambda t: tuple(at(self.displacement, t)))
        return k / 2 * (sheet.fields["density"] - psi + sheet.shift.dot(Tangent(*gradient))) ** 2

    def _traits(self) -> Traits:
        return Traits(
            lifts=False,
            anchors=False,
            pushes=False,
            is_even=not np.ptp(self.stiffness),
            stiffest=lambda *_: 0,
            grip=self.stiffness,
            bears=0,
        )

    def _held(self, site: Site, time: float) -> Complexes:
        """The amplitudes η⁰ of the displaced crystal."""
        phases = site.wave_vectors(time) @ at(self.displacement, time)
        return site.material.amplitude_at(self.mean_density) * np.exp(-1j * phases)

    def _held_amplitude(self, site: Site, n: int) -> Expression:
        """One of those, as it follows the time and a `shift` of the grip."""
        real = site.number(lambda time: self._held(site, time)[n].real)
        imaginary = site.number(lambda time: self._held(site, time)[n].imag)
        kx = site.number(lambda time: site.wave_vectors(time)[n, 0])
        ky = site.number(lambda time: site.wave_vectors(time)[n, 1])
        return (real + 1j * imaginary) * (1 - 1j * site.shift.dot(Tangent(kx, ky)))

    def _held_displacement(self, site: Site) -> Tangent:
        """(1 − E) times the grip's own displacement and its `shift`."""

        def entry(i: int, j: int, time: float) -> float:
            return float(2 / 3 * WAVE_VECTORS[:, i] @ site.wave_vectors(time)[:, j])

        moved = Tangent(*site.value(self.displacement)) + site.shift
        rows = (Tangent(*(site.number(partial(entry, i, j)) for j in (0, 1))) for i in (0, 1))
        return Tangent(*(row.dot(moved) for row in rows))

    def _held_density(self, site: Site, time: float, _: Reals) -> list[Reals]:
        """ψ⁰ and its gradient."""
        waves = site.wave_vectors(time)
        phases = np.tensordot(waves, np.array(site.slab.mesh()), 1)
        parts = 2 * self._held(site, time)[:, None, None] * np.exp(1j * phases)
        return [self.mean_density + parts.real.sum(0), *np.tensordot(-waves.T, parts.imag, 1)]
