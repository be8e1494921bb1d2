"""Two numbers in double precision for each line. A NaN shows in every sum."""

from libc.math cimport INFINITY

from line cimport LANES, Floats, Line, Reals, export, inlined, kernel, max_lanes, sum_lanes


cdef kernel _total(Py_ssize_t n, Line* at) noexcept nogil:
    """x → Σx, and zero"""
    cdef Line x = at[0]
    cdef double[LANES] sums
    cdef Py_ssize_t group, lane
    for lane in range(LANES):
        sums[lane] = 0
    for group in range((n + LANES - 1) // LANES):
        for lane in range(min(<Py_ssize_t>LANES, n - group * LANES)):
            sums[lane] += x[group * LANES + lane]
    (<double*>at[1])[0], (<double*>at[1])[1] = sum_lanes[Reals](sums), 0


cdef inlined magnitude(Py_ssize_t n, int parts, Line x, double* out) noexcept nogil:
    cdef double[LANES] sums, peaks
    cdef Py_ssize_t group, lane, i
    cdef double square
    for lane in range(LANES):
        sums[lane] = peaks[lane] = 0
    for group in range((n + LANES - 1) // LANES):
        for lane in range(min(<Py_ssize_t>LANES, n - group * LANES)):
            i = parts * (group * LANES + lane)
            square = <double>x[i] * x[i] + (<double>x[i + 1] * x[i + 1] if parts == 2 else 0)
            sums[lane] += square
            peaks[lane] = max(peaks[lane], square)
    out[0], out[1] = sum_lanes[Reals](sums), max_lanes[Reals](peaks)


cdef kernel _real_magnitude(Py_ssize_t n, Line* at) noexcept nogil:
    """x → Σx², max x²"""
    magnitude(n, 1, at[0], <double*>at[1])


cdef kernel _complex_magnitude(Py_ssize_t n, Line* at) noexcept nogil:
    """z → Σ|z|², max |z|²"""
    magnitude(n // 2, 2, at[0], <double*>at[1])


cdef kernel _extremes(Py_ssize_t n, Line* at) noexcept nogil:
    """x → max x, max −x; over both parts if it is complex"""
    cdef Line x = at[0]
    cdef double[LANES] highs, lows
    cdef Py_ssize_t group, lane
    cdef double value
    for lane in range(LANES):
        highs[lane], lows[lane] = x[0], -x[0]
    for group in range((n + LANES - 1) // LANES):
        for lane in range(min(<Py_ssize_t>LANES, n - group * LANES)):
            value = x[group * LANES + lane]
            highs[lane], lows[lane] = max(highs[lane], value), max(lows[lane], -value)
    (<double*>at[1])[0], (<double*>at[1])[1] = max_lanes[Reals](highs), max_lanes[Reals](lows)


def gather(double[:, :, ::1] pairs, double[:, ::1] out):
    """Over the lines of each field: Σ first, max first and max second."""
    cdef Py_ssize_t field, line
    if pairs.shape[2] != 2 or out.shape[0] != 3 or out.shape[1] != pairs.shape[0]:
        raise IndexError("the results do not fit the pairs")
    for field in range(pairs.shape[0]):
        out[0, field], out[1, field], out[2, field] = 0, -INFINITY, -INFINITY
        for line in range(pairs.shape[1]):
            out[0, field] += pairs[field, line, 0]
            out[1, field] = max(out[1, field], pairs[field, line, 0])
            out[2, field] = max(out[2, field], pairs[field, line, 1])


total = export(<void*>_total[Floats], <void*>_total[Reals])
real_magnitude = export(<void*>_real_magnitude[Floats], <void*>_real_magnitude[Reals])
complex_magnitude = export(<void*>_complex_magnitude[Floats], <void*>_complex_magnitude[Reals])
extremes = export(<void*>_extremes[Floats], <void*>_extremes[Reals])
