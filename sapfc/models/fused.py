"""The forces on amplitudes from the fused stencil kernel, where it knows the elastic energy.

It knows the whole sAPFC. Of any other energy it knows terms A_n |G η_n|², and the rest is derived.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression
from .._engine.stencils import weights
from .._engine.sweep import Sweep, stored_rows
from .._kernels import monge
from ..geometry import Symmetric
from ..material import dilation_stiffness, shifted
from .fields import Values
from .forces import CrystalTerms, ReadyRates

if TYPE_CHECKING:
    from .amplitude_equations import AmplitudeEquations

Function = TypeVar("Function", bound=Callable[..., Any])
_WHOLLY_FUSED: list[object] = []


def wholly_fused(free_energy: Function) -> Function:
    """Mark the energy whose local terms and βS² the kernel has too."""
    _WHOLLY_FUSED.append(free_energy)
    return free_energy


def is_wholly_fused(equations: "AmplitudeEquations") -> bool:
    return type(equations.model).free_energy in _WHOLLY_FUSED


def fused_terms(
    equations: "AmplitudeEquations",
    moduli: Sequence[float],
    height: Expression,
    values: Values,
    derived: CrystalTerms,
    rest: CrystalTerms | None,
) -> CrystalTerms:
    """The `derived` terms, with the kernel's in their place wherever that is possible.

    `moduli` are the A_n. `rest` has the terms of the energy that the kernel does not know.
    """
    workspace, names = equations.basis.workspace, [field.name for field in equations.carriers]
    inputs = [stored_rows(x) for x in (height, *(values[name] for name in names))]
    if None in inputs or len(names) > monge.kernels(workspace.real).WAVES:
        return derived
    moves = equations.height.name in values
    numbers = _Numbers(equations, moduli, moves, is_whole=rest is None)
    sweep = Sweep(workspace, list(filter(None, inputs)), numbers)

    def of_waves(kind: str) -> dict[str, Expression]:
        return {name: sweep.result(kind, n, is_complex=True) for n, name in enumerate(names)}

    potentials, force = of_waves("potential"), sweep.result("force")
    stress = Symmetric(*(sweep.result("stress", n) for n in range(3)))
    if rest is not None:
        potentials = {name: mu + rest.potentials[name] for name, mu in potentials.items()}
        return derived._replace(
            potentials=potentials, stress=stress + rest.stress, force=force + rest.force
        )
    ready = ReadyRates(
        of_waves("relaxation"), of_waves("advection"), of_waves("rate"), sweep.result("rise")
    )
    return derived._replace(potentials=potentials, stress=stress, force=force, ready=ready)


class _Numbers:
    """Gives the kernel's parameters, in the order of its structure `Numbers`."""

    def __init__(
        self, equations: "AmplitudeEquations", moduli: Sequence[float], moves: bool, is_whole: bool
    ) -> None:
        model, m, (odd, even) = equations.model, equations.material, weights()
        self._equations, self._is_whole = equations, is_whole
        beta, mobility = dilation_stiffness(m) * is_whole, equations.carriers[0].mobility
        self._first = [beta, m.kappa, mobility, model.height_mobility * moves]
        self._switches: list[float] = [
            is_whole,
            model.force == "variational",
            model.advection == "paper",
        ]
        for step in (model.grid.dx, model.grid.dy):
            self._switches += [0, *odd / step, -2 * even.sum() / step**2, *even / step**2]
        rows = zip(equations.squared_wave_numbers, model.lattice.wave_vectors, moduli, strict=True)
        self._waves = [[1 / q2, *k, A, 1 / A] for q2, k, A in rows]

    def __call__(self) -> Reals:
        equations, local = self._equations, [0.0] * 4
        if self._is_whole:
            m, mean = equations.material, equations.constants["mean_density"].value
            liquid = mean**2 * ((m.A + m.B) / 2 + mean * (m.C / 3 + mean * m.D / 4))
            local = [*shifted(m, mean), m.D, liquid - equations.reference_at(mean)]
        numbers = [*self._first, *local, *self._switches]
        for field, constants in zip(equations.carriers, self._waves, strict=True):
            numbers += [*field.basis.wave_vector, *constants]
        return np.array(numbers, float)
