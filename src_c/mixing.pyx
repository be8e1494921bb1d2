"""One iteration of Anderson mixing, in two passes over its history.

The history holds corrections to the first iterate, so half the bits of a field are enough for it:
single precision for double, and 16-bit integers for single. Each chunk has its own unit.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.parallel cimport prange
from libc.math cimport fabs, isfinite, sqrt

from line cimport CHUNK, LANES, kernel

import numpy as np

cdef enum:
    MOST = 32  # iterates in the history
    FULL_SCALE = 32000

ctypedef fused Real:
    float
    double

ctypedef fused Stored:
    short
    float


cdef kernel pack(Real* x, Stored* out, double* unit) noexcept nogil:
    cdef Real[LANES] peaks
    cdef Real factor, peak = 0
    cdef Py_ssize_t group, lane, i
    for lane in range(LANES):
        peaks[lane] = 0
    for group in range(CHUNK // LANES):
        for lane in range(LANES):
            peaks[lane] = max(peaks[lane], abs(x[group * LANES + lane]))
    for lane in range(LANES):
        peak = max(peak, peaks[lane])
    # What is too small to be scaled up is dropped.
    factor = FULL_SCALE / peak if peak > (1e-33 if sizeof(Real) == 4 else 1e-300) else 0
    unit[0] = 1 / <double>factor if factor else 0
    for i in range(CHUNK):
        if Stored is short:
            out[i] = <short>(<int>(factor * x[i] + <Real>(FULL_SCALE + 0.5)) - FULL_SCALE)
        else:
            out[i] = <float>(factor * x[i])


cdef kernel dot(Stored* x, Stored* y, double* out) noexcept nogil:
    cdef float[LANES] lanes
    cdef Py_ssize_t group, lane
    for lane in range(LANES):
        lanes[lane] = 0
    for group in range(CHUNK // LANES):
        for lane in range(LANES):
            lanes[lane] += <float>x[group * LANES + lane] * <float>y[group * LANES + lane]
    out[0] = 0
    for lane in range(LANES):
        out[0] += lanes[lane]


cdef kernel image(Real* x, Real* step, Real* origin, Real* out) noexcept nogil:
    for i in range(CHUNK):
        out[i] = x[i] - origin[i] + step[i]


cdef kernel blend(
    Real* origin, Stored* images, Py_ssize_t down, double* units, double* weights, int used,
    Real* out,
) noexcept nogil:
    cdef Real[CHUNK] change
    cdef Real weight
    cdef Py_ssize_t row, i
    for i in range(CHUNK):
        change[i] = 0
    for row in range(used):
        weight = <Real>(weights[row] * units[row])
        for i in range(CHUNK):
            change[i] += weight * images[row * down + i]
    for i in range(CHUNK):
        out[i] = origin[i] + change[i]


cdef void record(
    Real* x, Real* step, Real* origin, Stored* steps, Stored* images, Py_ssize_t down,
    double* units, int slot, int used, double* products,
) noexcept nogil:
    """Keep a chunk of step and of x + step − origin, and multiply it with the earlier steps."""
    cdef Real[CHUNK] moved
    cdef Py_ssize_t row
    image(x, step, origin, &moved[0])
    pack(&moved[0], images + slot * down, units + MOST + slot)
    pack(step, steps + slot * down, units + slot)
    for row in range(used):
        dot(steps + row * down, steps + slot * down, products + row)
        products[row] *= units[row] * units[slot]


cdef void least_residual(double* gram, int used, int newest, double* weights) noexcept nogil:
    """Weights with sum 1 that minimise the norm of a blend of vectors, from their Gram matrix."""
    cdef double[MOST][MOST + 1] system
    cdef double[MOST] norms
    cdef double ratio, total = 0
    cdef int i, j, k
    for i in range(used):
        norms[i] = sqrt(fabs(gram[i * MOST + i]))
    for i in range(used):
        for j in range(used):
            # The shift is the rounding of the products.
            system[i][j] = gram[i * MOST + j] / (norms[i] * norms[j]) + (1e-7 if i == j else 0)
        system[i][used] = 1 / norms[i]
    for k in range(used):
        for i in range(used):
            ratio = system[i][k] / system[k][k]
            for j in range(k, used + 1 if i != k else k):
                system[i][j] -= ratio * system[k][j]
    for i in range(used):
        weights[i] = system[i][used] / system[i][i] / norms[i]
        total += weights[i]
    for i in range(used):
        weights[i] = weights[i] / total if isfinite(total) and total else i == newest


cdef class Mixer:
    """`steps` and `images` are the history. `add_up` sums an array over the ranks, if given."""

    cdef object steps, images, add_up, origin
    cdef char* steps_at
    cdef char* images_at
    cdef double[:, ::1] units, products, gram
    cdef double[::1] importance, row
    cdef Py_ssize_t chunks
    cdef int depth, count
    cdef bint is_single

    def __init__(self, steps, images, add_up):
        self.depth, self.chunks = len(steps), steps.shape[1] // CHUNK
        alike = (steps.shape, steps.dtype) == (images.shape, images.dtype)
        if not (alike and 0 < self.depth <= MOST and steps.dtype in (np.int16, np.float32)):
            raise IndexError("the history has the wrong shape or type")
        self.steps, self.images, self.add_up = steps, images, add_up
        self.steps_at, self.images_at = address(steps, steps.nbytes), address(images, steps.nbytes)
        self.is_single = steps.dtype == np.int16
        self.units, self.products = np.zeros((self.chunks, 2 * MOST)), np.zeros((self.chunks, MOST))
        self.gram, self.row = np.zeros((MOST, MOST)), np.zeros(MOST)

    def begin(self, origin, double[::1] importance):
        """Start from `origin`. Each chunk's squares count with its `importance`."""
        if importance.shape[0] != self.chunks:
            raise IndexError("there must be one importance for each chunk")
        self.origin, self.importance, self.count = origin, importance, 0

    def mix(self, x, step, int threads):
        """Replace `x` by the next iterate."""
        cdef Py_ssize_t size = self.chunks * CHUNK * (4 if self.is_single else 8)
        cdef char* at = address(x, size)
        cdef char* step_at = address(step, size)
        cdef char* origin = address(self.origin, size)
        self.count += 1
        if self.is_single:
            iterate(self, <float*>at, <float*>step_at, <float*>origin, <short*>NULL, threads)
        else:
            iterate(self, <double*>at, <double*>step_at, <double*>origin, <float*>NULL, threads)


cdef char* address(object array, Py_ssize_t size) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef char* start = <char*>view.buf if view.len == size else NULL
    PyBuffer_Release(&view)
    if start == NULL:
        raise IndexError(f"a vector does not have {size} bytes")
    return start


cdef int iterate(Mixer m, Real* x, Real* step, Real* origin, Stored* _, int threads) except -1:
    cdef Stored* steps = <Stored*>m.steps_at
    cdef Stored* images = <Stored*>m.images_at
    cdef int slot = (m.count - 1) % m.depth, used = min(m.count, m.depth), j
    cdef Py_ssize_t chunk, start, down = m.chunks * CHUNK
    cdef double[MOST] weights
    for chunk in prange(m.chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        start = chunk * CHUNK
        record(
            x + start, step + start, origin + start, steps + start, images + start, down,
            &m.units[chunk, 0], slot, used, &m.products[chunk, 0],
        )
    m.row[:] = 0
    for chunk in range(m.chunks):
        for j in range(used):
            m.row[j] += m.importance[chunk] * m.products[chunk, j]
    if m.add_up is not None:
        m.row = m.add_up(m.row)
    for j in range(used):
        m.gram[slot, j] = m.gram[j, slot] = m.row[j]
    least_residual(&m.gram[0, 0], used, slot, weights)
    for chunk in prange(m.chunks, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        start = chunk * CHUNK
        blend(origin + start, images + start, down, &m.units[chunk, MOST], weights, used, x + start)
    return 0
