"""The geometry of a Monge patch, and the stress and force of a crystal on it.

(hx, hy) is the slope p, `area` is √g, `shrink` is 1/√g, and (a, b, c) is √g (g^xx, g^xy, g^yy).
"""

from libc.math cimport sqrt

from line cimport Complex, Complexes, Field, Reals, blend, export, inner, kernel, mix, times


cdef kernel _metric(
    Py_ssize_t n, Reals hx, Reals hy,
    Reals a, Reals b, Reals c, Reals area, Reals shrink,
) noexcept nogil:
    for i in range(n):
        area[i] = sqrt(1 + hx[i] * hx[i] + hy[i] * hy[i])
        shrink[i] = 1 / area[i]
        a[i] = (1 + hy[i] * hy[i]) * shrink[i]
        b[i] = -hx[i] * hy[i] * shrink[i]
        c[i] = (1 + hx[i] * hx[i]) * shrink[i]


cdef kernel _small_slope_metric(
    Py_ssize_t n, Reals hx, Reals hy,
    Reals a, Reals b, Reals c,
) noexcept nogil:
    for i in range(n):
        a[i] = 1 - hx[i] * hx[i]
        b[i] = -hx[i] * hy[i]
        c[i] = 1 - hy[i] * hy[i]


cdef kernel _curvatures(
    Py_ssize_t n, Reals hxx, Reals hxy, Reals hyy, Reals a, Reals b, Reals c, Reals shrink,
    Reals mean, Reals gaussian,
) noexcept nogil:
    cdef double inverse_g
    for i in range(n):
        inverse_g = shrink[i] * shrink[i]
        mean[i] = (a[i] * hxx[i] + 2 * b[i] * hxy[i] + c[i] * hyy[i]) * inverse_g
        gaussian[i] = (hxx[i] * hyy[i] - hxy[i] * hxy[i]) * inverse_g * inverse_g


cdef kernel _flux(
    Py_ssize_t n, Field fx, Field fy, Reals a, Reals b, Reals c,
    Field jx, Field jy,
) noexcept nogil:
    """√g g^ij D_j f, whose divergence is √g times the Laplace–Beltrami operator."""
    for i in range(n):
        jx[i] = mix(a[i], fx[i], b[i], fy[i])
        jy[i] = mix(b[i], fx[i], c[i], fy[i])


cdef kernel _carrier(
    Py_ssize_t n, Field fx, Field fy, Reals hx, Reals hy, Reals shrink,
    Field out,
) noexcept nogil:
    """p·Df / g: how a field changes per unit of height when material moves along the normal."""
    cdef double inverse_g
    for i in range(n):
        inverse_g = shrink[i] * shrink[i]
        out[i] = mix(hx[i] * inverse_g, fx[i], hy[i] * inverse_g, fy[i])


cdef kernel _unshift(
    Py_ssize_t n, Complexes carrier, Complexes eta, Reals hx, Reals hy, Reals shrink, Reals k,
    Complexes out,
) noexcept nogil:
    """Turn p·Dη / g into p·∇η / g."""
    cdef double turn
    for i in range(n):
        turn = (hx[i] * k[0] + hy[i] * k[1]) * shrink[i] * shrink[i]
        out[i] = Complex(carrier[i].re + turn * eta[i].im, carrier[i].im - turn * eta[i].re)


cdef kernel _amplitude_drift(
    Py_ssize_t n, Complexes mu, Reals hx, Reals hy, Reals shrink, Reals k, Reals mobility,
    Complexes out,
) noexcept nogil:
    """−M g^ij k_i k_j μ for a unit vector k."""
    cdef double tilt
    for i in range(n):
        tilt = (hx[i] * k[0] + hy[i] * k[1]) * shrink[i]
        out[i] = times(mobility[0] * (tilt * tilt - 1), mu[i])


cdef kernel _add_trace(
    Py_ssize_t n, Field u, Field f, Reals so_far,
    Reals out,
) noexcept nogil:
    """Add 2(u, f) − |u|², the part of the stress without derivatives."""
    for i in range(n):
        out[i] = so_far[i] + inner(u[i], blend(2, f[i], -1, u[i]))


cdef kernel _add_overlap(
    Py_ssize_t n, Field ux, Field uy, Field fx, Field fy, Reals xx, Reals xy, Reals yy,
    Reals out_xx, Reals out_xy, Reals out_yy,
) noexcept nogil:
    """Add the symmetric part of (D_i u, D_j f)."""
    for i in range(n):
        out_xx[i] = xx[i] + inner(ux[i], fx[i])
        out_xy[i] = xy[i] + 0.5 * (inner(ux[i], fy[i]) + inner(uy[i], fx[i]))
        out_yy[i] = yy[i] + inner(uy[i], fy[i])


cdef kernel _stress(
    Py_ssize_t n, Reals xx, Reals xy, Reals yy, Reals trace,
    Reals a, Reals b, Reals c, Reals shrink, Reals modulus,
    Reals sxx, Reals sxy, Reals syy,
) noexcept nogil:
    """σ^ij = modulus [g^ij (trace − 2 S^k_k) + 4 S^ij] for the overlap S_ij."""
    cdef double gxx, gxy, gyy, x_x, x_y, y_x, y_y, pressure
    for i in range(n):
        gxx = a[i] * shrink[i]
        gxy = b[i] * shrink[i]
        gyy = c[i] * shrink[i]
        x_x = gxx * xx[i] + gxy * xy[i]
        x_y = gxx * xy[i] + gxy * yy[i]
        y_x = gxy * xx[i] + gyy * xy[i]
        y_y = gxy * xy[i] + gyy * yy[i]
        pressure = trace[i] - 2 * (x_x + y_y)
        sxx[i] = modulus[0] * (gxx * pressure + 4 * (x_x * gxx + x_y * gxy))
        sxy[i] = modulus[0] * (gxy * pressure + 4 * (x_x * gxy + x_y * gyy))
        syy[i] = modulus[0] * (gyy * pressure + 4 * (y_x * gxy + y_y * gyy))


cdef kernel _elastic_force(
    Py_ssize_t n, Reals sxx, Reals sxy, Reals syy, Reals hxx, Reals hxy, Reals hyy, Reals shrink,
    Reals out,
) noexcept nogil:
    """−σ^ij II_ij"""
    for i in range(n):
        out[i] = -(sxx[i] * hxx[i] + 2 * sxy[i] * hxy[i] + syy[i] * hyy[i]) * shrink[i]


cdef kernel _bending_force(
    Py_ssize_t n, Reals laplacian, Reals mean, Reals gaussian,
    Reals out,
) noexcept nogil:
    """ΔH + H (H²/2 − 2K)"""
    for i in range(n):
        out[i] = laplacian[i] + mean[i] * (0.5 * mean[i] * mean[i] - 2 * gaussian[i])


cdef kernel _stretching(
    Py_ssize_t n, Reals hxx, Reals hxy, Reals hyy, Reals shrink, Reals c,
    Reals out,
) noexcept nogil:
    """c₀ (H² + 2|II|²) − c₁, with the slope's effect averaged over the directions."""
    cdef double trace, square, inverse_g
    for i in range(n):
        trace = hxx[i] + hyy[i]
        square = hxx[i] * hxx[i] + 2 * hxy[i] * hxy[i] + hyy[i] * hyy[i]
        inverse_g = shrink[i] * shrink[i]
        out[i] = c[0] * (trace * trace + 2 * square) * inverse_g * inverse_g - c[1]


metric = export("metric", "rr>rrrrr", <void*>_metric)
small_slope_metric = export("small_slope_metric", "rr>rrr", <void*>_small_slope_metric)
curvatures = export("curvatures", "rrrrrrr>rr", <void*>_curvatures)
flux = export("flux", "ffrrr>ff", <void*>_flux[Reals], <void*>_flux[Complexes])
carrier = export("carrier", "ffrrr>f", <void*>_carrier[Reals], <void*>_carrier[Complexes])
unshift = export("unshift", "ccrrr2>c", <void*>_unshift)
amplitude_drift = export("amplitude_drift", "crrr21>c", <void*>_amplitude_drift)
add_trace = export("add_trace", "ffr>r", <void*>_add_trace[Reals], <void*>_add_trace[Complexes])
add_overlap = export(
    "add_overlap", "ffffrrr>rrr", <void*>_add_overlap[Reals], <void*>_add_overlap[Complexes]
)
stress = export("stress", "rrrrrrrr1>rrr", <void*>_stress)
elastic_force = export("elastic_force", "rrrrrrr>r", <void*>_elastic_force)
bending_force = export("bending_force", "rrr>r", <void*>_bending_force)
stretching = export("stretching", "rrrr2>r", <void*>_stretching)
