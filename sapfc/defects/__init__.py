"""Sets of dislocations whose Burgers vectors sum to zero, for `model.crystal(dislocations=...)`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _plausible
from .._checks import Reals
from ..dislocation import Dislocation, windings
from ..errors import InputError
from ..grid import Grid
from ..lattice import LATTICE_SPACING

__all__ = ["dipole", "random_dislocations", "ring"]

# The six shortest lattice vectors, counter-clockwise from +x, in the basis (a, 0), (a/2, a√3/2).
_STEPS = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))
_BURGERS = LATTICE_SPACING * np.array(_STEPS) @ np.array([[1, 0], [0.5, math.sqrt(3) / 2]])
_ATTEMPTS_PER_CORE = 1000


def dipole(
    grid: Grid,
    *,
    separation: ArrayLike,
    burgers: ArrayLike = (LATTICE_SPACING, 0.0),
    center: ArrayLike | None = None,
) -> list[Dislocation]:
    """Two opposite cores.

    Args:
        grid: the box.
        separation: the (x, y) from the core with −b to that with +b, in the model's lengths.
        burgers: the lattice vector b, in the model's lengths.
        center: its (x, y), in the model's lengths; by default the middle of the box.

    Returns:
        The cores, for ``model.crystal(dislocations=...)``.

    Examples:
        >>> grid = sapfc.Grid.from_cells(26, 15)
        >>> sapfc.defects.dipole(grid, separation=(0, 40), center=(90, 90))[0]
        Dislocation(90, 110, burgers=(7.2552, 0))
    """
    middle = _center(grid, center)
    half = _checks.array("separation", separation, (2,)) / 2
    vector = _checks.array("burgers", burgers, (2,))
    cores = [_core(grid, middle + half, vector), _core(grid, middle - half, 0 - vector)]
    windings(cores[0])
    return cores


def ring(
    grid: Grid,
    count: int,
    *,
    radius: float,
    center: ArrayLike | None = None,
    angle: float = math.pi / 2,
) -> list[Dislocation]:
    """Cores evenly spaced on a circle, which screen the curvature of a bump inside it.

    The Burgers vectors are the shortest lattice vectors that follow the counter-clockwise tangent
    best while summing to zero.

    Args:
        grid: the box.
        count: the number N of cores.
        radius: that of the circle, in the model's lengths.
        center: its (x, y), in the model's lengths; by default the middle of the box.
        angle: the polar angle of the first core, in radians.

    Returns:
        The cores, for ``model.crystal(dislocations=...)``.
    """
    middle = _center(grid, center)
    count = _count(grid, count)
    radius = _checks.positive("radius", radius)
    if 2 * radius >= min(grid.lx, grid.ly):
        raise InputError(
            f"radius is {radius:g}, so the ring meets its periodic image; give less than "
            f"{min(grid.lx, grid.ly) / 2:g}."
        )
    first = _plausible.polar_angle("angle", angle)
    angles = first + np.linspace(0, 2 * np.pi, count, endpoint=False)
    outward = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    directions = _best_neutral_directions(outward[:, ::-1] * (-1, 1))
    return [
        _core(grid, middle + radius * normal, _BURGERS[direction])
        for normal, direction in zip(outward, directions, strict=True)
    ]


def random_dislocations(
    grid: Grid,
    count: int,
    *,
    seed: int,
    burgers: ArrayLike | None = None,
    min_distance: float = 2 * LATTICE_SPACING,
) -> list[Dislocation]:
    """Cores at random places, which depend on the size of the box but not on its points.

    Args:
        grid: the box.
        count: the number N of cores.
        seed: that of the random numbers.
        burgers: a lattice vector b, in the model's lengths; half of the cores get it, and half
            −b. By default the vectors are drawn from the six shortest, in opposite pairs and,
            if `count` is odd, one triple.
        min_distance: the least distance between two cores, in the model's lengths.

    Returns:
        The cores, for ``model.crystal(dislocations=...)``.

    Examples:
        >>> len(sapfc.defects.random_dislocations(sapfc.Grid.from_cells(26, 15), 7, seed=1))
        7
    """
    _checks.instance("grid", grid, Grid)
    count = _count(grid, count)
    random = np.random.default_rng(_checks.integer("seed", seed, minimum=0))
    places = _scatter(grid, count, _checks.non_negative("min_distance", min_distance), random)
    if burgers is not None:
        vector = _checks.array("burgers", burgers, (2,))
        windings(_core(grid, np.zeros(2), vector))
        if count % 2:
            raise InputError(f"count is {count}, but ±burgers must cancel; give an even number.")
        return [_core(grid, place, (-1) ** i * vector + 0.0) for i, place in enumerate(places)]
    triple = [random.integers(2) + np.array([0, 2, 4])] if count % 2 else []
    first = random.integers(3, size=(count - 3 * len(triple)) // 2)
    directions = np.concatenate([first, first + 3, *triple])
    return [_core(grid, place, _BURGERS[d]) for place, d in zip(places, directions, strict=True)]


def _count(grid: Grid, count: int) -> int:
    count = _checks.integer("count", count, minimum=0)
    if count == 1:
        raise InputError(
            "count is 1, but Burgers vectors in a periodic box must sum to zero; give 2 or more."
        )
    sites = grid.lx * grid.ly / (LATTICE_SPACING**2 * math.sqrt(3) / 2)
    if count > max(sites, 2):
        raise InputError(
            f"count is {count:g}, but the box has only {sites:.0f} lattice sites; ask for fewer "
            "cores, or use a larger box."
        )
    return count


def _center(grid: Grid, center: ArrayLike | None) -> Reals:
    _checks.instance("grid", grid, Grid)
    return _checks.array("center", (grid.lx / 2, grid.ly / 2) if center is None else center, (2,))


def _core(grid: Grid, place: Reals, burgers: Reals) -> Dislocation:
    return Dislocation(place[0] % grid.lx, place[1] % grid.ly, burgers=(burgers[0], burgers[1]))


def _best_neutral_directions(tangents: Reals) -> list[int]:
    """Indices into `_STEPS` of sum zero with the largest Σ b·tangent, by dynamic programming."""
    alignment = np.round(tangents @ _BURGERS.T, 9)
    # The state is how far the sum so far is from that of the best-aligned vectors; it stays small.
    preferred = np.array(_STEPS)[alignment.argmax(axis=1)]
    best: dict[tuple[int, int], tuple[float, list[int]]] = {(0, 0): (0.0, [])}
    for gains, (m0, n0) in zip(alignment.tolist(), preferred.tolist(), strict=True):
        following: dict[tuple[int, int], tuple[float, list[int]]] = {}
        for (m, n), (score, chosen) in best.items():
            for direction, (dm, dn) in enumerate(_STEPS):
                key, total = (m + dm - m0, n + dn - n0), round(score + gains[direction], 9)
                if max(map(abs, key)) <= 6 and (key not in following or total > following[key][0]):
                    following[key] = total, [*chosen, direction]
        best = following
    m, n = (-preferred.sum(axis=0)).tolist()
    return best[m, n][1]


def _scatter(grid: Grid, count: int, distance: float, random: np.random.Generator) -> Reals:
    """Random points added one by one, each rejected if it is too near an earlier one."""
    from scipy.spatial import KDTree

    box = np.array([grid.lx, grid.ly])
    crowded = InputError(
        f"{count} cores do not fit {distance:g} apart in a box of {grid.lx:g} × {grid.ly:g}; ask "
        "for fewer, or lower min_distance."
    )
    if count * distance * distance > 2 * box.prod():
        raise crowded
    # Draws are tried in batches, which gives the points that trying them singly would.
    start, batch = random.bit_generator.state, max(count, 64)
    places = np.empty((0, 2))
    drawn = used = 0
    while len(places) < count:
        if drawn - used >= _ATTEMPTS_PER_CORE:
            raise crowded
        draws = random.random((batch, 2)) * box % box
        gaps, _ = KDTree(places, boxsize=box).query(draws, distance_upper_bound=distance)
        free = np.flatnonzero(gaps >= distance)
        rivals = KDTree(draws[free], boxsize=box).query_ball_point(draws[free], distance)
        taken: set[int] = set()
        for index, near in enumerate(rivals):
            if len(places) + len(taken) < count and taken.isdisjoint(near):
                if drawn + free[index] - used >= _ATTEMPTS_PER_CORE:
                    raise crowded
                taken.add(index)
                used = drawn + int(free[index]) + 1
        places = np.concatenate([places, draws[free[sorted(taken)]]])
        drawn += batch
    # The Burgers vectors are drawn next, from the first number that no point has used.
    random.bit_generator.state = start
    random.random((used, 2))
    return places
