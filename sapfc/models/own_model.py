"""The base of a user's own model."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..defects.phases import dislocation_factors
from ..dislocation import Dislocation, as_dislocations, by_layer
from ..errors import InputError
from ..grid import Grid
from ..lattice import Lattice
from ..material import Material
from ..state import State
from .fields import Amplitudes, Density, Kind
from .model import Model


class OwnModel(Model, name="own"):
    """Subclass this, and define `fields` and `free_energy`. With amplitudes, set the `lattice` too.

    Each annotated attribute of your class is a keyword argument, and is stored in run files.

    Args:
        grid: the periodic box.
        material: its `kappa` is the bending stiffness. Its A, B and D tell the solvers the rough
            size of your energy's gradient, quadratic and quartic terms.
        **options: your own, and as in `SAPFC`: `height_mobility`, `force`, `geometry`, `viscosity`,
            `loads`, `units`, `threads`, `comm`, and with amplitudes `strain`.
    """

    _follows_material = False

    def __init__(self, grid: Grid, material: Material, **options: Any) -> None:
        _checks.instance("lattice", self.lattice, Lattice)
        if "amplitudes" not in self._declared() and options.get("strain") is not None:
            raise InputError("A model without amplitudes is strained by its box; leave strain out.")
        super().__init__(grid, material, **options)

    def reference_energy(self, mean_density: float) -> float:
        return 0.0

    def parameters(self) -> dict[str, Any]:
        fields = {name: dataclasses.asdict(kind) for name, kind in self.fields().items()}
        lattice = self.lattice.wave_vectors.tolist()
        return super().parameters() | {"fields": fields, "lattice": lattice}

    def state(
        self, *, dislocations: Iterable[Dislocation] = (), time: float = 0.0, **fields: ArrayLike
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            dislocations: cores to put into the amplitudes.
            time: t, in the model's times.
            **fields: each of the model's, as an array [y, x] or a number, and the `height`.
                `amplitudes` has one array or one number for each wave.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        for name in fields:
            _checks.choice("A field", name, [*self.fields(), "height"])
        if np.shape(fields.get("amplitudes", 0)) == self.lattice.wave_vectors.shape[:1]:
            fields["amplitudes"] = np.multiply.outer(fields["amplitudes"], np.ones(self.slab.shape))
        state = self._discretisation.copied(fields, time)
        if cores := by_layer(as_dislocations("dislocations", dislocations), 1)[0]:
            if state.amplitudes is None:
                raise InputError("Dislocations need amplitudes; build them into your densities.")
            state.amplitudes[...] *= dislocation_factors(self.slab, cores, self.lattice)
        return state

    def _declared(self) -> Mapping[str, Kind]:
        """The `fields`, checked."""
        fields = self.fields()
        if not isinstance(fields, Mapping) or not fields:
            raise InputError('fields() must return a dictionary, such as {"psi": Density()}.')
        for name, kind in fields.items():
            if not str(name).isidentifier() or name in ("height", "time", "others", "fields"):
                raise InputError(f"A field cannot be called {name!r}; choose another name.")
            if not isinstance(kind, Amplitudes if name == "amplitudes" else Density):
                raise InputError(
                    f'The field {name!r} is {kind!r}; "amplitudes" must be an Amplitudes(), and '
                    "every other field a Density()."
                )
        return fields


def stand_in(parameters: Mapping[str, Any]) -> type[OwnModel]:
    """A class with the fields of a stored model but no energy, which is enough to draw them."""

    def free_energy(*_: object, **__: object) -> None:
        raise InputError(
            "This needs the energy of the run's own model. Define its class first, or ask only for "
            "its fields and its surface."
        )

    kinds = parameters["fields"].items()
    fields = {k: (Amplitudes if k == "amplitudes" else Density)(**x) for k, x in kinds}
    shared = inspect.signature(Model).parameters
    others = parameters.keys() - {"model", "fields", "lattice", *shared}
    members = {"fields": lambda _: fields, "lattice": Lattice(parameters["lattice"])}
    members |= {"free_energy": free_energy, "__annotations__": dict.fromkeys(others)}
    return type("model", (OwnModel,), members)
