/* The compiler features that Cython has no syntax for: SIMD values, function cloning and atomics. */
#ifndef CENTRALPATH_PLATFORM_H
#define CENTRALPATH_PLATFORM_H

/* Hot loops are compiled twice, and the loader picks the AVX2 copy where the processor has it. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define CP_CLONED __attribute__((target_clones("default", "arch=x86-64-v3")))
#else
#define CP_CLONED
#endif
#define CP_INLINED __attribute__((always_inline))

typedef double cp_quad __attribute__((vector_size(32), aligned(8), may_alias));
#define cp_load(address) (*(const cp_quad *)(address))
#define cp_store(address, value) (*(cp_quad *)(address) = (value))
#define cp_broadcast(number) ((cp_quad){number, number, number, number})
#define cp_sum_lanes(quad) (((quad)[0] + (quad)[1]) + ((quad)[2] + (quad)[3]))

#define cp_acquire(address) __atomic_load_n(address, __ATOMIC_ACQUIRE)
#define cp_release(address, value) __atomic_store_n(address, value, __ATOMIC_RELEASE)
#define cp_fetch_increment(address) __atomic_fetch_add(address, 1, __ATOMIC_ACQ_REL)
#define cp_compare_swap(address, expected, value) __sync_bool_compare_and_swap(address, expected, value)

#endif
