from libc.stdint cimport int64_t

from centralpath.linalg.platform cimport pthread_t

ctypedef void (*TaskFunction)(void* context, int task, int thread) noexcept nogil

cdef enum:
    # Vector work is split into chunks of this many entries. The split does not depend on the number of
    # threads, and sums are added in the order of the chunks, so neither does the result.
    CHUNK = 2048
    MIN_SHARED_CHUNKS = 6  # less vector work than this is not worth sharing

cdef struct TaskQueue:
    # Tasks are numbered consecutively over all calls, so a late thread cannot take one twice.
    TaskFunction function
    void* context
    int64_t first
    int64_t end
    int64_t next
    int64_t finished
    int is_closed

cdef struct Helper:
    TaskQueue* queue
    pthread_t thread
    int number
    int is_joinable
    int is_running


cdef class Team:
    cdef readonly int threads
    cdef TaskQueue queue
    cdef Helper* helpers
    cdef int process

    cdef void run(self, TaskFunction function, void* context, int tasks, int threads) noexcept nogil
    cdef void run_chunks(self, TaskFunction function, void* context, int chunks) noexcept nogil
    cdef void start_helpers(self, int count) noexcept nogil


cdef inline int chunk_count(Py_ssize_t size) noexcept nogil:
    return (size + CHUNK - 1) // CHUNK


cdef inline Py_ssize_t chunk_end(int chunk, Py_ssize_t size) noexcept nogil:
    return min((chunk + 1) * <Py_ssize_t>CHUNK, size)
