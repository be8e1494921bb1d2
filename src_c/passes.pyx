"""The one OpenMP loop over the grid: it runs a list of instructions on each row or column."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cython.parallel cimport prange, threadid
from libc.string cimport memcpy
from pyfftw.pyfftw cimport FFTW, execute_in_nogil, fftw_exe

from line cimport CACHE_LINE, REACH, inlined

cdef extern from "sapfc.h" nogil:
    enum: SAPFC_OPENMP
    enum: SAPFC_FLUSH_DENORMALS
    int sapfc_max_threads()
    const char* sapfc_simd()
    bint sapfc_has_avx512()
    void sapfc_gather(char* to, char* source, Py_ssize_t down, int size, bint streaming)
    void sapfc_fence()
    void sapfc_prefetch(char* address)
    unsigned sapfc_rounding()
    void sapfc_set_rounding(unsigned state)

cdef enum:
    MAX_BUFFERS = 512
    MAX_OPERANDS = 256

cdef enum Action:
    KERNEL
    TRANSFORM
    TRANSPOSE
    COPY

ctypedef void (*Kernel)(Py_ssize_t n, char** operands) noexcept nogil

# For line l, an operand is at buffers[buffer] + offset + (l & mask) * stride.
# Buffer 0 is the scratch of the running thread. With a shift it is line l + shift instead; beyond
# the ends, that wraps round, or lies in the buffer `halo`: the lines before, then those after.
cdef struct Operand:
    Py_ssize_t buffer, offset, stride, mask, size, shift, halo

cdef struct Instruction:
    Action action
    Kernel kernel
    fftw_exe plan
    Py_ssize_t n
    int size  # bytes in one transposed value
    bint streaming
    int count
    Operand* operands
    Operand ahead  # a piece of the next line, fetched from memory while this instruction runs


cdef inline char* locate(Operand* o, Py_ssize_t line, char** buffers, char* scratch) noexcept nogil:
    return (buffers[o.buffer] if o.buffer else scratch) + o.offset + (line & o.mask) * o.stride


cdef inline char* neighbour(
    Operand* o, Py_ssize_t line, Py_ssize_t lines, char** buffers,
) noexcept nogil:
    line += o.shift
    if o.halo and not 0 <= line < lines:
        return buffers[o.halo] + (REACH + line - (lines if line > 0 else 0)) * o.stride
    while line < 0:
        line += lines
    while line >= lines:
        line -= lines
    return locate(o, line, buffers, NULL)


cdef inlined scatter(
    Py_ssize_t n, char* source, Py_ssize_t down, char* to, Py_ssize_t across, int size,
    bint streaming,
) noexcept nogil:
    cdef int j
    for _ in range(n):
        for j in range(CACHE_LINE // 16):
            sapfc_gather(to + 16 * j, source + j * (16 // size) * down, down, size, streaming)
        source += size
        to += across


cdef void transpose(
    Instruction* step, Py_ssize_t first, Py_ssize_t lines, char** buffers, char* scratch,
) noexcept nogil:
    """Write `lines` lines as one cache line, or less, in each line of the other direction."""
    cdef Py_ssize_t n = step.n, size = step.size, i, j
    cdef char* source = locate(&step.operands[0], first, buffers, scratch)
    cdef char* to = locate(&step.operands[1], 0, buffers, scratch) + first * size
    cdef Py_ssize_t down = step.operands[0].stride, across = step.operands[1].stride
    if lines * size == CACHE_LINE:
        if size == 16:
            scatter(n, source, down, to, across, 16, step.streaming)
        elif size == 8:
            scatter(n, source, down, to, across, 8, step.streaming)
        else:
            scatter(n, source, down, to, across, 4, step.streaming)
        return
    for i in range(n):
        for j in range(lines * size // 4):
            memcpy(to + i * across + 4 * j, source + 4 * j // size * down + 4 * j % size, 4)
        source += size


cdef class Pass:
    """Instructions for each of `lines` lines. Operands are tuples in the order of the struct."""

    cdef Instruction* steps
    cdef Py_ssize_t count, capacity, lines
    cdef Py_ssize_t block  # lines that go to one thread together: they fill a transposed cache line
    cdef bint is_single
    cdef Py_ssize_t[MAX_BUFFERS] reach  # bytes touched in each buffer
    cdef list plans

    def __cinit__(self, Py_ssize_t lines, Py_ssize_t capacity, bint is_single):
        self.steps = <Instruction*>PyMem_Calloc(capacity, sizeof(Instruction))
        if self.steps == NULL:
            raise MemoryError
        self.lines, self.capacity, self.is_single = lines, capacity, is_single
        self.block = 8
        self.plans = []

    def __dealloc__(self):
        for index in range(self.capacity if self.steps != NULL else 0):
            PyMem_Free(self.steps[index].operands)
        PyMem_Free(self.steps)

    def add_kernel(self, size_t address, Py_ssize_t n, operands):
        cdef Instruction* step = self._add(KERNEL, n, operands, [self.lines] * len(operands))
        step.kernel = <Kernel>address

    def add_transform(self, FFTW plan, operands):
        cdef Instruction* step = self._add(TRANSFORM, 0, operands, [self.lines] * 2)
        step.plan = plan.get_fftw_exe()
        self.plans.append(plan)

    def add_transpose(self, Py_ssize_t n, int size, bint streaming, operands):
        cdef Instruction* step = self._add(TRANSPOSE, n, operands, [self.lines, n])
        step.size, step.streaming = size, streaming
        self.block = max(self.block, CACHE_LINE // size)

    def add_copy(self, operands):
        self._add(COPY, operands[1][4], operands, [self.lines] * 2)

    def prefetch(self, Py_ssize_t index, operand):
        """Have an instruction ask for a piece of the next line. A prefetch cannot fault."""
        if not (0 <= index < self.count and 0 <= operand[0] < MAX_BUFFERS):
            raise IndexError("no such instruction or buffer")
        cdef Operand* o = &self.steps[index].ahead
        o.buffer, o.offset, o.stride, o.mask, o.size = operand[:5]

    cdef Instruction* _add(self, Action action, Py_ssize_t n, operands, lines) except NULL:
        if self.count == self.capacity or len(operands) > MAX_OPERANDS:
            raise IndexError("too many instructions or operands")
        cdef Instruction* step = &self.steps[self.count]
        cdef Operand* o
        cdef Py_ssize_t last
        step.action, step.n, step.count = action, n, len(operands)
        PyMem_Free(step.operands)
        step.operands = <Operand*>PyMem_Calloc(step.count, sizeof(Operand))
        if step.operands == NULL:
            raise MemoryError
        for j, operand in enumerate(operands):
            o = &step.operands[j]
            o.buffer, o.offset, o.stride, o.mask, o.size, o.shift, o.halo = (*operand, 0, 0)[:7]
            if not (
                0 <= min(o.buffer, o.halo, o.offset, o.stride)
                and max(o.buffer, o.halo) < MAX_BUFFERS
                and abs(o.shift) <= (REACH if o.buffer else 0)
            ):
                raise IndexError(f"operand {operand} is out of range")
            if o.halo:
                self.reach[o.halo] = max(self.reach[o.halo], (2 * REACH - 1) * o.stride + o.size)
            last = lines[j] - 1 if o.mask < 0 else min(lines[j] - 1, o.mask)
            if self.lines:
                self.reach[o.buffer] = max(
                    self.reach[o.buffer], o.offset + last * o.stride + o.size
                )
        self.count += 1
        return step

    cdef void _run_block(self, Py_ssize_t first, char** buffers, char* scratch) noexcept nogil:
        cdef char* at[MAX_OPERANDS]
        cdef Instruction* step
        cdef fftw_exe plan
        cdef char* ahead
        cdef Py_ssize_t line, index, waiting, j, stop = min(first + self.block, self.lines)
        cdef unsigned rounding = sapfc_rounding()
        if self.is_single:
            sapfc_set_rounding(rounding | SAPFC_FLUSH_DENORMALS)
        for line in range(first, stop):
            for index in range(self.count):
                step = &self.steps[index]
                ahead = locate(&step.ahead, line + 1, buffers, scratch)
                for j in range(step.ahead.size // CACHE_LINE):
                    sapfc_prefetch(ahead + j * CACHE_LINE)
                if step.action == TRANSPOSE:
                    waiting = (line & (CACHE_LINE // step.size - 1)) + 1
                    if waiting * step.size == CACHE_LINE or line == stop - 1:
                        transpose(step, line + 1 - waiting, waiting, buffers, scratch)
                    continue
                for j in range(step.count):
                    if step.operands[j].shift:
                        at[j] = neighbour(&step.operands[j], line, self.lines, buffers)
                    else:
                        at[j] = locate(&step.operands[j], line, buffers, scratch)
                if step.action == KERNEL:
                    step.kernel(step.n, at)
                elif step.action == COPY:
                    memcpy(at[1], at[0], step.n)
                else:
                    plan = step.plan
                    plan._input_pointer = at[0]
                    plan._output_pointer = at[1]
                    execute_in_nogil(&plan)
        if self.is_single:
            sapfc_set_rounding(rounding)
        sapfc_fence()

    cdef void _run(self, char** buffers, Py_ssize_t scratch_size, int threads) noexcept nogil:
        cdef Py_ssize_t block, blocks = (self.lines + self.block - 1) // self.block
        for block in prange(
            blocks, schedule="guided", num_threads=threads, use_threads_if=threads > 1
        ):
            self._run_block(block * self.block, buffers, buffers[0] + threadid() * scratch_size)


def run(list passes, list arrays, int threads):
    """Run passes on arrays, the first of which is scratch with one row for each thread.

    Every address that they will touch is first checked against its array.
    """
    cdef char* buffers[MAX_BUFFERS]
    cdef Py_ssize_t[MAX_BUFFERS] sizes
    cdef Py_ssize_t count = len(arrays), j
    cdef Py_buffer view
    cdef Pass each
    if not 0 < count <= MAX_BUFFERS or not 0 < threads <= len(arrays[0]):
        raise IndexError("too many buffers or threads")
    for j in range(MAX_BUFFERS):
        sizes[j] = 0
    for j in range(count):
        PyObject_GetBuffer(arrays[j], &view, PyBUF_C_CONTIGUOUS)
        buffers[j], sizes[j] = <char*>view.buf, view.len
        PyBuffer_Release(&view)
    sizes[0] //= len(arrays[0])

    for each in passes:
        for j in range(MAX_BUFFERS):
            if each.reach[j] > sizes[j]:
                raise IndexError(f"a pass needs {each.reach[j]} bytes of buffer {j}")
        with nogil:
            each._run(buffers, sizes[0], threads)


def max_threads():
    return sapfc_max_threads()


MOST_BUFFERS = MAX_BUFFERS
HAS_AVX512 = sapfc_has_avx512()
OPENMP = SAPFC_OPENMP
SIMD = sapfc_simd().decode()
