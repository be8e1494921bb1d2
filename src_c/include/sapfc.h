/* What Cython cannot say: restrict pointers, SIMD clones, streaming stores, optional OpenMP. */
#ifndef SAPFC_H
#define SAPFC_H

#include <stdlib.h>
#include <string.h>

typedef struct { double re, im; } sapfc_complex;
typedef double *restrict sapfc_reals;
typedef float *restrict sapfc_floats;
typedef sapfc_complex *restrict sapfc_complexes;

/* Real factors on complex values. Left to itself, the compiler separates the real and imaginary
 * parts for these and joins them again, which takes longer than the arithmetic. */
typedef double sapfc_pair __attribute__((vector_size(16)));
typedef union { sapfc_complex parts; sapfc_pair both; } sapfc_either;
#define SAPFC_BOTH(x) ((sapfc_either){.parts = (x)}.both)
#define sapfc_times(a, x) ((sapfc_either){.both = (double)(a) * SAPFC_BOTH(x)}.parts)
#define sapfc_mix(a, x, b, y) \
    ((sapfc_either){.both = (double)(a) * SAPFC_BOTH(x) + (double)(b) * SAPFC_BOTH(y)}.parts)

/* A kernel is compiled once per instruction set, and the loader picks one. AVX-512 is left out:
 * kernels wait for the cache, not for arithmetic, and a whole step is slower with it. */
#ifdef SAPFC_CLONES
#define SAPFC_KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
static inline const char *sapfc_simd(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("x86-64-v3") ? "AVX2" : "SSE2";
}
#else
#define SAPFC_KERNEL
static inline const char *sapfc_simd(void) {
#ifdef __aarch64__
    return "NEON";
#else
    return "baseline";
#endif
}
#endif

#ifdef _OPENMP
#include <omp.h>
#define SAPFC_OPENMP _OPENMP
#define sapfc_max_threads() omp_get_max_threads()
#else
#define SAPFC_OPENMP 0
#define sapfc_max_threads() 1
#endif

/* Sixteen aligned bytes stored past the cache, which saves reading the line that they replace. */
#ifdef __SSE2__
#include <emmintrin.h>
#define sapfc_stream(to, a, b) _mm_stream_pd((to), _mm_set_pd((b), (a)))
#define sapfc_fence() _mm_sfence()
#else
#define sapfc_stream(to, a, b) ((to)[0] = (a), (to)[1] = (b))
#define sapfc_fence() ((void)0)
#endif

#define sapfc_prefetch(address) __builtin_prefetch((address), 0, 2)

/* Call kernel(n, a[0], ..., a[count - 1]). Only separate parameters carry `restrict`. */
#define SAPFC_MAX_OPERANDS 15
#define SAPFC_1(X) X(0)
#define SAPFC_2(X) SAPFC_1(X), X(1)
#define SAPFC_3(X) SAPFC_2(X), X(2)
#define SAPFC_4(X) SAPFC_3(X), X(3)
#define SAPFC_5(X) SAPFC_4(X), X(4)
#define SAPFC_6(X) SAPFC_5(X), X(5)
#define SAPFC_7(X) SAPFC_6(X), X(6)
#define SAPFC_8(X) SAPFC_7(X), X(7)
#define SAPFC_9(X) SAPFC_8(X), X(8)
#define SAPFC_10(X) SAPFC_9(X), X(9)
#define SAPFC_11(X) SAPFC_10(X), X(10)
#define SAPFC_12(X) SAPFC_11(X), X(11)
#define SAPFC_13(X) SAPFC_12(X), X(12)
#define SAPFC_14(X) SAPFC_13(X), X(13)
#define SAPFC_15(X) SAPFC_14(X), X(14)
#define SAPFC_TYPE(i) void *
#define SAPFC_VALUE(i) a[i]
#define SAPFC_CASE(k) \
    case k: ((void (*)(Py_ssize_t, SAPFC_##k(SAPFC_TYPE)))kernel)(n, SAPFC_##k(SAPFC_VALUE)); break;

static inline void sapfc_call(void *kernel, Py_ssize_t n, int count, char **a) {
    switch (count) {
        SAPFC_CASE(1) SAPFC_CASE(2) SAPFC_CASE(3) SAPFC_CASE(4) SAPFC_CASE(5)
        SAPFC_CASE(6) SAPFC_CASE(7) SAPFC_CASE(8) SAPFC_CASE(9) SAPFC_CASE(10)
        SAPFC_CASE(11) SAPFC_CASE(12) SAPFC_CASE(13) SAPFC_CASE(14) SAPFC_CASE(15)
    }
}

#endif
