"""The elastic sheet: a displacement and a height, exact in rotations and slopes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..elasticity import Elasticity, hooke
from ..errors import InputError
from ..geometry.operators import Deformation
from ..grid import Grid
from ..loads.load import Load
from ..loads.substrates import widened
from ..material import Material
from ..state import State
from ..unit_system import Units
from .coverage import checked_coverage
from .fields import Displacement, Kind, Values
from .model import Model, discretisation_of
from .strain import Strain
from .terms import Terms


class ElasticSheet(Model, name="elastic"):
    """Nonlinear elasticity on the Monge patch, for sheets without dislocations, of any size.

    The material over the point r came from X = (1 − E) r − u, and the fields follow::

        ∂t h = −M_h √g δF/δξ
        ∂t u = −(∂t h / g) W p − δF/δu / (3φ² √g),    W = ∇X

    Args:
        grid: the periodic box. It need not resolve the lattice.
        material: gives the bending stiffness, and the two moduli of Hooke's law.
        elasticity: another law, such as ``Elasticity.graphene(units)``.
        strain: the 2 × 2 matrix E, or a function of time that returns it, such as a `StrainPath`.
            E = 1 − 1/λ along an axis stretches the sheet by the factor λ.
        coverage: a map that is 1 where there is a sheet, and 0 in holes and beyond its edges.
        height_mobility: M_h; zero holds the surface fixed.
        loads: substrates, pressures, indenters, grips and clamps, from `sapfc.loads`.
        units: a real sheet's, from `sapfc.units`. Pictures, tables and exports then show them, and
            run files keep them; arguments and arrays stay in the model's units.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> grid = graphene.grid("1 µm", "1 µm", spacing="100 nm")
        >>> model = sapfc.ElasticSheet(grid, graphene.material, strain=[[1e-3, 0], [0, 0]])
        >>> print(f"{graphene.from_model(model.mean_stress(model.crystal())[0, 0], 'N/m'):.2f}")
        0.35
    """

    _follows_material = False

    def __init__(
        self,
        grid: Grid,
        material: Material,
        *,
        elasticity: Elasticity | None = None,
        strain: Strain = None,
        coverage: ArrayLike = 1,
        height_mobility: float = 0,
        loads: Iterable[Load] = (),
        units: Units | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        if not isinstance(elasticity, Elasticity | None):
            raise InputError(
                f"elasticity is {elasticity!r}; give None or an Elasticity, such as "
                "sapfc.Elasticity.graphene(units)."
            )
        self.elasticity = elasticity
        self._law = elasticity or hooke(_checks.instance("material", material, Material))
        self._given_loads = list(loads) if isinstance(loads, Iterable) else [loads]
        self.coverage = checked_coverage(coverage, grid, comm, self._given_loads)
        super().__init__(
            grid,
            material,
            height_mobility=height_mobility,
            strain=strain,
            force="variational",
            loads=[widened(load, grid) for load in self._given_loads],
            units=units,
            threads=threads,
            comm=comm,
        )

    def fields(self) -> dict[str, Kind]:
        # Long elastic waves then relax as they do in the sAPFC.
        return {"displacement": Displacement(mobility=1 / (3 * self.material.phi**2))}

    def free_energy(self, surface: Deformation, displacement: Any) -> Any:  # type: ignore[override]
        """State the energy.

        Args:
            surface: has Green's `strain`, and the unstrained area `det_W` per area of the box.
            displacement: u.

        Returns:
            The energy per area of the box, without the bending energy and the coverage.
        """
        return self._law.energy_density(*surface.strain) * surface.det_W

    def reference_energy(self, mean_density: float) -> float:
        return 0.0

    def state(
        self, *, displacement: ArrayLike = 0.0, height: ArrayLike | None = None, time: float = 0.0
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            displacement: the periodic u in the model's lengths, shape ``(2, ny, nx)``.
            height: h in the model's lengths, shape ``(ny, nx)``; by default the sheet is flat.
            time: t, in the model's times.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        return self._discretisation.copied({"displacement": displacement, "height": height}, time)

    def crystal(self, *, height: ArrayLike | None = None, time: float = 0.0) -> State:
        """Make a sheet that has no displacement but that of the applied strain.

        Args:
            height: h in the model's lengths, shape ``(ny, nx)``; by default the sheet is flat.
            time: t, in the model's times.

        Returns:
            The state, not yet relaxed.
        """
        return self.state(height=height, time=time)

    def _arguments(self) -> dict[str, Any]:
        # A model on another grid widens its adhesion anew.
        return super()._arguments() | {"loads": self._given_loads}


def green_strain(model: Model, state: State) -> Reals:
    """ε_xx, ε_xy and ε_yy of an elastic sheet, in the lattice's frame, on this rank's rows."""

    def build(terms: Terms, layers: Any, values: Values) -> Values:
        deformation = layers[0].deformation(terms.surface_of["height"], values)
        return dict(zip(("xx", "xy", "yy"), deformation.strain, strict=True))

    return np.array(list(discretisation_of(model).evaluate("strain", state, build)[1].values()))
