"""Stacks against other programs: `python bench/against_moire.py [flat] [atoms]`.

`flat` needs moire-metrology and `atoms` the lammps wheel. Use one thread: times are CPU times.
"""

import dataclasses
import functools
import math
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import sapfc
from sapfc._engine import program

AGREEMENT = 2e-3
# The interface, the twist in degrees, and the accuracies to which both codes are timed.
CASES = (
    ("graphene", 1.05, (2e-3, 2e-4)),
    ("graphene", 0.3, (2e-4,)),
    ("graphene-hbn", 0.0, (2e-4,)),
    ("hBN", 1.0, (2e-4,)),
    ("hBN", 61.0, (2e-4,)),
    ("WSe2-MoSe2", 61.0, (2e-4,)),
)
LADDER = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)


def units_of(material: Any) -> sapfc.units.Units:
    """Those of one of moire-metrology's sheets, whose moduli are in meV per cell."""
    a, bulk, shear = 10 * material.lattice_constant, material.bulk_modulus, material.shear_modulus
    modulus = 4 * bulk * shear / (bulk + shear) / (math.sqrt(3) / 2 * a**2) * 0.01602176634
    nu = (bulk - shear) / (bulk + shear)
    return sapfc.units.calibrate(
        lattice_constant=a, young_modulus=modulus, bending_stiffness=1, poisson_ratio=nu
    )


def energy(name: str, layers: list[sapfc.units.Units], degrees: float, points: int) -> float:
    """That of the flat, relaxed moiré in meV per lower cell, with `points` to a period."""
    a, twist = layers[0].material.lattice_spacing, math.remainder(degrees, 60)
    period = a / abs(np.exp(1j * math.radians(twist)) * layers[0].length / layers[1].length - 1)
    options = {"interfaces": name, "spacing": period / (points - 0.5), "threads": 1}
    model = sapfc.Stack.twisted(layers, angles=np.radians([0, degrees]), **options)
    found = model.energy(sapfc.relax(model, model.crystal(), tol=1e-6).state).deformation
    cells = model.grid.lx * model.grid.ly / (math.sqrt(3) / 2 * a**2)
    return 1e3 * found * model.units.energy / cells


def their_interface(name: str, degrees: float) -> Any:
    """That of moire-metrology. Its hBN gets sapfc's lattice constant, and sapfc's sign of c₅."""
    from rivals.moire import INTERFACES, mm

    given = INTERFACES[name, degrees > 30]
    if name != "graphene-hbn":
        return given
    hbn = mm.Material.from_2d_moduli_n_per_m(
        name="hBN", lattice_constant=0.2504, bulk_modulus_n_per_m=181.0, shear_modulus_n_per_m=118.2
    )
    *others, c5 = given.gsfe_coeffs
    return dataclasses.replace(given, bottom=hbn, gsfe_coeffs=(*others, -abs(c5)))


def timed(solve: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and its time."""
    began, found = time.process_time(), solve()
    return found, time.process_time() - began


def coarsest(solve: Callable[[int], float], limit: float, accuracy: float) -> int:
    """The first of the ladder's points that bring the energy within the accuracy of its limit."""
    for points in LADDER:
        try:
            if abs(solve(points) / limit - 1) < accuracy:
                return points
        except (sapfc.InputError, sapfc.SapfcWarning):
            continue
    raise RuntimeError("No grid of the ladder is fine enough.")


def flat() -> bool:
    """Print the energies and times, and say whether the energies agree."""
    from rivals import moire

    agree = True
    for name, degrees, accuracies in CASES:
        interface = their_interface(name, degrees)
        case, sheets = (interface, math.remainder(degrees, 60)), (interface.bottom, interface.top)
        # sapfc names graphene first, and moire-metrology has it on top.
        layers = [units_of(x) for x in sheets[:: -1 if name == "graphene-hbn" else 1]]
        theirs = functools.cache(
            lambda n, method, case=case: timed(functools.partial(moire.energy, *case, n, method))
        )
        ours = functools.partial(energy, name, layers, degrees)

        def quick(n: int, theirs: Callable = theirs) -> float:
            return theirs(n, moire.METHODS[0])[0]

        # Linear elements converge with the square of their size.
        limit, own = (4 * quick(96) - quick(48)) / 3, ours(64)
        print(f"{name} at {degrees}°: {own:.5f} against {limit:.5f} meV, {own / limit - 1:+.3%}")
        for accuracy in accuracies:
            n, m = coarsest(quick, limit, accuracy), coarsest(ours, own, accuracy)
            runs = (theirs(n, method) for method in moire.METHODS)
            slow = min(seconds for found, seconds in runs if abs(found / limit - 1) < accuracy)
            program._compiled.clear()  # noqa: SLF001
            first, again = (timed(functools.partial(ours, m))[1] for _ in range(2))
            print(
                f"  to {accuracy:.2%}: {first:.3f} s, and {again:.3f} s once compiled, on {m} "
                f"points against {slow:.2f} s on {n}: {slow / first:.1f} and {slow / again:.1f} "
                "times sooner",
                flush=True,
            )
        agree &= abs(own / limit - 1) < AGREEMENT
    return agree


def atoms(m: int = 8) -> None:
    """Print the gap and the mid-plane of the m-th commensurate twist, in Å."""
    from rivals.layered_atoms import relaxed_layers
    from scipy.interpolate import LinearNDInterpolator

    units = sapfc.units.preset("graphene-rebo")
    angle = 2 * math.asin(0.5 / math.sqrt(3 * m**2 + 3 * m + 1))
    interface = sapfc.Interface.graphene(units)
    model = sapfc.Bilayer.twisted(units.material, interface, angle=angle, height_mobility=1)
    state, own = timed(lambda: sapfc.relax(model, model.crystal()).state)
    # Atoms that start level could not leave a saddle.
    ripple = sapfc.surfaces.rough(model.grid, rms=0.3, correlation_length=model.grid.ly / 4, seed=1)
    start = dataclasses.replace(state, height=state.height + ripple)
    layers, theirs = timed(lambda: relaxed_layers(model, start))
    box = units.length * np.array([model.grid.lx, model.grid.ly, 0])
    heights = []
    for layer in layers:
        tiled = np.concatenate([layer + box * (i - 1, j - 1, 0) for i, j in np.ndindex(3, 3)])
        surface = LinearNDInterpolator(tiled[:, :2], tiled[:, 2])
        heights.append(surface(*units.length * np.array(model.grid.mesh())))
    print(f"{math.degrees(angle):.3f}°, {2 * len(layers[0])} atoms")
    pairs = {"sapfc": (units.length * state.height, own), "LAMMPS": (np.array(heights), theirs)}
    for name, ((lower, upper), seconds) in pairs.items():
        gap = upper - lower
        print(
            f"{name}: gap {gap.min():.3f} to {gap.max():.3f}, mean {gap.mean():.3f}; "
            f"mid-plane over {np.ptp(lower + upper) / 2:.3f}; {seconds:.1f} s"
        )
    gaps = [np.diff(h, axis=0).ravel() for h, _ in pairs.values()]
    print(f"the gaps differ by {np.sqrt(np.mean(np.subtract(*gaps) ** 2)):.3f} rms")


if __name__ == "__main__":
    warnings.simplefilter("error", sapfc.SapfcWarning)
    parts = {"flat": flat, "atoms": atoms}
    agreed = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(False in agreed)
