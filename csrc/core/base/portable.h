/* Everything that depends on the compiler, each with a fallback in plain C11.
 *
 * Defining TBVP_PLAIN_C chooses the fallbacks on any compiler, so that they can be tested. They
 * change the speed and never a result. MSVC needs /std:c11, which also gives it `restrict`. */
#ifndef TBVP_PORTABLE_H
#define TBVP_PORTABLE_H

#include <limits.h> /* defines __GLIBC__ where that is the C library */

/* Test these with #if. TBVP_GNU_C covers GCC and Clang, with their vectors and attributes. */
#if !defined(TBVP_PLAIN_C) && (defined(__GNUC__) || defined(__clang__))
#define TBVP_GNU_C 1
#else
#define TBVP_GNU_C 0
#endif
#if !defined(TBVP_PLAIN_C) && !TBVP_GNU_C && defined(_MSC_VER)
#define TBVP_MSVC 1
#else
#define TBVP_MSVC 0
#endif

/* Builds a function for AVX2 as well, to be picked when the library loads, which takes glibc.
 * Results are the same bit for bit, since neither build contracts or reorders arithmetic. */
#if TBVP_GNU_C && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define TBVP_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define TBVP_VECTORISED
#endif

/* For a body that its callers specialise by passing constant sizes. */
#if TBVP_GNU_C
#define TBVP_SPECIALISED static inline __attribute__((always_inline))
#elif TBVP_MSVC
#define TBVP_SPECIALISED static __forceinline
#else
#define TBVP_SPECIALISED static inline
#endif

/* Older releases of MSVC lack C11's keyword. */
#ifdef _MSC_VER
#define TBVP_THREAD_LOCAL __declspec(thread)
#else
#define TBVP_THREAD_LOCAL _Thread_local
#endif

#endif
