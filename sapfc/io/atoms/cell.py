"""From atoms in any cell to a sheet over the x-y plane, in a rectangular periodic box."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Reals
from ...analysis import inputs
from ...analysis.inputs import Box
from ...analysis.periodic import Indices
from ...errors import InputError, warn

_MOST_COPIES = 32
_EXACT = 1e-4
_SMALL_TILT = 0.02
_SHEAR_WORTH_A_WARNING = 1e-3
# A rectangle with this shear is as bad as an exact one of twice the area.
_SHEAR_WORTH_A_COPY = 3e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    """Atoms over the x-y plane, each with its index among the positions that were given."""

    points: Reals
    box: Box
    source: Indices
    given: Reals
    symbols: np.ndarray

    def only(self, which: np.ndarray) -> "Sheet":
        """The sheet of some of the atoms."""
        return replace(self, points=self.points[which], source=self.source[which])

    def name(self, which: np.ndarray) -> str:
        """The first few of these atoms, as the user can find them."""
        indices = list(dict.fromkeys(self.source[which].tolist()))
        names = [
            "atom {} at ({:.5g}, {:.5g}, {:.5g})".format(k, *self.given[k].round(4) + 0.0)
            for k in indices[:4]
        ]
        return ", ".join(names) + (" and others" if indices[4:] else "") + " (counting from 0)"


def laid_flat(atoms: Any, box: Any) -> Sheet:
    """The atoms turned into the x-y plane, and repeated until their cell is a rectangle."""
    if isinstance(atoms, str) or hasattr(atoms, "__fspath__"):
        raise InputError(
            f"atoms is the path {str(atoms)!r}; read it first, with sapfc.io.read_atoms or "
            "ase.io.read."
        )
    if hasattr(atoms, "get_positions"):
        given = inputs.as_points(atoms.get_positions(), minimum=1)
        cell = _checks.array("The cell", atoms.get_cell(), (3, 3))
        repeats = cell * np.reshape(atoms.get_pbc(), (3, 1))
        symbols = np.array(getattr(atoms, "get_chemical_symbols", lambda: [""] * len(given))())
    else:
        given, cell = inputs.as_points(atoms, minimum=1), np.zeros((3, 3))
        repeats, symbols = cell, np.full(len(given), "")

    if box is None:
        planes = {k: np.delete(cell, k, axis=0) for k in (2, 1, 0)}
        planes = {k: face for k, face in planes.items() if np.cross(*face).any()}
        if not planes:
            raise InputError(
                "These atoms have no cell that spans a plane, and need their periodic box; give "
                "box=(lx, ly), in the unit of the positions."
            )
    else:
        sides = np.reshape(inputs.as_box(box), (2, 1))
        planes = {k: sides * np.delete(np.eye(3), k, axis=0) for k in (2, 1, 0)}
    views = [(_in_one_piece(given, face, repeats[k]), face) for k, face in planes.items()]
    ranked = sorted(views, key=lambda view: -_likeness(*view, preferred=view is views[0]))
    points, face = next((view for view in ranked if _joins_up(*view)), None) or max(
        ranked, key=lambda view: not _has_vacuum(*view)
    )

    first, second, copies = _rectangle(face)
    frame = _frame(first, second)
    points, (lx, _, _), step = points @ frame.T, frame @ first, frame @ second
    points = np.concatenate([points + copy * step for copy in range(copies)])
    shear = _shear(first, second, copies)
    points[:, 0] -= shear * np.sign(step[1]) * points[:, 1]
    if abs(shear) > _SHEAR_WORTH_A_WARNING:
        warn(
            f"The cell is oblique. The nearest rectangle, of {copies} × its atoms, shears the "
            f"sheet by {abs(shear):.2%}; give a rectangular cell to avoid that strain."
        )
    return Sheet(
        points=points,
        box=(float(lx), copies * abs(float(step[1]))),
        source=np.tile(np.arange(len(given)), copies),
        given=given,
        symbols=symbols,
    )


def _frame(first: Reals, second: Reals) -> Reals:
    """The rotation that takes `first` along x and `second` into the x-y plane."""
    along, normal = (v / np.linalg.norm(v) for v in (first, np.cross(first, second)))
    normal *= -1 if normal[2] < -0.999 else 1  # up stays up in a left-handed cell
    return np.array([along, np.cross(normal, along), normal])


def _in_one_piece(points: Reals, face: Reals, repeat: Reals) -> Reals:
    """A sheet that straddles the top of its cell, cut open at the widest gap instead."""
    normal = _frame(*face)[2]
    period = repeat @ normal
    if not period or len(points) < 2:
        return points
    layers = points @ normal / period
    levels = np.sort(layers % 1)
    gaps = np.diff(levels, append=levels[0] + 1)
    # A cell that is drawn tight round a buckled sheet has no gap to cut at.
    if abs(period) * gaps.max() < 1.3 * _nearest(points):
        return points
    turns = np.floor(layers - levels[gaps.argmax()] - gaps.max() / 2)
    return points - np.outer(turns - np.rint(np.median(turns)), repeat)


def _likeness(points: Reals, face: Reals, *, preferred: bool) -> float:
    """How much the atoms look like a sheet in this face: seen from above, they keep apart.

    Where they do so in no face, as in a stack, the face across which they are thinnest wins.
    """
    local = points @ _frame(*face).T
    apart = _nearest(local[:, :2]) / (_nearest(local) or 1)
    return apart * (1.25 if preferred else 1) if apart > 0.6 else -float(np.ptp(local[:, 2]))


def _joins_up(points: Reals, face: Reals) -> bool:
    """Whether the atoms, repeated along this face, have three or six bonds, and no vacuum."""
    from scipy.spatial import KDTree

    if _has_vacuum(points, face):
        return False
    shares = points @ np.linalg.pinv(face)
    points, shares = points - np.floor(shares) @ face, shares % 1
    images = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    # Of a large sheet, only the images of the rim can reach into the cell.
    reach = 0.5 + 3 * (_nearest(points) or np.inf) / _widths(face)
    cloud = [points[(np.abs(shares + x - 0.5) < reach).all(axis=1)] + x @ face for x in images]
    distances = KDTree(np.concatenate(cloud), balanced_tree=False).query(points, range(2, 9))[0]
    bond = np.median(distances[:, :3])
    counts = (distances < 1.2 * bond).sum(axis=1)
    return bool((np.isin(counts, (3, 6)) & (distances[:, 0] > 0.8 * bond)).mean() > 0.9)


def _has_vacuum(points: Reals, face: Reals) -> bool:
    """Whether a strip that no bond can cross runs along a side of this face."""
    levels = np.sort(points @ np.linalg.pinv(face) % 1, axis=0)
    gaps = np.diff(levels, axis=0, append=levels[:1] + 1).max(axis=0) * _widths(face)
    sides = np.linalg.norm(face, axis=1)
    return bool(gaps.max() > 1.3 * min(_nearest(points) or np.inf, sides.min()))


def _widths(face: Reals) -> Reals:
    """The distances between the opposite sides of a face."""
    return np.linalg.norm(np.cross(*face)) / np.linalg.norm(face[::-1], axis=1)


def _nearest(points: Reals) -> float:
    """The typical distance to the nearest other point."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        return 0.0
    sample = points[:: 1 + len(points) // 1000]
    return float(np.median(KDTree(points, balanced_tree=False).query(sample, [2])[0]))


def _rectangle(face: Reals) -> tuple[Reals, Reals, int]:
    """The side of the cell to keep, and the other with the number of its repeats."""
    options = [(first, second, n) for first, second in (face, face[::-1]) for n in range(1, 13)]
    options += [
        (first, second, n)
        for n in range(13, _MOST_COPIES + 1)
        for first, second in (face, face[::-1])
    ]
    shears = np.abs([_shear(*option) for option in options])
    if shears[0] < _SMALL_TILT and shears[:12].min() > _EXACT / 10:
        return options[0]
    if shears.min() < _EXACT:
        return options[np.argmax(shears < _EXACT)]
    copies = np.array([n for *_, n in options])
    return options[np.argmin(copies * (1 + (shears / _SHEAR_WORTH_A_COPY) ** 2))]


def _shear(first: Reals, second: Reals, copies: int) -> float:
    """The shear that is left when so many cells are stacked along `second`."""
    slip = copies * (second @ first) / (first @ first)
    area = copies * np.linalg.norm(np.cross(first, second))
    return float((slip - np.rint(slip)) * (first @ first) / area)
