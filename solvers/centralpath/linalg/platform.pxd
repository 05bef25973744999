"""Declarations for platform.h, and the few POSIX thread calls that the kernels use."""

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
    int fetch_increment "cp_fetch_increment"(int* address)

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t* thread, void* attributes, void* (*run)(void*) noexcept nogil, void* data)
    int pthread_join(pthread_t thread, void** result)

cdef extern from "<sched.h>" nogil:
    int sched_yield()
