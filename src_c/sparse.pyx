"""Solve with a sparse matrix that has been factorised as L D Lᵀ, for one or two right-hand sides.

SciPy's own solve reads both triangles and takes several times as long.
"""

cdef inline void substitute(
    int[::1] starts, int[::1] rows, double[::1] lower, double[::1] diagonal, double* x, int count,
) noexcept nogil:
    cdef Py_ssize_t column, entry, side
    cdef double[2] known
    for column in range(diagonal.shape[0]):
        for side in range(count):
            known[side] = x[count * column + side]
        for entry in range(starts[column], starts[column + 1]):
            for side in range(count):
                x[count * rows[entry] + side] -= lower[entry] * known[side]
    for column in range(diagonal.shape[0] - 1, -1, -1):
        for side in range(count):
            known[side] = x[count * column + side] / diagonal[column]
        for entry in range(starts[column], starts[column + 1]):
            for side in range(count):
                known[side] -= lower[entry] * x[count * rows[entry] + side]
        for side in range(count):
            x[count * column + side] = known[side]


def solve(
    int[::1] starts, int[::1] rows, double[::1] lower, double[::1] diagonal, double[:, ::1] x
):
    """Replace each column of `x` by its solution. L is in compressed columns, without its ones."""
    cdef Py_ssize_t size = diagonal.shape[0]
    if x.shape[0] != size or starts.shape[0] != size + 1 or not 1 <= x.shape[1] <= 2:
        raise IndexError("x must have a row for each unknown, and one or two columns")
    if starts[size] > min(rows.shape[0], lower.shape[0]):
        raise IndexError("the factor has fewer entries than its columns need")
    with nogil:
        if x.shape[1] == 1:
            substitute(starts, rows, lower, diagonal, &x[0, 0], 1)
        else:
            substitute(starts, rows, lower, diagonal, &x[0, 0], 2)
