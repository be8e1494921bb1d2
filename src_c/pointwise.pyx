"""Any pointwise arithmetic in one loop over a line, from the code that the compiler wrote for it.

The line is taken in chunks of a few packets. A running result stays in registers, and whatever
else is needed again stays in the nearest cache. A complex chunk is twice as long as a real one, so
its two halves are worked on in turn.
"""

from cython cimport floating
from libc.math cimport atan, cos, exp, log, sin, sqrt, sqrtf, tanh
from libc.stdint cimport int32_t

from line cimport (
    Doubles, Packet, Singles, clear_padding, export, inlined, kernel, packets, splat, swapped,
)

cdef extern from "sapfc.h" nogil:
    void sapfc_prefetch(void* address)
    void unreachable "__builtin_unreachable"()
    double low_halves "sapfc_low_halves"(double a, double b)
    double high_halves "sapfc_high_halves"(double a, double b)
    double evens "sapfc_evens"(double a, double b)
    double odds "sapfc_odds"(double a, double b)
    double first_twice "sapfc_first_twice"(double a)
    double last_twice "sapfc_last_twice"(double a)
    double real_twice "sapfc_real_twice"(double z)
    double imaginary_twice "sapfc_imaginary_twice"(double z)
    double alternating "sapfc_alternating"(double a, double b)

cdef enum:
    WIDTH = 12
    AHEAD = 48  # packets, so that they arrive while those before them are worked on
    MOST_SLOTS = 1024

# r is the running result; x and y are slots, and c is a constant.
cpdef enum Operation:
    END
    GET  # r = x
    CONSTANT  # r = c
    NUMBER  # r = the one number of the line x
    SUM  # r = x + y
    SCALED  # r = x c
    PRODUCT  # r = x y
    COMPLEX_PRODUCT  # r = x y, for pairs
    FIRST_TWICE  # r = each number in the first half of x, twice
    LAST_TWICE
    PAIR_SUMS  # r = the sum of each pair in x and then in y
    ADD  # r += x
    SUBTRACT  # r -= x
    ADD_CONSTANT  # r += c
    ADD_SCALED  # r += x c
    ADD_PRODUCT  # r += x y
    SUBTRACT_PRODUCT  # r -= x y
    MULTIPLY  # r *= x
    MULTIPLY_ADD  # r = r x + y
    MULTIPLY_ADD_CONSTANT  # r = r x + c
    SCALE  # r *= c
    DIVIDE  # r /= x
    FUNCTION  # r = the function numbered y of r, by way of x
    SWAP  # the numbers of each pair in r change places
    FETCH  # ask for a later chunk of x, which has y numbers to a point

# y is a slot or a constant's place. r then goes to the slot `keep`, unless that is negative.
cdef struct Instruction:
    int32_t operation, x, y, keep

cdef struct Header:
    int32_t inputs, outputs, temporaries, unused


cdef inlined twice(int width, int half, Packet* x, Packet* r) noexcept nogil:
    cdef int j, place
    for j in range(width):
        place = half * width + j
        if place % 2:
            r[j] = last_twice(x[place // 2])
        else:
            r[j] = first_twice(x[place // 2])


cdef inlined pair_sums(int width, Packet* x, Packet* y, Packet* r) noexcept nogil:
    cdef Packet a, b, low, high
    cdef int j
    for j in range(width):
        a = x[2 * j] if 2 * j < width else y[2 * j - width]
        b = x[2 * j + 1] if 2 * j + 1 < width else y[2 * j + 1 - width]
        low = low_halves(a, b)
        high = high_halves(a, b)
        a = evens(low, high)
        b = odds(low, high)
        r[j] = a + b


cdef inlined complex_product(int width, Packet* x, Packet* y, Packet* r) noexcept nogil:
    cdef Packet straight, crossed, z
    for j in range(width):
        z = x[j]
        straight = real_twice(y[j])
        crossed = imaginary_twice(y[j])
        straight *= z
        z = swapped(z)
        crossed *= z
        r[j] = alternating(straight - crossed, straight + crossed)


cdef double transcendental(int function, double x) noexcept nogil:
    if function <= 5:
        return exp(x) if function == 3 else log(x) if function == 4 else tanh(x)
    return sin(x) if function == 6 else cos(x) if function == 7 else atan(x)


cdef inlined on_numbers(int count, int function, floating* x) noexcept nogil:
    """The functions are numbered as in `expression.FUNCTIONS`. The first three are vectorised."""
    cdef int j
    if function == 0:
        for j in range(count):
            x[j] = sqrtf(x[j]) if floating is float else sqrt(x[j])
    elif function == 1:
        for j in range(count):
            x[j] = <floating>0 if x[j] < 0 else x[j]
    elif function == 2:
        for j in range(count):
            x[j] = <floating>1 if x[j] > 0 else <floating>0
    else:
        for j in range(count):
            x[j] = transcendental(function, x[j])


cdef inlined apply(int width, int function, Packet* x, Packet* r) noexcept nogil:
    for j in range(width):
        x[j] = r[j]
    if Packet is Singles:
        on_numbers(8 * width, function, <float*>x)
    else:
        on_numbers(4 * width, function, <double*>x)
    for j in range(width):
        r[j] = x[j]


cdef inlined run(int width, Instruction* code, Packet* constants, Packet** slots) noexcept nogil:
    cdef Packet r[WIDTH]
    cdef Packet c
    cdef Packet* x
    cdef Packet* y
    cdef int j
    cdef Operation operation
    for j in range(width):
        r[j] = slots[0][0]
    while True:
        operation, x = <Operation>code.operation, slots[code.x]
        if operation == END:
            return
        elif operation == GET:
            for j in range(width):
                r[j] = x[j]
        elif operation == CONSTANT:
            for j in range(width):
                r[j] = constants[code.y]
        elif operation == NUMBER:
            for j in range(width):
                r[j] = splat(x)
        elif operation == SUM:
            for j in range(width):
                r[j] = x[j] + slots[code.y][j]
        elif operation == SCALED:
            for j in range(width):
                r[j] = x[j] * constants[code.y]
        elif operation == PRODUCT:
            for j in range(width):
                r[j] = x[j] * slots[code.y][j]
        elif operation == COMPLEX_PRODUCT:
            complex_product(width, x, slots[code.y], &r[0])
        elif operation == FIRST_TWICE:
            twice(width, 0, x, &r[0])
        elif operation == LAST_TWICE:
            twice(width, 1, x, &r[0])
        elif operation == PAIR_SUMS:
            pair_sums(width, x, slots[code.y], &r[0])
        elif operation == ADD:
            for j in range(width):
                r[j] += x[j]
        elif operation == SUBTRACT:
            for j in range(width):
                r[j] -= x[j]
        elif operation == ADD_CONSTANT:
            for j in range(width):
                r[j] += constants[code.y]
        elif operation == ADD_SCALED:
            for j in range(width):
                r[j] += x[j] * constants[code.y]
        elif operation == ADD_PRODUCT:
            for j in range(width):
                r[j] += x[j] * slots[code.y][j]
        elif operation == SUBTRACT_PRODUCT:
            for j in range(width):
                r[j] -= x[j] * slots[code.y][j]
        elif operation == MULTIPLY:
            for j in range(width):
                r[j] *= x[j]
        elif operation == MULTIPLY_ADD:
            for j in range(width):
                r[j] = r[j] * x[j] + slots[code.y][j]
        elif operation == MULTIPLY_ADD_CONSTANT:
            for j in range(width):
                r[j] = r[j] * x[j] + constants[code.y]
        elif operation == SCALE:
            for j in range(width):
                r[j] *= constants[code.y]
        elif operation == DIVIDE:
            for j in range(width):
                r[j] /= x[j]
        elif operation == FUNCTION:
            apply(width, code.y, x, &r[0])
        elif operation == SWAP:
            for j in range(width):
                c = r[j]
                r[j] = swapped(c)
        elif operation == FETCH:
            y = x + code.y * AHEAD
            for j in range((width + 1) // 2):
                sapfc_prefetch(y + 2 * j)
            if code.y == 2:
                for j in range((width + 1) // 2, width):
                    sapfc_prefetch(y + 2 * j)
        else:
            unreachable()
        if code.keep >= 0:
            x = slots[code.keep]
            for j in range(width):
                x[j] = r[j]
        code += 1


cdef kernel _evaluate(Py_ssize_t n, Packet** at) noexcept nogil:
    """Operands: the code, constants, temporaries, and lines of n points.

    After its header the code has an entry for each line, whose `x` is its numbers to a point. The
    slots are the temporaries, and then the two halves of each line.
    """
    cdef Header* header = <Header*>at[0]
    cdef Instruction* lines = <Instruction*>at[0] + 1
    cdef int width, line, slot, count = header.inputs + header.outputs
    cdef Py_ssize_t first = 0, total = packets(n, at[0])
    cdef Packet* slots[MOST_SLOTS]
    for slot in range(header.temporaries):
        slots[slot] = at[2] + slot * WIDTH
    while first < total:
        width = min(total - first, <Py_ssize_t>WIDTH)
        width = width if width in (1, 2, 4, 8, WIDTH) else 8 if width > 8 else 4 if width > 4 else 2
        for line in range(count):
            slot = header.temporaries + 2 * line
            slots[slot] = at[3 + line] + lines[line].x * first
            slots[slot + 1] = slots[slot] + width
        if width == WIDTH:
            run(WIDTH, lines + count, at[1], &slots[0])
        elif width == 8:
            run(8, lines + count, at[1], &slots[0])
        elif width == 4:
            run(4, lines + count, at[1], &slots[0])
        elif width == 2:
            run(2, lines + count, at[1], &slots[0])
        else:
            run(1, lines + count, at[1], &slots[0])
        first += width
    for line in range(header.inputs, count):
        clear_padding(n * lines[line].x, at[3 + line])


evaluate = export(<void*>_evaluate[Singles], <void*>_evaluate[Doubles])
PACKET_BYTES = sizeof(Doubles)
TEMPORARY_BYTES = WIDTH * PACKET_BYTES
SLOTS = MOST_SLOTS
