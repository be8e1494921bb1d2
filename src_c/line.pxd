# The vocabulary of kernels. A kernel works on contiguous lines of n real numbers:
#
#     cdef kernel name(Py_ssize_t n, Packet** operands) noexcept nogil
#
# A complex line has its parts in pairs, and no output overlaps an input. A line is padded to whole
# packets, and a kernel leaves the padding of its outputs zero. One body serves both precisions.

from libc.string cimport memset

cdef extern from "sapfc.h" nogil:
    ctypedef void kernel "SAPFC_KERNEL void"
    ctypedef void inlined "SAPFC_INLINE void"
    # Cython takes a packet for one number; C does the same to all that it holds.
    ctypedef double Doubles "sapfc_doubles"
    ctypedef float Singles "sapfc_singles"
    ctypedef double* Reals "sapfc_reals"
    ctypedef float* Floats "sapfc_floats"
    double splat "sapfc_splat"(void* address)
    double swapped "sapfc_swapped"(double pairs)

ctypedef fused Packet:
    Singles
    Doubles

ctypedef fused Line:
    Floats
    Reals

cdef enum:
    PACKET_BYTES = 32
    CACHE_LINE = 64
    CHUNK = 1024  # numbers of a solver's vector that go to one thread together
    REACH = 6  # of a stencil, to either side
    # Sums run in independent lanes, so that they vectorise without reassociation. Maxima
    # vectorise only in a loop that is too long to be unrolled.
    LANES = 32


cdef inline Py_ssize_t number_bytes(Packet* line) noexcept nogil:
    return 4 if Packet is Singles else 8


cdef inline Py_ssize_t packets(Py_ssize_t n, Packet* line) noexcept nogil:
    return (n * number_bytes(line) + PACKET_BYTES - 1) // PACKET_BYTES


cdef inline void clear_padding(Py_ssize_t n, Packet* line) noexcept nogil:
    cdef Py_ssize_t used = n * number_bytes(line)
    if used % CACHE_LINE:
        memset(<char*>line + used, 0, CACHE_LINE - used % CACHE_LINE)


cdef inline double max_lanes(Line lanes) noexcept nogil:
    cdef double peak = lanes[0]
    cdef int lane
    for lane in range(LANES):
        peak = max(peak, lanes[lane])
    return peak


cdef inline double sum_lanes(Line lanes) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += lanes[lane]
    return total


cdef inline tuple export(void* single, void* double_):
    """The addresses of a kernel's two bodies."""
    return <size_t>single, <size_t>double_
