/* What Cython cannot say: packets of numbers, SIMD clones, streaming stores, optional OpenMP. */
#ifndef SAPFC_H
#define SAPFC_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* 32 bytes of numbers that take part in arithmetic together, at any address. */
typedef double sapfc_doubles __attribute__((vector_size(32), aligned(4), may_alias));
typedef float sapfc_singles __attribute__((vector_size(32), aligned(4), may_alias));
typedef double *restrict sapfc_reals;
typedef float *restrict sapfc_floats;

#ifdef __clang__
#define SAPFC_PICK(index, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SAPFC_PICK(index, a, b, ...) \
    __builtin_shuffle(a, b, (index __attribute__((vector_size(32)))){__VA_ARGS__})
#endif
#define SAPFC_LIST(...) __VA_ARGS__
#define SAPFC_SHUFFLE(a, b, four, eight) _Generic((a)[0], \
    double: SAPFC_PICK(long long, (sapfc_doubles)(a), (sapfc_doubles)(b), SAPFC_LIST four), \
    float: SAPFC_PICK(int, (sapfc_singles)(a), (sapfc_singles)(b), SAPFC_LIST eight))

/* For complex numbers in pairs. Shuffles within the halves of a packet are the fast ones. */
#define sapfc_low_halves(a, b) SAPFC_SHUFFLE(a, b, (0, 1, 4, 5), (0, 1, 2, 3, 8, 9, 10, 11))
#define sapfc_high_halves(a, b) SAPFC_SHUFFLE(a, b, (2, 3, 6, 7), (4, 5, 6, 7, 12, 13, 14, 15))
#define sapfc_evens(a, b) SAPFC_SHUFFLE(a, b, (0, 4, 2, 6), (0, 2, 8, 10, 4, 6, 12, 14))
#define sapfc_odds(a, b) SAPFC_SHUFFLE(a, b, (1, 5, 3, 7), (1, 3, 9, 11, 5, 7, 13, 15))
#define sapfc_first_twice(a) SAPFC_SHUFFLE(a, a, (0, 0, 1, 1), (0, 0, 1, 1, 2, 2, 3, 3))
#define sapfc_last_twice(a) SAPFC_SHUFFLE(a, a, (2, 2, 3, 3), (4, 4, 5, 5, 6, 6, 7, 7))
#define sapfc_swapped(a) SAPFC_SHUFFLE(a, a, (1, 0, 3, 2), (1, 0, 3, 2, 5, 4, 7, 6))
#define sapfc_real_twice(a) SAPFC_SHUFFLE(a, a, (0, 0, 2, 2), (0, 0, 2, 2, 4, 4, 6, 6))
#define sapfc_imaginary_twice(a) SAPFC_SHUFFLE(a, a, (1, 1, 3, 3), (1, 1, 3, 3, 5, 5, 7, 7))
#define sapfc_alternating(a, b) SAPFC_SHUFFLE(a, b, (0, 5, 2, 7), (0, 9, 2, 11, 4, 13, 6, 15))

/* A packet full of the number at an address. */
#define sapfc_splat(address) ((*(address))[0] - (__typeof__(*(address))){0})

/* GCC would load it again for each use. */
#define sapfc_once(address) (*(volatile __typeof__(*(address)) *)(address))

#ifdef __SSE2__
#include <emmintrin.h>
/* Sixteen aligned bytes stored past the cache, which saves reading the line that they replace. */
#define sapfc_stream(to, bytes) _mm_stream_ps((float *)(to), (__m128)(bytes))
#define sapfc_fence() _mm_sfence()
/* Denormal numbers are slow, and single precision soon reaches them. */
#define sapfc_rounding() _mm_getcsr()
#define sapfc_set_rounding(state) _mm_setcsr(state)
#define SAPFC_FLUSH_DENORMALS 0x8040
#else
#define sapfc_stream(to, bytes) (*(sapfc_bytes *)(to) = (bytes))
#define sapfc_fence() ((void)0)
#define sapfc_rounding() 0
#define sapfc_set_rounding(state) ((void)(state))
#define SAPFC_FLUSH_DENORMALS 0
#endif

#define sapfc_prefetch(address) __builtin_prefetch((address), 0, 2)
#define SAPFC_INLINE inline __attribute__((always_inline))

/* Write sixteen bytes of values of one `size` that lie `down` bytes apart. */
typedef float sapfc_bytes __attribute__((vector_size(16), may_alias));
typedef double sapfc_halves __attribute__((vector_size(16), may_alias));
static SAPFC_INLINE void sapfc_gather(char *to, char *from, Py_ssize_t down, int size, int streaming) {
#define SAPFC_AT(type, i) (*(type *)(from + (i) * down))
    sapfc_bytes bytes =
        size == 16 ? SAPFC_AT(sapfc_bytes, 0)
        : size == 8 ? (sapfc_bytes)(sapfc_halves){SAPFC_AT(double, 0), SAPFC_AT(double, 1)}
        : (sapfc_bytes){SAPFC_AT(float, 0), SAPFC_AT(float, 1), SAPFC_AT(float, 2), SAPFC_AT(float, 3)};
    if (streaming) sapfc_stream(to, bytes);
    else *(sapfc_bytes *)to = bytes;
}

/* A kernel is compiled once per instruction set, and the loader picks one. AVX-512 is left out:
 * kernels wait for the cache, not for arithmetic, and a whole step is slower with it. */
#ifdef SAPFC_CLONES
#define SAPFC_KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
static inline const char *sapfc_simd(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("x86-64-v3") ? "AVX2" : "SSE2";
}
#define sapfc_has_avx512() (__builtin_cpu_init(), __builtin_cpu_supports("x86-64-v4") != 0)
#else
#define SAPFC_KERNEL
#define sapfc_has_avx512() 0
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

#endif
