"""Pull flat bicrystals across their boundaries until they fail, with amplitudes and with atoms."""

import json
import math
import warnings
from typing import NamedTuple

import numpy as np
from atomistic_cells import CACHE, Cell, boundary, options, with_formed_cores
from rivals import atomistics

import sapfc
from sapfc.units import Units

STEP, MOST = 0.005, 0.4  # of strain


class Curve(NamedTuple):
    """The engineering strain along x and the true stress in N/m, up to the failure."""

    strain: list[float]
    stress: list[float]


def cell_of(units: Units, degrees: float) -> Cell:
    """At 0° it is the perfect crystal, pulled along zigzag as the grains nearly are."""
    if degrees:
        return boundary(units, degrees, buckled=False)
    grid = sapfc.Grid.from_cells(5, 3, spacing=units.material.grid_spacing)
    model = sapfc.SAPFC(grid, units.material, **options(units, False))
    return Cell(model, model.crystal(), [], 1)


def by_amplitudes(preset: str, degrees: float) -> Curve:
    units = sapfc.units.preset(preset, cores="narrow")
    model, state, cores, _ = cell_of(units, degrees)
    rest = model.strain_at(0)
    ramp = sapfc.StrainPath([0, MOST], [rest, rest + np.diag([MOST, 0])])
    curve = Curve([], [])

    def record(state: sapfc.State, model: sapfc.SAPFC) -> bool:
        stress = model.mean_stress(state)[0, 0] * units.stress
        if curve.stress and stress < curve.stress[-1]:
            return True
        # The lattice's wave numbers shrink by the applied strain, so its lengths grow by more.
        curve.strain.append((1 - rest[0, 0]) / (1 - model.strain_at(state.time)[0, 0]) - 1)
        curve.stress.append(stress)
        return False

    pull = {"method": "quasistatic", "until": MOST, "every": 2 * STEP, "tol": 1e-5}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The run ends early", sapfc.SapfcWarning)
        result = sapfc.evolve(
            model.replace(strain=ramp),
            state,
            **pull,
            pinned=cores,
            stress=[[None, None], [None, 0]],
            observers=[record],
        )
    record(result.state, result.model)
    return curve


def by_atoms(preset: str, degrees: float) -> Curve:
    """Until the stress first falls."""
    path = CACHE / f"{preset} {degrees}° pulled.json"
    if not path.exists():
        cell = cell_of(sapfc.units.preset(preset), degrees)
        code = atomistics.with_potential(preset, cell.model, with_formed_cores(cell), breaks=True)
        curve = Curve([], [])
        for strain, stress in atomistics.pulled(code, STEP, math.ceil(MOST / STEP)):
            if curve.stress and stress < curve.stress[-1]:
                break
            curve.strain.append(strain)
            curve.stress.append(stress)
        code.close()
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(curve))
    return Curve(*json.loads(path.read_text()))
