"""D f and D D f along one axis, for D = ∂ + ik, from central stencils of 13 points.

`table` holds the weights of ∂ at distances 1 to 6, those of ∂∂ at 0 to 6, k, and the numbers to a
point. Kernels come in threes: for D f, for D D f, and for both, which share their loads.
"""

from libc.string cimport memcpy

from line cimport (
    PACKET_BYTES, REACH, Doubles, Packet, Singles, clear_padding, export, inlined, kernel,
    number_bytes, packets, splat, swapped,
)

cdef extern from "sapfc.h" nogil:
    double alternating "sapfc_alternating"(double a, double b)
    double once "sapfc_once"(void* address)

cdef enum:
    WIDTH = 4
    FIRST = 1
    SECOND = 2
    WAVE_NUMBER = 2 * REACH + 1
    PARTS = 2 * REACH + 2
    MARGIN = 3 * PACKET_BYTES  # holds six complex numbers


cdef inline Packet* entry(Packet* table, int index) noexcept nogil:
    return <Packet*>(<char*>table + index * number_bytes(table))


cdef inlined block(
    int orders, int width, Py_ssize_t start, Packet** f, Packet* weights, Packet** out,
) noexcept nogil:
    """`width` packets side by side, which share the loads of their weights."""
    cdef Packet first[WIDTH]
    cdef Packet second[WIDTH]
    cdef Packet ahead, behind, centre, turned
    cdef int i, j
    for i in range(width):
        ahead = once(f[2 * REACH] + start + i)
        behind = once(f[0] + start + i)
        first[i] = weights[REACH - 1] * (ahead - behind)
        second[i] = weights[2 * REACH] * (ahead + behind)
    for j in range(REACH - 1, 0, -1):
        for i in range(width):
            ahead = once(f[REACH + j] + start + i)
            behind = once(f[REACH - j] + start + i)
            first[i] += weights[j - 1] * (ahead - behind)
            second[i] += weights[REACH + j] * (ahead + behind)
    for i in range(width):
        centre = f[REACH][start + i]
        turned = swapped(centre)
        turned = first[i] + weights[WAVE_NUMBER] * turned
        if orders & FIRST:
            out[0][start + i] = turned
        if orders & SECOND:
            # D D f = ∂∂f + ik (∂f + D f)
            turned += first[i]
            turned = swapped(turned)
            out[1][start + i] = second[i] + weights[REACH] * centre + weights[WAVE_NUMBER] * turned


cdef inlined apply(
    int orders, Py_ssize_t n, Packet** f, Packet* table, Packet** results,
) noexcept nogil:
    """f[REACH + j] is the line at distance j."""
    cdef Packet weights[WAVE_NUMBER + 1]
    cdef Packet* out[2]
    cdef Packet k = splat(entry(table, WAVE_NUMBER))
    cdef Py_ssize_t start = 0, total = packets(n, table)
    cdef int j
    out[0], out[1] = results[0], results[orders == FIRST | SECOND]
    for j in range(WAVE_NUMBER):
        weights[j] = splat(entry(table, j))
    weights[WAVE_NUMBER] = alternating(-k, k)
    while start + WIDTH <= total:
        block(orders, WIDTH, start, f, &weights[0], &out[0])
        start += WIDTH
    while start < total:
        block(orders, 1, start, f, &weights[0], &out[0])
        start += 1
    clear_padding(n, out[0])
    clear_padding(n, out[1])


cdef inlined along_y(int orders, Py_ssize_t n, Packet** at) noexcept nogil:
    """13 rows, table → results"""
    cdef Packet* rows[2 * REACH + 1]
    cdef int j
    for j in range(2 * REACH + 1):
        rows[j] = at[j]
    apply(orders, n, &rows[0], at[2 * REACH + 1], at + 2 * REACH + 2)


cdef inlined along_x(int orders, Py_ssize_t n, Packet** at) noexcept nogil:
    """a row, room for it and two margins, table → results"""
    cdef Py_ssize_t size = n * number_bytes(at[0]), done = 0, piece
    cdef char* row = <char*>at[1] + MARGIN
    memcpy(row, at[0], size)
    if size >= MARGIN:
        memcpy(row - MARGIN, <char*>at[0] + size - MARGIN, MARGIN)
        memcpy(row + size, at[0], MARGIN)
    while size < MARGIN and done < MARGIN:  # a short row wraps more than once
        piece = min(size, MARGIN - done)
        memcpy(row + size + done, row, piece)
        done += piece
        memcpy(row - done, row + size - piece, piece)
    if (<float*>at[2])[PARTS] == 2 if Packet is Singles else (<double*>at[2])[PARTS] == 2:
        shifted(orders, 2, n, <Packet*>row, at[2], at + 3)
    else:
        shifted(orders, 1, n, <Packet*>row, at[2], at + 3)


cdef inlined shifted(
    int orders, int parts, Py_ssize_t n, Packet* row, Packet* table, Packet** out,
) noexcept nogil:
    cdef Packet* rows[2 * REACH + 1]
    cdef int j
    for j in range(2 * REACH + 1):
        rows[j] = entry(row, (j - REACH) * parts)
    apply(orders, n, &rows[0], table, out)


cdef kernel _x(Py_ssize_t n, Packet** at) noexcept nogil:
    along_x(FIRST, n, at)


cdef kernel _xx(Py_ssize_t n, Packet** at) noexcept nogil:
    along_x(SECOND, n, at)


cdef kernel _x_and_xx(Py_ssize_t n, Packet** at) noexcept nogil:
    along_x(FIRST | SECOND, n, at)


cdef kernel _y(Py_ssize_t n, Packet** at) noexcept nogil:
    along_y(FIRST, n, at)


cdef kernel _yy(Py_ssize_t n, Packet** at) noexcept nogil:
    along_y(SECOND, n, at)


cdef kernel _y_and_yy(Py_ssize_t n, Packet** at) noexcept nogil:
    along_y(FIRST | SECOND, n, at)


# By the axis and the orders.
KERNELS = {
    (0, 1): export(<void*>_x[Singles], <void*>_x[Doubles]),
    (0, 2): export(<void*>_xx[Singles], <void*>_xx[Doubles]),
    (0, 1, 2): export(<void*>_x_and_xx[Singles], <void*>_x_and_xx[Doubles]),
    (1, 1): export(<void*>_y[Singles], <void*>_y[Doubles]),
    (1, 2): export(<void*>_yy[Singles], <void*>_yy[Doubles]),
    (1, 1, 2): export(<void*>_y_and_yy[Singles], <void*>_y_and_yy[Doubles]),
}
POINTS_EACH_WAY = REACH
MARGIN_BYTES = MARGIN
