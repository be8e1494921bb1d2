"""Any number of real sheets, one on the other."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..errors import InputError
from ..grid import Grid
from ..loads.load import Load
from ..loads.substrates import widened
from ..state import State
from ..unit_system import Units
from .fields import Amplitudes, Density, Displacement, Kind
from .interface import Interface
from .layered import LayeredModel, warn_of_large_twist
from .layering import nearest_beats, require_resolved
from .recipe import Recipe

KINDS = ("elastic", "amplitudes")


class Stack(LayeredModel, name="stack"):
    """Layers of real materials, each coupled to the next through their stacking and their gap.

    Its states have ``height[layer, y, x]``, and ``displacement[layer, 2, y, x]`` or
    ``amplitudes[layer, n, y, x]``. Layer 0 is the lowest, and all numbers are in its `units`.

    Args:
        grid: the periodic box, which every moiré must fit. `twisted` makes one.
        layers: from the bottom, the name of a preset or the `Units` of each.
        angles: that of each layer, in radians. Neighbours that differ by about 60° or 180° are
            antiparallel.
        interfaces: for each pair of neighbours, or for all, an `Interface` or the name of a
            built-in one. By default they follow from the presets.
        heterostrain: the 2 × 2 matrix E of a displacement u = E·r of the top layer, or one such
            matrix for each layer.
        orientation: a further turn of the whole stack, with its strains, in radians.
        kind: "elastic", or "amplitudes" for layers that can hold dislocations.
        height_mobility: M_h; zero holds all surfaces fixed, and leaves the gaps' energy out.
        loads: substrates, pressures, indenters, grips and clamps, each on its `layer`.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.

    Attributes:
        moire_vectors: Δk_n of each interface, shape ``(layers − 1, 3, 2)``.

    Examples:
        >>> model = sapfc.Stack.twisted(["MoS2", "MoS2"], angles=np.radians([0, 58]))
        >>> state = sapfc.relax(model, model.crystal()).state
        >>> list(sapfc.analysis.stacking(model, state).areas)
        ['2H', 'MM', 'XX', 'wall']
    """

    def __init__(
        self,
        grid: Grid,
        layers: Sequence[str | Units],
        *,
        angles: ArrayLike,
        interfaces: Sequence[Interface | str | None] | Interface | str | None = None,
        heterostrain: ArrayLike | None = None,
        orientation: float = 0.0,
        kind: str = "elastic",
        height_mobility: float = 0,
        loads: Iterable[Load] = (),
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        recipe = Recipe(layers, angles, interfaces, heterostrain)
        self.layers, self.angles, self.interfaces = recipe.layers, recipe.angles, recipe.interfaces
        self.heterostrain = recipe.heterostrain
        self.orientation = _checks.number("orientation", orientation)
        self.kind = _checks.choice("kind", kind, KINDS)
        self._layers, self._follows_material = len(self.layers), kind == "amplitudes"
        self._layering = layering = recipe.layering(self.orientation)

        box = np.array([_checks.instance("grid", grid, Grid).lx, grid.ly])
        beats, fit = nearest_beats(box, layering.distortions)
        if not fit:
            raise InputError(
                f"The moirés of these layers do not fit a box of {grid.lx:.6g} × {grid.ly:.6g}. "
                "Let Stack.twisted make the box; its cells argument makes a larger one."
            )
        require_resolved(grid, beats)
        beats.flags.writeable = False
        self.moire_vectors = self._moire_vectors = beats
        warn_of_large_twist(max(np.diff(layering.turns), key=abs))

        self._given_loads = list(loads) if isinstance(loads, Iterable) else [loads]
        super().__init__(
            grid,
            self.layers[0].material,
            height_mobility=height_mobility,
            force="variational",
            loads=[widened(x, grid) if kind == "elastic" else x for x in self._given_loads],
            units=self.layers[0],
            threads=threads,
            comm=comm,
        )
        gaps = [x.stiffness for x in self.interfaces]
        if self.height_mobility and any(gaps) and not all(gaps):
            raise InputError("Some gaps have no stiffness; give every interface one, or none.")

    def fields(self) -> dict[str, Kind]:
        if self.kind == "elastic":
            return {"displacement": Displacement(1 / (3 * self.material.phi**2))}
        return {"amplitudes": Amplitudes(), "mean_density": Density(0)}

    @classmethod
    def twisted(
        cls,
        layers: Sequence[str | Units],
        *,
        angles: ArrayLike,
        interfaces: Sequence[Interface | str | None] | Interface | str | None = None,
        heterostrain: ArrayLike | None = None,
        kind: str = "elastic",
        spacing: float | None = None,
        height_mobility: float = 0,
        cells: tuple[int, int] = (1, 1),
        **options: Any,
    ) -> "Stack":
        """Make a stack in a small box that all its moirés fit.

        The whole stack is turned so that the box lies along x and y. One twist always fits. With a
        heterostrain or unequal twists, the box has up to 30 cells of the longest moiré, and the
        angles and strains change a little. A warning then says by how much.

        Args:
            layers: from the bottom, the name of a preset or the `Units` of each.
            angles: that of each layer, in radians.
            interfaces: as in `Stack`.
            heterostrain: the 2 × 2 matrix E of the top layer, in the frame of the `angles`.
            kind: "elastic", or "amplitudes" for layers that can hold dislocations.
            spacing: the largest distance between points, in the model's lengths. By default it
                resolves the moirés and their walls; dislocations need a material's `grid_spacing`.
            height_mobility: M_h; zero holds the layers flat.
            cells: how many of those boxes lie along x and y.
            **options: further arguments of `Stack`.

        Returns:
            The model.
        """
        if "orientation" in options:
            raise InputError("Stack.twisted turns the stack to fit its box; leave orientation out.")
        grid, fitted = Recipe(layers, angles, interfaces, heterostrain).boxed(cells, spacing)
        return cls(grid, kind=kind, height_mobility=height_mobility, **fitted, **options)

    def state(
        self,
        *,
        displacement: ArrayLike | None = None,
        amplitudes: ArrayLike | None = None,
        height: ArrayLike | None = None,
        time: float = 0.0,
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            displacement: u of each elastic layer, along its axes, shape ``(layers, 2, ny, nx)``.
            amplitudes: or else η_n of each layer, shape ``(layers, 3, ny, nx)``.
            height: h of each, shape ``(layers, ny, nx)``; by default they are level, and d₀ apart.
            time: t, in the model's times.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        fields = {"displacement": displacement, "amplitudes": amplitudes}
        for name, value in fields.items():
            if (value is None) == (name in self.fields()):
                raise InputError(
                    f'A stack of kind "{self.kind}" takes {next(iter(self.fields()))}=, and not '
                    "the other field; model.crystal() makes a state without either."
                )
        return self._state(fields, height, time)

    def reference_energy(self, mean_density: float) -> float:
        return 0.0 if self.kind == "elastic" else super().reference_energy(mean_density)

    def parameters(self) -> dict[str, Any]:
        lowest = self.layers[0]
        return super().parameters() | {"units": {"length": lowest.length, "energy": lowest.energy}}

    def __repr__(self) -> str:
        grid = self.grid
        return f"<Stack: {describe_layers(self.parameters())}, on {grid.nx} × {grid.ny} points>"

    def _arguments(self) -> dict[str, Any]:
        # A model on another grid widens its adhesion anew.
        arguments = super()._arguments() | {"loads": self._given_loads}
        return {name: x for name, x in arguments.items() if name != "material"}


def describe_layers(parameters: dict[str, Any]) -> str:
    """The formula and the angle of each layer, from a stack's parameters."""
    interfaces = parameters["interfaces"]
    symbols = [x["species"][:2] for x in interfaces] + [interfaces[-1]["species"][2:]]
    thick = [x.get("thickness", (0, 0)) for x in interfaces]
    layers = zip(symbols, [x[0] for x in thick] + [thick[-1][1]], parameters["angles"], strict=True)
    return ", ".join(
        f"{first}{second * (first != second)}{'2' * bool(planes)} at {math.degrees(angle):.5g}°"
        for (first, second), planes, angle in layers
    )
