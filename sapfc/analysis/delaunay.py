"""The Delaunay triangulation and Voronoi cells of points on a periodic surface."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Reals
from ..errors import InputError
from . import inputs, periodic
from .network import nearest_neighbours
from .periodic import Indices

_MOST_ROUNDS = 40


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Triangulation:
    """The triangles that cover a periodic surface once.

    Attributes:
        points: the points, wrapped into the box, shape (N, 3).
        triangles: their indices, counter-clockwise, shape (2N, 3).
        corners: each triangle's corners as one connected piece, shape (2N, 3, 3).
    """

    points: Reals
    triangles: Indices
    corners: Reals

    def __repr__(self) -> str:
        return f"<Triangulation of {len(self.points)} points>"

    @property
    def edges(self) -> Indices:
        """Each pair of neighbours once, shape (3N, 2)."""
        tail, head = self.triangles, np.roll(self.triangles, -1, axis=1)
        step = np.roll(self.corners, -1, axis=1) - self.corners
        # In a box one cell wide, a point is its own neighbour.
        forward = (tail < head) | ((tail == head) & (step[..., 0] + math.e * step[..., 1] > 0))
        return np.column_stack([tail[forward], head[forward]])

    @property
    def coordination(self) -> Indices:
        """The number of neighbours of each point, which is that of its Voronoi cell's sides."""
        return np.bincount(self.triangles.ravel(), minlength=len(self.points))

    @property
    def voronoi_areas(self) -> Reals:
        """The area of each Voronoi cell, measured on the surface."""
        opposite = np.roll(self.corners, -1, axis=1) - np.roll(self.corners, 1, axis=1)
        part = (opposite**2).sum(axis=-1) * _cotangents(self.corners) / 8
        shares = part.sum(axis=1, keepdims=True) - part
        return np.bincount(self.triangles.ravel(), shares.ravel(), len(self.points)).astype(float)

    def voronoi_cells(self) -> list[Reals]:
        """The Voronoi cells on the surface.

        Returns:
            For each point, its cell's corners (x, y, z), counter-clockwise, in the points' unit.
        """
        owner = self.triangles.ravel()
        offsets = (circumcentres(self.corners)[:, None] - self.corners).reshape(-1, 3)
        inward = (self.corners.mean(axis=1, keepdims=True) - self.corners).reshape(-1, 3)
        order = np.lexsort([np.arctan2(inward[:, 1], inward[:, 0]), owner])
        return np.split((self.points[owner] + offsets)[order], np.cumsum(self.coordination)[:-1])


def triangulate(points: ArrayLike, box: ArrayLike) -> Triangulation:
    """The Delaunay triangulation of points on a periodic surface.

    Lengths and angles are measured in space, so a slope does not change who is a neighbour.

    Args:
        points: rows (x, y) or (x, y, z), in any unit of length.
        box: the periodic sides (lx, ly) in the same unit, or a `Grid`.

    Returns:
        The triangles, with each point's neighbours and Voronoi cell.
    """
    sides = inputs.as_box(box)
    wrapped = periodic.wrap(inputs.as_points(points, minimum=1), sides)
    count = len(wrapped)
    nearest_neighbours(wrapped, sides, 1)  # refuses points that coincide
    spacing = math.sqrt(sides[0] * sides[1] / count)
    # Points on one circle must be split the same way in every image of the box.
    nudged = wrapped + 1e-6 * spacing * np.random.default_rng(0).uniform(-1, 1, wrapped.shape)
    margin = 5 * spacing
    while True:
        cloud, original, shift = periodic.with_ghosts(nudged, sides, margin)
        cloud[:, 0] += 1e-6 * cloud[:, 1]  # and so must four images of one point
        triangles = surface_triangles(cloud)
        # Of a triangle's images, keep the one whose first corner is in the box itself.
        rank = np.empty(len(cloud), int)
        rank[np.lexsort([*shift.T, original])] = np.arange(len(cloud))
        leader = triangles[np.arange(len(triangles)), rank[triangles].argmin(axis=1)]
        triangles = triangles[leader < count]
        corners = wrapped[original[triangles]]
        corners[..., :2] += shift[triangles] * sides
        covered = _plane_areas(corners).sum() / (sides[0] * sides[1])
        if len(triangles) == 2 * count and abs(covered - 1) < 1e-9:
            return Triangulation(points=wrapped, triangles=original[triangles], corners=corners)
        if margin > 2 * max(sides):
            raise InputError(
                "These points do not triangulate as one periodic surface; check the box, and that "
                "they form a single layer without overhangs."
            )
        margin *= 3


def surface_triangles(points: Reals) -> Indices:
    """Triangulate in the plane, then flip each edge whose facing angles in space exceed π."""
    from scipy.spatial import Delaunay, QhullError

    if len(points) < 3:
        return np.empty((0, 3), np.intp)
    try:
        triangles = Delaunay(points[:, :2] - points[:, :2].mean(axis=0)).simplices.astype(np.intp)
    except QhullError:  # all on one line
        return np.empty((0, 3), np.intp)
    for _ in range(_MOST_ROUNDS if np.ptp(points[:, 2]) > 0 else 0):
        one, other = facing_corners(triangles)
        cotangents = _cotangents(points[triangles]).ravel()
        bad = cotangents[one] + cotangents[other] < -1e-12
        one, other = one[bad], other[bad]
        apex, far = triangles.ravel()[one], triangles.ravel()[other]
        left = np.column_stack([apex, triangles[one // 3, (one + 1) % 3], far])
        right = np.column_stack([apex, far, triangles[one // 3, (one + 2) % 3]])
        convex = (_plane_areas(points[left]) > 0) & (_plane_areas(points[right]) > 0)
        flips = np.flatnonzero(convex)
        if not len(flips):
            break
        # A triangle takes part in one flip a round: the worst, so that all images flip alike.
        flips = flips[np.argsort(cotangents[one[flips]] + cotangents[other[flips]])]
        pairs = np.column_stack([one[flips], other[flips]]) // 3
        claim = np.full(len(triangles), len(flips))
        np.minimum.at(claim, pairs, np.arange(len(flips))[:, None])
        free = (claim[pairs] == np.arange(len(flips))[:, None]).all(axis=1)
        triangles[pairs[free, 0]], triangles[pairs[free, 1]] = left[flips[free]], right[flips[free]]
    return triangles


def facing_corners(triangles: Indices) -> tuple[Indices, Indices]:
    """For each edge between two triangles, the corners that face it, as indices into the ravel."""
    ends = np.roll(triangles, -1, axis=1).ravel(), np.roll(triangles, 1, axis=1).ravel()
    key = np.minimum(*ends) * (triangles.max(initial=0) + 1) + np.maximum(*ends)
    order = np.argsort(key)
    shared = np.flatnonzero(np.diff(key[order]) == 0)
    return order[shared], order[shared + 1]


def circumcentres(corners: Reals) -> Reals:
    """The centre of each triangle's circle, in the triangle's own plane."""
    weights = 1 - np.roll(cot := _cotangents(corners), 1, axis=1) * np.roll(cot, -1, axis=1)
    return (weights[..., None] * corners).sum(axis=1) / 2


def _cotangents(corners: Reals) -> Reals:
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    twice_area = np.linalg.norm(np.cross(ahead[:, 0], behind[:, 0]), axis=-1, keepdims=True)
    return (ahead * behind).sum(axis=-1) / np.maximum(twice_area, 1e-100)


def _plane_areas(corners: Reals) -> Reals:
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2
