"""Declarations for platform.h, and the few POSIX thread calls that the kernels use."""

from libc.stdint cimport int64_t
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef extern from "centralpath/linalg/platform.h" nogil:
    # Cython has no syntax for function attributes, so they are part of the return type.
    ctypedef void cloned_void "CP_CLONED void"
    ctypedef void inlined_void "CP_INLINED void"

    ctypedef double quad "cp_quad"  # four doubles, with elementwise arithmetic
    quad load "cp_load"(const double* address)
    void store "cp_store"(double* address, quad value)
    quad broadcast "cp_broadcast"(double number)
    double sum_lanes "cp_sum_lanes"(quad value)

    int acquire "cp_acquire"(const int* address)
    unsigned char acquire_byte "cp_acquire"(const unsigned char* address)
    void release "cp_release"(int* address, int value)
    int64_t acquire_long "cp_acquire"(const int64_t* address)
    void release_long "cp_release"(int64_t* address, int64_t value)
    int64_t fetch_increment "cp_fetch_increment"(int64_t* address)
    bint compare_swap "cp_compare_swap"(int64_t* address, int64_t expected, int64_t value)

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t* thread, void* attributes, void* (*run)(void*) noexcept nogil, void* data)
    int pthread_join(pthread_t thread, void** result)

cdef extern from "<sched.h>" nogil:
    int sched_yield()


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef inline void spin(int* spins) noexcept nogil:
    """One turn of a waiting loop. Most waits are shorter than a system call, so the first only count."""
    if spins[0] < 2000:
        spins[0] += 1
    else:
        sched_yield()
