"""Every scalar field under one name, for pictures, exports and the command line."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..geometry import MongePatch
from ..models import Model, features
from ..models.layered import ONE_LAYER
from ..state import State
from . import deformation, inputs, registry
from .dislocations import dislocation_density
from .maxima import Ripple
from .pseudo_field import has_pseudo_field, pseudo_magnetic_field
from .ringing import smoothed_if_clamped


class Fields:
    """The named fields of one state. Those that share a tensor compute it once."""

    def __init__(self, model: Model, state: State) -> None:
        self.model, self.state = model, inputs.whole(model, state, any_model=True)
        self._interfaces: dict[int, registry.Stacking] = {}

    def __getitem__(self, name: str) -> Reals:
        return np.array(entry_of(self.model, name).compute(self))

    def stacking(self, index: int) -> registry.Stacking:
        if index not in self._interfaces:
            self._interfaces[index] = registry.stacking(self.model, self.state, interface=index)
        return self._interfaces[index]

    @functools.cached_property
    def surface(self) -> MongePatch:
        height = smoothed_if_clamped(self.model, self.state.height)
        return MongePatch(self.model.grid, height, threads=self.model.threads)

    @functools.cached_property
    def stress(self) -> Reals:
        return deformation.slow_stress(self.model, self.state)

    @functools.cached_property
    def invariants(self) -> deformation.StressInvariants:
        return deformation.stress_invariants(self.model, self.state)

    @functools.cached_property
    def strain(self) -> Reals:
        return deformation.strain(self.model, self.state)

    @functools.cached_property
    def displacement(self) -> Reals:
        return deformation.displacement(self.model, self.state)

    def density(self) -> Reals:
        if self.state.density is not None:
            return self.state.density
        grid = self.model.grid
        return Ripple(self.model, self.state).on(grid.x, grid.y) + self.mean_density()

    def mean_density(self) -> Reals:
        if self.state.mean_density is None:
            raise InputError("The sPFC has no field 'mean_density'; ask for 'density'.")
        return np.broadcast_to(self.state.mean_density, self.model.grid.shape)


@dataclass(frozen=True)
class Entry:
    """How a field is labelled and computed, its real unit, and whether its sign matters."""

    label: str
    compute: Callable[[Fields], Reals]
    unit: str = ""
    signed: bool = True
    is_angle: bool = False


CATALOGUE = {
    "height": Entry("height $h$", lambda f: f.state.height, "Å", signed=False),
    "slope_x": Entry(r"slope $\partial_x h$", lambda f: f.surface.slope[0]),
    "slope_y": Entry(r"slope $\partial_y h$", lambda f: f.surface.slope[1]),
    "mean_curvature": Entry("mean curvature $H$", lambda f: f.surface.mean_curvature, "nm⁻¹"),
    "gaussian_curvature": Entry(
        "Gaussian curvature $K$", lambda f: f.surface.gaussian_curvature, "nm⁻²"
    ),
    "density": Entry(r"density $\psi$", Fields.density, signed=False),
    "mean_density": Entry(r"mean density $\bar\psi$", Fields.mean_density, signed=False),
    "order_parameter": Entry(
        r"order parameter $\Phi$",
        lambda f: deformation.order_parameter(f.model, f.state),
        signed=False,
    ),
    "energy_density": Entry(
        "energy density", lambda f: f.model.energy_density(f.state), "eV/nm²", signed=False
    ),
    "displacement_x": Entry("displacement $u_x$", lambda f: f.displacement[0], "Å"),
    "displacement_y": Entry("displacement $u_y$", lambda f: f.displacement[1], "Å"),
    "strain_xx": Entry(r"strain $\varepsilon_{xx}$", lambda f: f.strain[0, 0]),
    "strain_xy": Entry(r"strain $\varepsilon_{xy}$", lambda f: f.strain[0, 1]),
    "strain_yy": Entry(r"strain $\varepsilon_{yy}$", lambda f: f.strain[1, 1]),
    "rotation": Entry(
        r"rotation $\omega$", lambda f: deformation.rotation(f.model, f.state), is_angle=True
    ),
    "stress_xx": Entry(r"stress $\sigma^{xx}$", lambda f: f.stress[0, 0], "N/m"),
    "stress_xy": Entry(r"stress $\sigma^{xy}$", lambda f: f.stress[0, 1], "N/m"),
    "stress_yy": Entry(r"stress $\sigma^{yy}$", lambda f: f.stress[1, 1], "N/m"),
    "pressure": Entry("in-plane pressure", lambda f: f.invariants.pressure, "N/m"),
    "max_shear": Entry(
        "largest shear stress", lambda f: f.invariants.max_shear, "N/m", signed=False
    ),
    "von_mises": Entry("von Mises stress", lambda f: f.invariants.von_mises, "N/m", signed=False),
    "dislocation_density": Entry(
        r"dislocation density $|\alpha|$",
        lambda f: np.hypot(*dislocation_density(f.model, f.state)),
        "nm⁻¹",
        signed=False,
    ),
}


def of_interface(index: int) -> dict[str, Entry]:
    """The fields between a layer and the next. Above the lowest, their names end in its index."""
    entries = {
        "gap": Entry("gap", lambda f: f.stacking(index).gap, "Å", signed=False),
        "twist": Entry(
            "local twist", lambda f: f.stacking(index).twist, signed=False, is_angle=True
        ),
        "stacking_energy": Entry(
            r"stacking energy $\gamma$", lambda f: f.stacking(index).energy, "meV/Å²", signed=False
        ),
    }
    return {numbered(name, index): entry for name, entry in entries.items()}


def numbered(name: str, interface: int) -> str:
    """The name of a quantity at an interface."""
    return f"{name}_{interface}" if interface else name


def of_a_stack(layers: int) -> dict[str, Entry]:
    """The fields of so many layers together."""
    middle = Entry("mid-plane height", lambda f: f.state.height.mean(0), "Å", signed=False)
    between = (x for index in range(layers - 1) for x in of_interface(index).items())
    return {"height": middle, **dict(between)}


OF_A_REAL_SHEET = {
    "pseudo_magnetic_field": Entry(
        "pseudo-magnetic field (T)", lambda f: pseudo_magnetic_field(f.model, f.state)
    ),
}

FIELD_NAMES = tuple(CATALOGUE)
"""The names that `field`, the pictures and the exports accept."""


def all_fields_of(model: Model) -> dict[str, Entry]:
    """The fields of a model and of its layers. A user's densities have their own names."""
    has = features(model)
    real = OF_A_REAL_SHEET if has_pseudo_field(model) else {}
    whole = of_a_stack(has.layers) if has.layers > 1 else {}
    if has.follows_material:
        return whole | CATALOGUE | real
    if has.has_displacement:
        of_waves = ("density", "mean_density", "order_parameter", "dislocation_density")
        return whole | {name: x for name, x in CATALOGUE.items() if name not in of_waves} | real
    lacking: tuple[str, ...] = (
        "density",
        "mean_density",
        "displacement",
        "strain",
        "rotation",
        "dislocation",
    )
    lacking += () if has.has_amplitudes else ("order_parameter",)
    own = [name for name in model.fields() if name != "amplitudes"]
    entries = {name: Entry(name, functools.partial(_own_field, name), signed=False) for name in own}
    return {name: x for name, x in CATALOGUE.items() if not name.startswith(lacking)} | entries


def _own_field(name: str, fields: Fields) -> Reals:
    return np.broadcast_to(getattr(fields.state, name), fields.model.grid.shape)


def entry_of(model: Model, name: str) -> Entry:
    """The field that this model has under a name."""
    layers = features(model).layers
    known = of_a_stack(layers) if layers > 1 else all_fields_of(model)
    if isinstance(name, str) and name not in known:
        if name in CATALOGUE and layers > 1:
            raise InputError(f"A bilayer or a stack has the fields {', '.join(known)}. {ONE_LAYER}")
        if name in OF_A_REAL_SHEET:
            raise InputError(f"{name!r} needs one sheet of a built-in model that has units.")
        if name in of_interface(0):
            raise InputError(f"A single sheet has no {name!r}; that is for a Stack or a Bilayer.")
    return known[_checks.choice("field", name, known)]


def field(model: Model, state: State, name: str) -> Reals:
    """A scalar field by its name. The sPFC's stresses are coarse-grained.

    Args:
        model: any model.
        state: one of its states.
        name: one of `FIELD_NAMES`. A stack has the "height" of its mid-plane, and "gap",
            "twist" and "stacking_energy"; for higher interfaces these are "gap_1" and so on.
            Your own model has its densities too. A sheet with units has its
            "pseudo_magnetic_field", in tesla.

    Returns:
        The field, shape (ny, nx), in the model's units.
    """
    return Fields(model, state)[name]
