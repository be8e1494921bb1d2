# The operators of the Monge patch on one vector of points, from central stencils of 13 points.

cdef extern from "monge.h" nogil:
    # Cython takes a vector for one number; C does the same to all that it holds.
    ctypedef double Real "monge_real"
    ctypedef double Vector "monge_vector"
    ctypedef Real* Reals "monge_reals"
    ctypedef void inlined "SAPFC_INLINE void"
    enum:
        LANES "MONGE_LANES"
        MARGIN "MONGE_MARGIN"
        STRIP "MONGE_STRIP"
        WIDE "MONGE_WIDE"
        WIDEST "MONGE_WIDEST"
    Vector zero "monge_zero"()
    Vector neighbour "monge_neighbour"(Vector* at, int s)
    Vector root "monge_sqrt"(Vector x)

cdef enum:
    REACH = 6
    BLOCK = 4  # rows whose y stencils share their loads
    ROWS = 2 * REACH + BLOCK

# Those of ∂ and of ∂∂ at each distance.
cdef struct Weights:
    Real first[REACH + 1]
    Real second[REACH + 1]

cdef struct AlongY:
    Vector y[BLOCK][WIDEST]
    Vector yy[BLOCK][WIDEST]

cdef struct Derivatives:
    Vector f, x, y, xx, xy, yy

cdef struct Symmetric:
    Vector xx, xy, yy

cdef struct Complex:
    Vector re, im

cdef struct Gradient:
    Complex x, y

# The slope p, ∂∂h, g^ij, b^k, and the normal's component nz = 1/√g.
cdef struct Metric:
    Vector px, py
    Symmetric hessian, g
    Vector bx, by, nz

cdef struct Wave:
    Real kx, ky, inverse_q2


cdef void along_y(Weights* w, Vector** rows, int count, AlongY* out) noexcept nogil:
    """∂y f and ∂y∂y f on BLOCK rows, from ROWS rows. Each then costs four loads, not thirteen."""
    cdef Vector f[ROWS]
    cdef Vector y, yy
    cdef Weights weights = w[0]
    cdef int i, j, s
    for i in range(count):
        for j in range(ROWS):
            f[j] = rows[j][i]
        for j in range(BLOCK):
            y, yy = zero(), weights.second[0] * f[REACH + j]
            for s in range(1, REACH + 1):
                y += weights.first[s] * (f[REACH + j + s] - f[REACH + j - s])
                yy += weights.second[s] * (f[REACH + j + s] + f[REACH + j - s])
            out.y[j][i], out.yy[j][i] = y, yy


cdef inlined derivatives(
    Weights* w, Vector* row, AlongY* along, int j, int i, Derivatives* d,
) noexcept nogil:
    """All first and second derivatives at vector i of `row`, which is row j of a block."""
    cdef Vector right, left
    cdef int s
    d.f, d.y, d.yy = row[i], along.y[j][i], along.yy[j][i]
    d.x, d.xy, d.xx = zero(), zero(), w.second[0] * row[i]
    for s in range(1, REACH + 1):
        right, left = neighbour(row + i, s), neighbour(row + i, -s)
        d.x += w.first[s] * (right - left)
        d.xx += w.second[s] * (right + left)
        right, left = neighbour(&along.y[j][i], s), neighbour(&along.y[j][i], -s)
        d.xy += w.first[s] * (right - left)


cdef inline Vector contract(Symmetric* a, Symmetric* b) noexcept nogil:
    """a_ij b_ij"""
    return a.xx * b.xx + 2 * a.xy * b.xy + a.yy * b.yy


cdef inline Vector inner(Complex* v, Complex* w) noexcept nogil:
    """(v, w) = Re(conj(v) w)"""
    return v.re * w.re + v.im * w.im


cdef inlined metric(Derivatives* h, Metric* m, Vector* H) noexcept nogil:
    """g^ij = δ_ij − p_i p_j / g,    H = g^ij ∂_i∂_j h / √g,    b = −H p / √g"""
    cdef Vector nz = 1 / root(1 + h.x * h.x + h.y * h.y)
    cdef Vector nx = h.x * nz, ny = h.y * nz
    m.px, m.py, m.nz = h.x, h.y, nz
    m.hessian.xx, m.hessian.xy, m.hessian.yy = h.xx, h.xy, h.yy
    m.g.xx, m.g.xy, m.g.yy = 1 - nx * nx, -nx * ny, 1 - ny * ny
    cdef Vector curvature = contract(&m.g, &m.hessian) * nz
    m.bx, m.by, H[0] = -curvature * nx, -curvature * ny, curvature


cdef inline Vector laplace_beltrami(Metric* m, Derivatives* f) noexcept nogil:
    """Δf = g^ij ∂_i∂_j f + b^k ∂_k f"""
    return m.g.xx * f.xx + 2 * m.g.xy * f.xy + m.g.yy * f.yy + m.bx * f.x + m.by * f.y


cdef inlined lattice_operator(
    Metric* m, Wave* k, Derivatives* a, Derivatives* b, Complex* G, Gradient* D,
) noexcept nogil:
    """G f = f + (g^ij D_i D_j f + b^k D_k f)/q², and D f = (∂ + ik) f, for f = a + ib."""
    cdef Vector Kx = m.g.xx * k.kx + m.g.xy * k.ky, Ky = m.g.xy * k.kx + m.g.yy * k.ky
    cdef Vector square = Kx * k.kx + Ky * k.ky, drift = m.bx * k.kx + m.by * k.ky
    cdef Vector re = laplace_beltrami(m, a), im = laplace_beltrami(m, b)
    G.re = a.f + k.inverse_q2 * (re - 2 * (Kx * b.x + Ky * b.y) - square * a.f - drift * b.f)
    G.im = b.f + k.inverse_q2 * (im + 2 * (Kx * a.x + Ky * a.y) - square * b.f + drift * a.f)
    D.x.re, D.x.im = a.x - k.kx * b.f, b.x + k.kx * a.f
    D.y.re, D.y.im = a.y - k.ky * b.f, b.y + k.ky * a.f


cdef inlined stress(Metric* m, Vector trace, Symmetric* T, Symmetric* sigma) noexcept nogil:
    """σ^ij = g^ij (trace − T^k_k) + 2 g^ik T_kl g^lj"""
    cdef Symmetric* g = &m.g
    cdef Vector x_x = g.xx * T.xx + g.xy * T.xy, x_y = g.xx * T.xy + g.xy * T.yy
    cdef Vector y_x = g.xy * T.xx + g.yy * T.xy, y_y = g.xy * T.xy + g.yy * T.yy
    trace -= x_x + y_y
    sigma.xx = g.xx * trace + 2 * (x_x * g.xx + x_y * g.xy)
    sigma.xy = g.xy * trace + 2 * (x_x * g.xy + x_y * g.yy)
    sigma.yy = g.yy * trace + 2 * (y_x * g.xy + y_y * g.yy)


cdef inline Vector normal_force(
    Metric* m, Symmetric* sigma, Derivatives* H, Real kappa, Vector tension,
) noexcept nogil:
    """δF/δξ = −σ^ij II_ij + κ [ΔH + H (H²/2 − 2K)] − H × tension"""
    cdef Vector nz2 = m.nz * m.nz
    cdef Vector K = (m.hessian.xx * m.hessian.yy - m.hessian.xy * m.hessian.xy) * nz2 * nz2
    cdef Vector bending = laplace_beltrami(m, H) + H.f * (0.5 * H.f * H.f - 2 * K)
    return kappa * bending - contract(sigma, &m.hessian) * m.nz - H.f * tension
