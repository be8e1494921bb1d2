"""Threaded arithmetic on the solvers' vectors.

A vector is cut in chunks. Reductions return one row per chunk, so their result does not depend on
the number of threads, and the caller can weigh each field by itself.
"""

from cython.parallel cimport prange

from line cimport CHUNK, LANES, Floats, Reals, kernel, max_lanes, sum_lanes

ctypedef fused Real:
    float
    double


cdef kernel dot(double* x, double* y, double* out) noexcept nogil:
    cdef double[LANES] lanes
    cdef Py_ssize_t group, lane
    for lane in range(LANES):
        lanes[lane] = 0
    for group in range(CHUNK // LANES):
        for lane in range(LANES):
            lanes[lane] += x[group * LANES + lane] * y[group * LANES + lane]
    out[0] = sum_lanes[Reals](lanes)


cdef kernel peak_difference(Real* x, Real* y, double* out) noexcept nogil:
    cdef Real[LANES] peaks
    cdef Py_ssize_t group, lane, i
    for lane in range(LANES):
        peaks[lane] = 0
    for group in range(CHUNK // LANES):
        for lane in range(LANES):
            i = group * LANES + lane
            peaks[lane] = max(peaks[lane], abs(x[i] - y[i]))
    if Real is float:
        out[0] = max_lanes[Floats](peaks)
    else:
        out[0] = max_lanes[Reals](peaks)


cdef kernel combine_chunk(
    Real* out, Real* base, Real factor, double* weights, Py_ssize_t count, Real* rows,
    Py_ssize_t down,
) noexcept nogil:
    # The base comes last, so that small changes to it are rounded only once.
    cdef Real[CHUNK] change
    cdef Real weight
    cdef Py_ssize_t row, i
    for i in range(CHUNK):
        change[i] = 0
    for row in range(count):
        weight = <Real>weights[row]
        for i in range(CHUNK if weight else 0):
            change[i] += weight * rows[row * down + i]
    for i in range(CHUNK if base != NULL else 0):
        change[i] += factor * base[i]
    for i in range(CHUNK):
        out[i] = change[i]


cdef kernel remember(
    double* step, double* change, double length, double* direction, double* new, double* old,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(CHUNK):
        step[i] = length * direction[i]
    for i in range(CHUNK):
        change[i] = new[i] - old[i]
        old[i] = new[i]


cdef Py_ssize_t count_chunks(tuple lengths, Py_ssize_t chunks) except -1:
    for length in lengths:
        if length != chunks * CHUNK:
            raise IndexError(f"vectors of lengths {lengths} are not {chunks} chunks each")
    return chunks


def combine(
    Real[::1] out, Real[::1] base, double factor, double[::1] weights, Real[:, ::1] rows,
    int threads,
):
    """out = factor × base + weights · rows. `base` may be None or `out`; zero weights skip."""
    cdef bint based = base is not None
    cdef Py_ssize_t length = out.shape[0], used = weights.shape[0], chunk
    cdef Py_ssize_t chunks = count_chunks(
        (length, rows.shape[1], base.shape[0] if based else length), length // CHUNK
    )
    if used > rows.shape[0]:
        raise IndexError("more weights than rows")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        combine_chunk(
            &out[chunk * CHUNK], &base[chunk * CHUNK] if based else <Real*>NULL, <Real>factor,
            &weights[0] if used else <double*>NULL, used, &rows[0, chunk * CHUNK], length,
        )


def project(double[:, ::1] out, double[::1] x, double[:, ::1] rows, int threads):
    """out[chunk, j] = the chunk's share of x · rows[j]."""
    cdef Py_ssize_t chunks = count_chunks((x.shape[0], rows.shape[1]), out.shape[0]), chunk, row
    if out.shape[1] < rows.shape[0]:
        raise IndexError("more rows than results")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        for row in range(rows.shape[0]):
            dot(&rows[row, chunk * CHUNK], &x[chunk * CHUNK], &out[chunk, row])


def learn(
    double[:, :, ::1] out, double[::1] step, double[::1] change, double[:, ::1] steps,
    double length, double[::1] direction, double[::1] new, double[::1] old, int threads,
):
    """In one pass: step = length × direction, change = new − old, and old = new.

    out[chunk, 0, j] and out[chunk, 1, j] are then the chunk's shares of steps[j] · new and of
    steps[j] · change. `step` may be one of `steps`.
    """
    cdef Py_ssize_t chunk, row, at
    cdef Py_ssize_t chunks = count_chunks(
        (step.shape[0], change.shape[0], steps.shape[1], direction.shape[0], new.shape[0],
         old.shape[0]),
        out.shape[0],
    )
    if out.shape[1] < 2 or out.shape[2] < steps.shape[0]:
        raise IndexError("more rows than results")
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        at = chunk * CHUNK
        remember(&step[at], &change[at], length, &direction[at], &new[at], &old[at])
        for row in range(steps.shape[0]):
            dot(&steps[row, at], &new[at], &out[chunk, 0, row])
            dot(&steps[row, at], &change[at], &out[chunk, 1, row])


def distance(double[::1] out, Real[::1] x, Real[::1] y, int threads):
    """out[chunk] = the largest |x − y| in the chunk."""
    cdef Py_ssize_t chunks = count_chunks((x.shape[0], y.shape[0]), out.shape[0]), chunk
    for chunk in prange(chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        peak_difference(&x[chunk * CHUNK], &y[chunk * CHUNK], &out[chunk])


CHUNK_SIZE = CHUNK
