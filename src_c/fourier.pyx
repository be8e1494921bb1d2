"""Derivatives of a line in Fourier space. The table w holds (−w, w) for each mode.

A first derivative cannot see the Nyquist mode, so a divergence takes that mode's second derivative
from the field itself. `nyquist` holds its index and its factor.
"""

from line cimport (
    Doubles, Floats, Line, Packet, Reals, Singles, clear_padding, export, inlined, kernel, packets,
    swapped,
)


cdef inlined times_iw(Py_ssize_t n, Packet* modes, Packet* w, Packet* out) noexcept nogil:
    cdef Packet z
    for i in range(packets(n, out)):
        z = modes[i]
        z = swapped(z)
        out[i] = w[i] * z
    clear_padding(n, out)


cdef kernel _differentiate(Py_ssize_t n, Packet** at) noexcept nogil:
    """modes, w → i w modes"""
    times_iw(n, at[0], at[1], at[2])


cdef kernel _nyquist_term(Py_ssize_t n, Line* at) noexcept nogil:
    """modes, nyquist → one complex number"""
    cdef Py_ssize_t part, mode = <Py_ssize_t>at[1][0]
    for part in range(2):
        at[2][part] = at[1][1] * at[0][2 * mode + part]


cdef kernel _diverge(Py_ssize_t n, Line* at) noexcept nogil:
    """modes, w, nyquist, the Nyquist term → i w modes, with that term"""
    cdef Py_ssize_t part, mode = <Py_ssize_t>at[2][0]
    if Line is Floats:
        times_iw(n, <Singles*>at[0], <Singles*>at[1], <Singles*>at[4])
    else:
        times_iw(n, <Doubles*>at[0], <Doubles*>at[1], <Doubles*>at[4])
    for part in range(2):
        at[4][2 * mode + part] += at[3][part]


differentiate = export(<void*>_differentiate[Singles], <void*>_differentiate[Doubles])
nyquist_term = export(<void*>_nyquist_term[Floats], <void*>_nyquist_term[Reals])
diverge = export(<void*>_diverge[Floats], <void*>_diverge[Reals])
