"""The threads that share the work of one solve.

An iteration consists of many short parallel loops, so a helper thread waits actively for the next one. It
exits after a millisecond without work. No thread outlives a solve, and the process can fork safely.
"""

from libc.stdlib cimport calloc, free
from posix.unistd cimport getpid

from centralpath.linalg.platform cimport (
    acquire, acquire_long, compare_swap, fetch_increment, now, pthread_create, pthread_join, release,
    release_long, spin,
)

cdef double MAX_IDLE_SECONDS = 1e-3


cdef bint run_next_task(TaskQueue* queue, int thread) noexcept nogil:
    """Returns False if there is none."""
    cdef int64_t task = acquire_long(&queue.next)
    if task >= acquire_long(&queue.end):
        return False
    if compare_swap(&queue.next, task, task + 1):
        queue.function(queue.context, task - queue.first, thread)
        fetch_increment(&queue.finished)
    return True


cdef void* help_until_idle(void* argument) noexcept nogil:
    cdef Helper* helper = <Helper*>argument
    cdef double deadline = 0
    cdef int spins = 0
    while not acquire(&helper.queue.is_closed):
        if run_next_task(helper.queue, helper.number):
            spins, deadline = 0, 0
        elif deadline == 0:
            deadline = now() + MAX_IDLE_SECONDS
        elif now() > deadline:
            break
        else:
            spin(&spins)
    release(&helper.is_running, False)
    return NULL


cdef class Team:
    """The calling thread, which is number 0, and up to `threads - 1` helpers. One caller at a time."""

    def __cinit__(self, int threads):
        self.threads, self.process = threads, getpid()
        self.helpers = <Helper*>calloc(threads, sizeof(Helper))
        if self.helpers == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef int t
        release(&self.queue.is_closed, True)
        if self.helpers != NULL and self.process == getpid():
            for t in range(self.threads):
                if self.helpers[t].is_joinable:
                    pthread_join(self.helpers[t].thread, NULL)
        free(self.helpers)

    cdef void run(self, TaskFunction function, void* context, int tasks, int threads) noexcept nogil:
        """Start the tasks in order and wait for all. They are worth starting at most `threads` threads."""
        cdef TaskQueue* queue = &self.queue
        cdef int task, spins = 0
        threads = min(threads, self.threads, tasks)
        if threads <= 1:
            for task in range(tasks):
                function(context, task, 0)
            return
        queue.function, queue.context, queue.first = function, context, queue.end
        release_long(&queue.end, queue.first + tasks)
        self.start_helpers(threads)
        while run_next_task(queue, 0):
            pass
        while acquire_long(&queue.finished) < queue.end:
            spin(&spins)

    cdef void run_chunks(self, TaskFunction function, void* context, int chunks) noexcept nogil:
        self.run(function, context, chunks, 2 * chunks // MIN_SHARED_CHUNKS)

    cdef void start_helpers(self, int count) noexcept nogil:
        """If a thread cannot be started, the others do its work."""
        cdef Helper* helper
        cdef int t
        if self.process != getpid():  # threads do not survive a fork
            self.process = getpid()
            for t in range(self.threads):
                self.helpers[t].is_joinable = self.helpers[t].is_running = False
        for t in range(1, count):
            helper = &self.helpers[t]
            if acquire(&helper.is_running):
                continue
            if helper.is_joinable:
                pthread_join(helper.thread, NULL)
            helper.queue, helper.number, helper.is_running = &self.queue, t, True
            helper.is_joinable = pthread_create(&helper.thread, NULL, help_until_idle, helper) == 0
            if not helper.is_joinable:
                helper.is_running = False
