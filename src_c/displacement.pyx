"""Between changes of the amplitudes and displacements u of the lattice: δη = −i (k·u) η.

A vector (x, y) is held as x + iy, so that one complex transform serves both of its parts.
"""

from line cimport Complex, Complexes, Reals, export, inner, kernel


cdef inline double turn(Complex change, Complex eta) noexcept nogil:
    return change.re * eta.im - change.im * eta.re


cdef kernel _pull(
    Py_ssize_t n, Complexes c1, Complexes c2, Complexes c3,
    Complexes e1, Complexes e2, Complexes e3, Reals k,
    Complexes out,
) noexcept nogil:
    """The part of three changes that lies along displacements: the adjoint of `_displace`."""
    cdef double t1, t2, t3
    for i in range(n):
        t1 = turn(c1[i], e1[i])
        t2 = turn(c2[i], e2[i])
        t3 = turn(c3[i], e3[i])
        out[i] = Complex(k[0] * t1 + k[2] * t2 + k[4] * t3, k[1] * t1 + k[3] * t2 + k[5] * t3)


cdef kernel _displace(
    Py_ssize_t n, Complexes change, Complexes eta, Complexes u, Reals k,
    Complexes out,
) noexcept nogil:
    """Add the effect of a displacement to a change."""
    cdef double phase
    for i in range(n):
        phase = inner(u[i], Complex(k[0], k[1]))
        out[i] = Complex(change[i].re + phase * eta[i].im, change[i].im - phase * eta[i].re)


pull = export("pull", "cccccc6>c", <void*>_pull)
displace = export("displace", "ccc2>c", <void*>_displace)
