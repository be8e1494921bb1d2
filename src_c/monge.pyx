"""The forces on amplitudes on a Monge patch, in one sweep over the grid.

The elastic energy is e = Σ A_n |u_n|² + βS², with u_n = G η_n and S = Σ (η_n, u_n). Its slope is
w_n = A_n u_n + βS η_n. The sweep goes down strips of the grid. A first stage makes the metric and
w, and a second one, REACH rows behind, makes G w and all that follows. Small rings of rows hold
what lies between, so w never reaches main memory.

The build makes one module from this file for each precision and each size of vector.
"""

from cython.parallel cimport prange, threadid
from libc.string cimport memcpy, memset

include "monge_operators.pxi"

cdef extern from "sapfc.h" nogil:
    enum: SAPFC_FLUSH_DENORMALS
    unsigned sapfc_rounding()
    void sapfc_set_rounding(unsigned state)

cdef enum:
    MOST_WAVES = 6
    LAG = REACH + BLOCK
    CACHE_LINE = 64
    # The results. Each of the last four kinds has a place for each wave.
    FORCE = 0
    RISE = 1  # ∂t h
    STRESS = 2
    POTENTIAL = 5
    RELAXATION = POTENTIAL + MOST_WAVES  # ∂t η without the advection
    ADVECTION = RELAXATION + MOST_WAVES  # the change of η with h
    RATE = ADVECTION + MOST_WAVES
    RESULTS = RATE + MOST_WAVES

# The unstrained k is that of the mobility.
cdef struct Amplitude:
    Wave wave
    Real unstrained_x, unstrained_y, A, inverse_A

# The local energy of the sAPFC is b ζ₂/2 + c ζ₃/3 + D ζ₄/4 + offset. The next three are 0 or 1.
cdef struct Numbers:
    Real beta, kappa, amplitude_mobility, height_mobility, b, c, D, offset
    Real has_polynomial, is_variational, has_paper_advection
    Weights x, y
    Amplitude amplitudes[MOST_WAVES]

# Rows that lie `stride` bytes apart. The `halo` has 2 × REACH rows before them, and as many after.
cdef struct Field:
    char* rows
    char* halo
    Py_ssize_t stride

cdef struct Sweep:
    Numbers numbers
    int waves
    bint needs_stress
    Py_ssize_t nx, ny
    Field inputs[MOST_WAVES + 1]
    Field results[RESULTS]

# Planes are the height or H, and then the real and imaginary part of each wave. Row j of a ring is
# at j modulo its length.
cdef struct Rings:
    AlongY along[2]
    Metric metric[LAG][WIDE]
    Vector beta_S[LAG][WIDE]
    Symmetric T[BLOCK][STRIP]
    Complex Gw[MOST_WAVES][BLOCK][STRIP]
    Vector row[RESULTS][2][STRIP]
    Vector inputs[2 * MOST_WAVES + 1][ROWS][WIDEST]
    Vector slopes[2 * MOST_WAVES + 1][ROWS][WIDE]
    Gradient gradient[MOST_WAVES][LAG][WIDE]


cdef inline int ring(Py_ssize_t j, int length) noexcept nogil:
    return (j + 8 * length) % length


cdef inline char* input_row(Sweep* s, int field, Py_ssize_t j) noexcept nogil:
    cdef Field* f = &s.inputs[field]
    if f.halo and not 0 <= j < s.ny:
        # The last block may overshoot, and its results are then dropped.
        return f.halo + (2 * REACH + (j if j < 0 else min(j - s.ny, 2 * REACH - 1))) * f.stride
    return f.rows + (j % s.ny + s.ny) % s.ny * f.stride


cdef inlined split(Py_ssize_t count, Reals pairs, Reals re, Reals im) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        re[i], im[i] = pairs[2 * i], pairs[2 * i + 1]


cdef inlined join(Py_ssize_t count, Reals re, Reals im, Reals pairs) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        pairs[2 * i], pairs[2 * i + 1] = re[i], im[i]


cdef void read_row(Sweep* s, Rings* r, Py_ssize_t j, Py_ssize_t column, int width) noexcept nogil:
    """Copy a strip of each input, and its periodic margins, to the rings."""
    cdef Py_ssize_t done = 0, count, total = (width + 4 * MARGIN) * LANES
    cdef Py_ssize_t x = ((column - 2 * MARGIN) * LANES % s.nx + s.nx) % s.nx
    cdef int n, at = ring(j, ROWS)
    while done < total:
        count = min(total - done, s.nx - x)
        memcpy(<Real*>r.inputs[0][at] + done, <Real*>input_row(s, 0, j) + x, count * sizeof(Real))
        for n in range(s.waves):
            split(
                count, <Real*>input_row(s, 1 + n, j) + 2 * x,
                <Real*>r.inputs[1 + 2 * n][at] + done, <Real*>r.inputs[2 + 2 * n][at] + done,
            )
        done, x = done + count, 0


cdef void write_row(Sweep* s, Rings* r, Py_ssize_t j, Py_ssize_t column, int width) noexcept nogil:
    """Copy a strip of each result that is wanted. A line's padding must be zero."""
    cdef Py_ssize_t x = column * LANES, count = min(width * LANES, s.nx - x), used
    cdef Real* line
    cdef int n
    for n in range(RESULTS):
        if s.results[n].rows:
            line = <Real*>(s.results[n].rows + j * s.results[n].stride)
            if n < POTENTIAL:
                memcpy(line + x, r.row[n][0], count * sizeof(Real))
            else:
                join(count, <Real*>r.row[n][0], <Real*>r.row[n][1], line + 2 * x)
            used = s.nx * sizeof(Real) * (1 if n < POTENTIAL else 2)
            if x + count == s.nx and used % CACHE_LINE:
                memset(<char*>line + used, 0, CACHE_LINE - used % CACHE_LINE)


cdef inlined block_along_y(
    Sweep* s, Vector* plane, int length, Py_ssize_t top, int count, AlongY* out,
) noexcept nogil:
    """`along_y` for the rows from `top` of a ring whose rows have this `length`."""
    cdef Vector* rows[ROWS]
    cdef int j
    for j in range(ROWS):
        rows[j] = plane + ring(top + j - REACH, ROWS) * length
    along_y(&s.numbers.y, &rows[0], count, out)


cdef void first_stage(Sweep* s, Rings* r, Py_ssize_t top, int width) noexcept nogil:
    """The metric, H, Dη and w, on BLOCK rows from `top`, and a margin beyond the strip."""
    cdef Weights x = s.numbers.x
    cdef Amplitude k
    cdef Derivatives a, b
    cdef Complex u
    cdef Vector beta_S
    cdef Real beta = s.numbers.beta
    cdef int i, j, n, at, lag, wide = width + 2 * MARGIN
    block_along_y(s, &r.inputs[0][0][0], WIDEST, top, wide + 2 * MARGIN, &r.along[0])
    for j in range(BLOCK):
        at, lag = ring(top + j, ROWS), ring(top + j, LAG)
        for i in range(wide):
            derivatives(&x, r.inputs[0][at], &r.along[0], j, i + MARGIN, &a)
            metric(&a, &r.metric[lag][i], &r.slopes[0][at][i])
            r.beta_S[lag][i] = zero()
    for n in range(s.waves):
        k = s.numbers.amplitudes[n]
        block_along_y(s, &r.inputs[1 + 2 * n][0][0], WIDEST, top, wide + 2 * MARGIN, &r.along[0])
        block_along_y(s, &r.inputs[2 + 2 * n][0][0], WIDEST, top, wide + 2 * MARGIN, &r.along[1])
        for j in range(BLOCK):
            at, lag = ring(top + j, ROWS), ring(top + j, LAG)
            for i in range(wide):
                derivatives(&x, r.inputs[1 + 2 * n][at], &r.along[0], j, i + MARGIN, &a)
                derivatives(&x, r.inputs[2 + 2 * n][at], &r.along[1], j, i + MARGIN, &b)
                lattice_operator(&r.metric[lag][i], &k.wave, &a, &b, &u, &r.gradient[n][lag][i])
                r.slopes[1 + 2 * n][at][i], r.slopes[2 + 2 * n][at][i] = k.A * u.re, k.A * u.im
                if beta:
                    r.beta_S[lag][i] += beta * (a.f * u.re + b.f * u.im)
    for j in range(BLOCK if beta else 0):
        at, lag = ring(top + j, ROWS), ring(top + j, LAG)
        for i in range(wide):
            beta_S = r.beta_S[lag][i]
            for n in range(1, 1 + 2 * s.waves):
                r.slopes[n][at][i] += beta_S * r.inputs[n][at][i + MARGIN]


cdef void second_stage(Sweep* s, Rings* r, Py_ssize_t top, int width) noexcept nogil:
    """G w, and T_ij = (2/q²) Σ (D_(i w, D_j) η), on BLOCK rows from `top`."""
    cdef Weights x = s.numbers.x
    cdef Wave k
    cdef Derivatives a, b
    cdef Gradient Dw
    cdef Gradient* D
    cdef Symmetric* T
    cdef Metric* m
    cdef bint needs_stress = s.needs_stress
    cdef int i, j, n, at, lag, wide = width + 2 * MARGIN
    for n in range(s.waves):
        k = s.numbers.amplitudes[n].wave
        block_along_y(s, &r.slopes[1 + 2 * n][0][0], WIDE, top, wide, &r.along[0])
        block_along_y(s, &r.slopes[2 + 2 * n][0][0], WIDE, top, wide, &r.along[1])
        for j in range(BLOCK):
            at, lag = ring(top + j, ROWS), ring(top + j, LAG)
            for i in range(width):
                m, D, T = &r.metric[lag][i + MARGIN], &r.gradient[n][lag][i + MARGIN], &r.T[j][i]
                derivatives(&x, r.slopes[1 + 2 * n][at], &r.along[0], j, i + MARGIN, &a)
                derivatives(&x, r.slopes[2 + 2 * n][at], &r.along[1], j, i + MARGIN, &b)
                lattice_operator(m, &k, &a, &b, &r.Gw[n][j][i], &Dw)
                if n == 0:
                    T.xx, T.xy, T.yy = zero(), zero(), zero()
                if needs_stress:
                    T.xx += k.inverse_q2 * (2 * inner(&Dw.x, &D.x))
                    T.xy += k.inverse_q2 * (inner(&Dw.x, &D.y) + inner(&Dw.y, &D.x))
                    T.yy += k.inverse_q2 * (2 * inner(&Dw.y, &D.y))
    if needs_stress:
        block_along_y(s, &r.slopes[0][0][0], WIDE, top, wide, &r.along[0])


cdef inlined polynomial(Numbers* p, Complex* eta, Complex* mu, Vector* energy) noexcept nogil:
    """Add the sAPFC's local terms, [b + 3D (ζ₂ − |η_n|²)] η_n + 2c conj(η_l η_m), to each μ_n."""
    cdef Vector squares[3]
    cdef Vector factor, zeta2 = zero(), zeta3, fourths = zero()
    cdef Complex pair
    cdef Complex* l
    cdef Complex* m
    cdef int n
    for n in range(3):
        squares[n] = inner(&eta[n], &eta[n])
        zeta2 += 2 * squares[n]
        fourths += squares[n] * squares[n]
    for n in range(3):
        l, m = &eta[(n + 1) % 3], &eta[(n + 2) % 3]
        pair.re, pair.im = l.re * m.re - l.im * m.im, -l.re * m.im - l.im * m.re
        factor = p.b + p.D * (3 * (zeta2 - squares[n]))
        mu[n].re += factor * eta[n].re + p.c * (2 * pair.re)
        mu[n].im += factor * eta[n].im + p.c * (2 * pair.im)
    zeta3 = 12 * inner(&pair, &eta[2])
    energy[0] = p.b * (0.5 * zeta2) + p.c * (zeta3 / 3) + p.offset
    energy[0] += p.D * (0.75 * zeta2 * zeta2 - 1.5 * fourths)


cdef inlined put(Sweep* s, Rings* r, int result, int i, Vector re, Vector im) noexcept nogil:
    if s.results[result].rows:
        r.row[result][0][i] = re
        if result >= POTENTIAL:
            r.row[result][1][i] = im


cdef inlined results(
    Sweep* s, Rings* r, int waves, Py_ssize_t top, int j, int width,
) noexcept nogil:
    """The potentials, the stress, the normal force and the rates, on row j of a block."""
    cdef Numbers* p = &s.numbers
    cdef Complex eta[MOST_WAVES]
    cdef Complex mu[MOST_WAVES]
    cdef Complex w, u, carried, own
    cdef Derivatives H
    cdef Symmetric sigma
    cdef Amplitude* k
    cdef Gradient* D
    cdef Metric* m
    cdef Vector beta_S, trace, local, force, rise = zero(), px, py, tilt, mobility, turn
    cdef int i, n, at = ring(top + j, ROWS), lag = ring(top + j, LAG)
    for i in range(width):
        m, beta_S = &r.metric[lag][i + MARGIN], r.beta_S[lag][i + MARGIN]
        trace, local = zero(), zero()
        for n in range(waves):
            eta[n].re = r.inputs[1 + 2 * n][at][i + 2 * MARGIN]
            eta[n].im = r.inputs[2 + 2 * n][at][i + 2 * MARGIN]
            w.re, w.im = r.slopes[1 + 2 * n][at][i + MARGIN], r.slopes[2 + 2 * n][at][i + MARGIN]
            u.re = p.amplitudes[n].inverse_A * (w.re - beta_S * eta[n].re)
            u.im = p.amplitudes[n].inverse_A * (w.im - beta_S * eta[n].im)
            # μ = G w + βS u. The trace is 2 Σ (η, w) − e, and e = Σ (w, u).
            mu[n].re = r.Gw[n][j][i].re + beta_S * u.re
            mu[n].im = r.Gw[n][j][i].im + beta_S * u.im
            trace += w.re * (2 * eta[n].re - u.re) + w.im * (2 * eta[n].im - u.im)
        if waves == 3 and p.has_polynomial:
            polynomial(p, &eta[0], &mu[0], &local)
        if s.needs_stress:
            derivatives(&p.x, r.slopes[0][at], &r.along[0], j, i + MARGIN, &H)
            stress(m, trace, &r.T[j][i], &sigma)
            force = normal_force(m, &sigma, &H, p.kappa, p.is_variational * local)
            rise = p.height_mobility * (-force / m.nz)
            put(s, r, FORCE, i, force, force)
            put(s, r, RISE, i, rise, rise)
            put(s, r, STRESS, i, sigma.xx, force)
            put(s, r, STRESS + 1, i, sigma.xy, force)
            put(s, r, STRESS + 2, i, sigma.yy, force)

        # ∂t η = (∂t h / g) p·Dη − M g^ij k_i k_j μ. The paper's advection has ∇η for Dη.
        px, py = m.px * m.nz * m.nz, m.py * m.nz * m.nz
        for n in range(waves):
            k, D = &p.amplitudes[n], &r.gradient[n][lag][i + MARGIN]
            tilt = (k.unstrained_x * m.px + k.unstrained_y * m.py) * m.nz
            mobility = tilt * tilt - k.unstrained_x * k.unstrained_x
            mobility = p.amplitude_mobility * (mobility - k.unstrained_y * k.unstrained_y)
            own.re, own.im = mobility * mu[n].re, mobility * mu[n].im
            carried.re, carried.im = px * D.x.re + py * D.y.re, px * D.x.im + py * D.y.im
            if p.has_paper_advection:
                turn = k.wave.kx * px + k.wave.ky * py
                carried.re += turn * eta[n].im
                carried.im -= turn * eta[n].re
            put(s, r, POTENTIAL + n, i, mu[n].re, mu[n].im)
            put(s, r, RELAXATION + n, i, own.re, own.im)
            put(s, r, ADVECTION + n, i, carried.re, carried.im)
            put(s, r, RATE + n, i, own.re + rise * carried.re, own.im + rise * carried.im)


cdef void tile(
    Sweep* s, Rings* r, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t column, int width,
) noexcept nogil:
    """The rows from `first` to `stop`, of the `width` vectors from `column`."""
    cdef Py_ssize_t block, top, j
    cdef unsigned rounding = sapfc_rounding()
    if sizeof(Real) == 4:
        sapfc_set_rounding(rounding | SAPFC_FLUSH_DENORMALS)
    for j in range(first - 2 * REACH, first):
        read_row(s, r, j, column, width)
    for block in range(-2 * REACH // BLOCK, (stop - first + BLOCK - 1) // BLOCK):
        top = first + block * BLOCK
        for j in range(BLOCK):
            read_row(s, r, top + 2 * REACH + j, column, width)
        first_stage(s, r, top + REACH, width)
        if top < first:
            continue
        second_stage(s, r, top, width)
        for j in range(min(BLOCK, stop - top)):
            if s.waves == 3:
                results(s, r, 3, top, j, width)
            else:
                results(s, r, s.waves, top, j, width)
            write_row(s, r, top + j, column, width)
    sapfc_set_rounding(rounding)


cdef int describe(Field* field, const unsigned char[:, ::1] rows, Sweep* s, int parts) except -1:
    cdef Py_ssize_t lines = (s.nx * parts * sizeof(Real) + CACHE_LINE - 1) // CACHE_LINE
    if rows.shape[0] != s.ny or rows.shape[1] < lines * CACHE_LINE:
        raise IndexError("a field has the wrong shape")
    field.rows, field.stride = <char*>&rows[0, 0], rows.shape[1]
    return 0


def sweep(
    const double[::1] numbers, Py_ssize_t nx, list inputs, list halos, dict wanted,
    unsigned char[:, ::1] scratch, int threads,
):
    """Fill the `wanted` results, which are rows of bytes by their number.

    `inputs` are the height and the amplitudes. Without `halos`, their rows are periodic.
    """
    cdef Sweep s
    cdef const unsigned char[:, ::1] halo
    cdef Py_ssize_t n, task
    memset(&s, 0, sizeof(Sweep))
    s.nx, s.ny, s.waves = nx, len(inputs[0]), len(inputs) - 1
    if not (0 < s.waves <= MOST_WAVES and numbers.shape[0] * sizeof(Real) <= sizeof(Numbers)):
        raise IndexError("too many waves or numbers")
    if not (0 < threads <= scratch.shape[0] and scratch.shape[1] >= SCRATCH_BYTES):
        raise IndexError("too little scratch")
    for n in range(numbers.shape[0]):
        (<Real*>&s.numbers)[n] = <Real>numbers[n]
    for n in range(1 + s.waves):
        describe(&s.inputs[n], inputs[n], &s, 2 if n else 1)
    for n, halo in enumerate(halos):
        if n > s.waves or (halo.shape[0], halo.shape[1]) != (4 * REACH, s.inputs[n].stride):
            raise IndexError("a halo has the wrong shape")
        s.inputs[n].halo = <char*>&halo[0, 0]
    for n, rows in wanted.items():
        if not 0 <= n < RESULTS:
            raise IndexError("no such result")
        describe(&s.results[n], rows, &s, 1 if n < POTENTIAL else 2)
        s.needs_stress |= n < POTENTIAL or (n >= RATE and s.numbers.height_mobility != 0)

    # Each tile repeats 2 × REACH rows of the first stage, so rows are cut only to feed the threads.
    cdef Py_ssize_t vectors = (nx + LANES - 1) // LANES, blocks = (s.ny + BLOCK - 1) // BLOCK
    cdef Py_ssize_t strips = (vectors + STRIP - 1) // STRIP
    cdef Py_ssize_t bands = 1 if strips % threads == 0 else min(threads, blocks)
    for task in prange(strips * bands, nogil=True, num_threads=threads, use_threads_if=threads > 1):
        tile(
            &s,
            <Rings*>&scratch[threadid(), 0],
            task // strips * blocks // bands * BLOCK,
            min((task // strips + 1) * blocks // bands * BLOCK, s.ny),
            task % strips * vectors // strips,
            (task % strips + 1) * vectors // strips - task % strips * vectors // strips,
        )


SCRATCH_BYTES = sizeof(Rings)
HALO_ROWS = 2 * REACH
WAVES = MOST_WAVES
PLACES = {
    "force": FORCE, "rise": RISE, "stress": STRESS, "potential": POTENTIAL,
    "relaxation": RELAXATION, "advection": ADVECTION, "rate": RATE,
}
