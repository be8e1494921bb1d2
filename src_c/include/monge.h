/* The vectors of monge.pyx. The build chooses their numbers (MONGE_REAL) and their size. */
#ifndef SAPFC_MONGE_H
#define SAPFC_MONGE_H

#include "sapfc.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define MONGE_BYTES 64
#elif defined(__AVX2__)
#define MONGE_BYTES 32
#else
#define MONGE_BYTES 16
#endif

typedef MONGE_REAL monge_real;
typedef monge_real *restrict monge_reals;
typedef monge_real monge_vector __attribute__((vector_size(MONGE_BYTES), may_alias));
typedef monge_real monge_unaligned
    __attribute__((vector_size(MONGE_BYTES), aligned(sizeof(monge_real)), may_alias));

enum {
    MONGE_LANES = MONGE_BYTES / sizeof(monge_real),
    MONGE_MARGIN = (6 + MONGE_LANES - 1) / MONGE_LANES, /* vectors that a stencil reaches into */
    MONGE_STRIP = 1024 / MONGE_BYTES,                   /* so that the rings fit the second cache */
    MONGE_WIDE = MONGE_STRIP + 2 * MONGE_MARGIN,
    MONGE_WIDEST = MONGE_STRIP + 4 * MONGE_MARGIN,
};

#define monge_zero() ((monge_vector){0})

/* The vector that starts `s` numbers after the one at `at`, for s from -6 to 6. */
static SAPFC_INLINE monge_vector monge_neighbour(const monge_vector *at, int s) {
#if MONGE_BYTES == 64
    /* Such a load would always cross a cache line, which costs more than a shuffle. */
#define MONGE_JOIN(low, high, n) (monge_vector) _mm512_alignr_epi32( \
    (__m512i)(high), (__m512i)(low), (n) * sizeof(monge_real) / 4)
#define MONGE_CASE(n) \
    case n: return MONGE_JOIN(at[0], at[1], n); \
    case -n: return MONGE_JOIN(at[-1], at[0], MONGE_LANES - n);
    switch (s) { MONGE_CASE(1) MONGE_CASE(2) MONGE_CASE(3) MONGE_CASE(4) MONGE_CASE(5) MONGE_CASE(6) }
    return at[0];
#else
    return *(const monge_unaligned *)((const monge_real *)at + s);
#endif
}

static SAPFC_INLINE monge_vector monge_sqrt(monge_vector x) {
    for (int lane = 0; lane < MONGE_LANES; lane++)
        x[lane] = sizeof(monge_real) == 4 ? sqrtf(x[lane]) : sqrt(x[lane]);
    return x;
}

#endif
