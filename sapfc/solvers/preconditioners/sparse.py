"""Stiffness matrices in finite differences, and their inverses.

No multiplier in Fourier space knows where a sheet is clamped, stuck, slack or missing. These
matrices do, and for any wave they are within a small factor of the true operators.
"""

from typing import Any

import numpy as np

from ..._checks import Reals
from ..._engine.workspace import Workspace
from ..._kernels import sparse
from ...grid import Grid

Matrix = Any
MOST_SPARSE_POINTS = 512**2


class Differences:
    """Makes the matrices of quadratic energies. Each coefficient is a map of the whole box."""

    def __init__(self, grid: Grid) -> None:
        from scipy.sparse import eye_array, kron

        def forward(n: int) -> Matrix:
            one = eye_array(n, format="csr")
            return one[np.roll(np.arange(n), -1)] - one

        self._grid = grid
        self._steps = (
            kron(eye_array(grid.ny), forward(grid.nx), format="csr"),
            kron(forward(grid.ny), eye_array(grid.nx), format="csr"),
        )
        self._dx, self._dy = self._steps[0] / grid.dx, self._steps[1] / grid.dy

    def springs(self, k: Any) -> Matrix:
        """That of k f²/2."""
        from scipy.sparse import diags_array

        return diags_array(np.broadcast_to(k, self._grid.shape).ravel(), format="csr", dtype=float)

    def tension(self, xx: Any, xy: Any, yy: Any) -> Matrix:
        """That of T^ij ∂_i f ∂_j f / 2, by the mean of forward and backward differences."""
        xx, xy, yy = map(self.springs, (xx, xy, yy))
        ends = (self._dx, self._dy), (self._dx.T, self._dy.T)
        return sum(x.T @ (xx @ x + xy @ y) + y.T @ (xy @ x + yy @ y) for x, y in ends) / 2

    def bending(self, kappa: Any) -> Matrix:
        """That of κ (Δf)²/2."""
        laplacian = self._dx.T @ self._dx + self._dy.T @ self._dy
        return laplacian @ self.springs(kappa) @ laplacian

    def smoothing(self, k: Any, axis: int) -> Matrix:
        """That of k/2 times the square of the fourth difference along an axis."""
        second = self._steps[axis].T @ self._steps[axis]
        return second @ second @ self.springs(k) @ second @ second


class SparseInverse:
    """The inverse of a positive matrix on the `free` points. Every rank has all of it."""

    def __init__(self, workspace: Workspace, matrix: Matrix, free: Any) -> None:
        from scipy.sparse.linalg import splu

        self._workspace = workspace
        points = np.flatnonzero(np.broadcast_to(free, workspace.grid.shape))
        matrix = matrix.tocsr()[points][:, points].tocsc()
        matrix.eliminate_zeros()
        options = {"SymmetricMode": True}
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options=options)
        # Without pivoting the factors are L and D Lᵀ, in one order for the rows and the columns.
        self._points, lower = points[np.argsort(factors.perm_c)], factors.L
        lower.setdiag(0)
        lower.eliminate_zeros()
        self._factors = lower.indptr, lower.indices, lower.data, factors.U.diagonal()

    def __call__(self, fields: Reals) -> Reals:
        """Apply it to a stack of one or two fields, of which this rank has its rows."""
        workspace, rows = self._workspace, self._workspace.slab.rows
        whole = np.concatenate(workspace.communicator.gather(fields), axis=1)
        given = whole.reshape(len(whole), -1)
        unknowns, found = np.ascontiguousarray(given[:, self._points].T), np.zeros(given.shape)
        sparse.solve(*self._factors, unknowns)
        found[:, self._points] = unknowns.T
        return found.reshape(whole.shape)[:, rows.start : rows.stop]
