"""Threaded arithmetic on the solvers' vectors.

A vector is cut in chunks. Reductions return one row per chunk, so their result does not depend on
the number of threads, and the caller can weigh each field by itself.
"""

from cython.parallel cimport prange

from line cimport LANES, Floats, Reals, kernel, max_lanes, sum_lanes

cdef enum:
    SIZE = 1024

ctypedef fused Real:
    float
    double

ctypedef fused Stored:
    float
    double

ctypedef fused Row:
    Floats
    Reals


cdef kernel add_scaled(Real c, Row x, Real* out) noexcept nogil:
    for i in range(SIZE):
        out[i] += c * <Real>x[i]


cdef kernel dot(Row x, Real* y, double* out) noexcept nogil:
    cdef Real[LANES] lanes
    cdef Py_ssize_t group, lane
    for lane in range(LANES):
        lanes[lane] = 0
    for group in range(SIZE // LANES):
        for lane in range(LANES):
            lanes[lane] += <Real>x[group * LANES + lane] * y[group * LANES + lane]
    if Real is float:
        out[0] = sum_lanes[Floats](lanes)
    else:
        out[0] = sum_lanes[Reals](lanes)


cdef kernel round_iterate(
    Real scale, Real* x, Real* step, Real* origin, Floats steps, Floats images,
) noexcept nogil:
    for i in range(SIZE):
        steps[i] = <float>(scale * step[i])
        images[i] = <float>(scale * (x[i] - origin[i] + step[i]))


cdef kernel peak_difference(Real* x, Real* y, double* out) noexcept nogil:
    cdef Real[LANES] peaks
    cdef Py_ssize_t group, lane, i
    for lane in range(LANES):
        peaks[lane] = 0
    for group in range(SIZE // LANES):
        for lane in range(LANES):
            i = group * LANES + lane
            peaks[lane] = max(peaks[lane], abs(x[i] - y[i]))
    if Real is float:
        out[0] = max_lanes[Floats](peaks)
    else:
        out[0] = max_lanes[Reals](peaks)


cdef kernel finish(Real* change, Real* base, Real* out) noexcept nogil:
    if base == NULL:
        for i in range(SIZE):
            out[i] = change[i]
    else:
        for i in range(SIZE):
            out[i] = base[i] + change[i]


cdef void combine_chunk(
    Real* out, Real* base, double* weights, Py_ssize_t count, Stored* rows, Py_ssize_t length,
) noexcept nogil:
    # The base comes last, so that small changes to it are rounded only once.
    cdef Real[SIZE] change
    cdef Py_ssize_t row, i
    for i in range(SIZE):
        change[i] = 0
    for row in range(count):
        if weights[row] != 0:
            if Stored is float:
                add_scaled[Real, Floats](<Real>weights[row], rows + row * length, change)
            else:
                add_scaled[Real, Reals](<Real>weights[row], rows + row * length, change)
    finish(&change[0], base, out)


cdef Py_ssize_t count_chunks(tuple lengths, Py_ssize_t chunks) except -1:
    for length in lengths:
        if length != chunks * SIZE:
            raise IndexError(f"vectors of lengths {lengths} are not {chunks} chunks each")
    return chunks


def combine(Real[::1] out, Real[::1] base, double[::1] weights, Stored[:, ::1] rows, int threads):
    """out = base + weights · rows; `base` may be None, or `out` itself, and zero weights skip."""
    cdef bint based = base is not None
    cdef Py_ssize_t length = out.shape[0], used = weights.shape[0], chunk
    cdef Py_ssize_t chunks = count_chunks(
        (length, rows.shape[1], base.shape[0] if based else length), length // SIZE
    )
    if used > rows.shape[0]:
        raise IndexError("more weights than rows")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        combine_chunk(
            &out[chunk * SIZE], &base[chunk * SIZE] if based else <Real*>NULL,
            &weights[0] if used else <double*>NULL, used, &rows[0, chunk * SIZE], length,
        )


def project(double[:, ::1] out, double[::1] x, double[:, ::1] rows, int threads):
    """out[chunk, j] = the chunk's share of x · rows[j]."""
    cdef Py_ssize_t chunks = count_chunks((x.shape[0], rows.shape[1]), out.shape[0]), chunk, row
    if out.shape[1] < rows.shape[0]:
        raise IndexError("more rows than results")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        for row in range(rows.shape[0]):
            dot[Reals, double](&rows[row, chunk * SIZE], &x[chunk * SIZE], &out[chunk, row])


def record(
    double[:, ::1] out, float[:, ::1] steps, float[:, ::1] images, Py_ssize_t slot,
    Real[::1] x, Real[::1] step, Real[::1] origin, double scale, int threads,
):
    """Store an iterate of Anderson mixing in one pass.

    steps[slot] = scale·step and images[slot] = scale·(x + step − origin), in single precision;
    out[chunk, j] = the chunk's share of step · steps[j].
    """
    cdef Py_ssize_t chunk, start, row
    cdef Py_ssize_t chunks = count_chunks(
        (x.shape[0], step.shape[0], origin.shape[0], steps.shape[1], images.shape[1]), out.shape[0]
    )
    if not 0 <= slot < steps.shape[0] <= min(images.shape[0], out.shape[1]):
        raise IndexError("the slot is outside the history")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        start = chunk * SIZE
        round_iterate(
            <Real>scale, &x[start], &step[start], &origin[start],
            &steps[slot, start], &images[slot, start],
        )
        for row in range(steps.shape[0]):
            dot[Floats, Real](&steps[row, start], &step[start], &out[chunk, row])


def distance(double[::1] out, Real[::1] x, Real[::1] y, int threads):
    """out[chunk] = the largest |x − y| in the chunk."""
    cdef Py_ssize_t chunks = count_chunks((x.shape[0], y.shape[0]), out.shape[0]), chunk
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        peak_difference(&x[chunk * SIZE], &y[chunk * SIZE], &out[chunk])


CHUNK = SIZE
