"""Left-looking supernodal LDL' without pivoting.

Each panel receives the updates from earlier panels in a fixed order, and is then factored. The factor is
therefore the same, bit for bit, with any number of threads. Threads take tasks from one list and wait only
for the panels that they need, so subtrees run in parallel and the top of the tree runs as a pipeline.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from centralpath.linalg._panels cimport PARTIAL_SUMS, Panel, PanelRange, Panels, PartialSum, Update
from centralpath.linalg._substitution cimport Substitution
from centralpath.linalg._team cimport Team
from centralpath.linalg._tiles cimport subtract_product
from centralpath.linalg.platform cimport acquire, acquire_byte, cloned_void, inlined_void, now, release, spin

cdef enum:
    MIN_BLAS_SIDE = 24  # for smaller blocks, BLAS spends more on packing the operands than it saves
    MIN_PANEL_BLAS_WORK = 200000  # the same limit, in multiplications
    BLAS_STRIP_ROWS = 512  # a product that must be scattered is formed in strips that stay in cache
    BLOCK_COLUMNS = 32  # columns of a panel that are updated together
    PANEL_POLL_WORK = 2000000  # multiplications between checks for a stop: a fraction of a millisecond

# Used as the absolute sum of a pivot that has no terms.
cdef double MIN_ABS_SUM = 1e-100


cdef struct FactorJob:
    const Panel* panels
    const int* rows
    const Update* updates
    const PartialSum* sums
    int panel_count
    const int64_t* update_start
    const int* indptr
    const int* indices
    const double* matrix
    const signed char* signs
    double* values
    double* pivots
    double* inverse  # of each pivot; until the pivot is known, the absolute sum of its terms
    double floor
    double replacement
    bint enforce_signs
    double inflation
    const PanelRange* tasks
    int* finished  # the round in which each panel, and then each partial sum, was last completed
    int round
    bint shared
    const unsigned char* cancelled
    double deadline
    int aborted

cdef struct FactorThread:
    FactorJob* job
    int* place_of_row
    int* places
    double* packed
    double* strip
    int64_t work
    int negative
    int replaced


cdef bint must_stop(FactorThread* worker) noexcept nogil:
    cdef FactorJob* job = worker.job
    worker.work = 0
    if acquire_byte(job.cancelled) or now() > job.deadline:
        release(&job.aborted, True)
    return acquire(&job.aborted)


cdef bint wait_for(FactorJob* job, int panel) noexcept nogil:
    """Wait until a panel has been factored. Returns False if the factorisation was aborted."""
    cdef int spins = 0
    while acquire(&job.finished[panel]) != job.round:
        if acquire(&job.aborted):
            return False
        spin(&spins)
    return True


cdef cloned_void update_block(
    FactorThread* worker, double* target, Py_ssize_t target_stride, const int* places, double* abs_sum,
    const double* source, int stride, const double* pivots, int rows, int columns, int depth,
) noexcept nogil:
    """target -= source * diag(pivots) * source[:columns]', through `places` if given."""
    cdef double* packed = worker.packed
    cdef double* sums = worker.strip
    cdef double* column
    cdef double minus_one = -1, one = 1, zero = 0
    cdef int i, j, k, start, count, direct_stride = target_stride
    for j in range(columns):
        sums[j] = 0
    for k in range(depth):
        for j in range(columns):
            packed[k * columns + j] = source[<Py_ssize_t>k * stride + j] * pivots[k]
            sums[j] += fabs(packed[k * columns + j] * source[<Py_ssize_t>k * stride + j])
    for j in range(columns):
        abs_sum[j if places == NULL else places[j]] += sums[j]
    if places != NULL and places[rows - 1] - places[0] == rows - 1:
        target += places[0] * (target_stride + 1)
        places = NULL

    if min(columns, depth) < MIN_BLAS_SIDE or <int64_t>rows * columns * depth < MIN_PANEL_BLAS_WORK:
        if places == NULL:
            subtract_product(target, target_stride, NULL, source, stride, packed, rows, columns, depth)
        else:
            subtract_product(target, target_stride, places, source, stride, packed, rows, columns, depth)
    elif places == NULL:
        dgemm(
            "N", "T", &rows, &columns, &depth, &minus_one, <double*>source, &stride, packed, &columns,
            &one, target, &direct_stride,
        )
    else:
        for k in range((rows + BLAS_STRIP_ROWS - 1) // BLAS_STRIP_ROWS):
            start = k * BLAS_STRIP_ROWS
            count = min(<int>BLAS_STRIP_ROWS, rows - start)
            dgemm(
                "N", "T", &count, &columns, &depth, &one, <double*>source + start, &stride, packed, &columns,
                &zero, worker.strip, &count,
            )
            for j in range(columns):
                column = target + places[j] * target_stride
                for i in range(max(j - start, 0), count):
                    column[places[start + i]] -= worker.strip[j * count + i]


cdef inline inlined_void apply_update(
    FactorThread* worker, const Panel* panel, double* L, double* abs_sum, const Update* update
) noexcept nogil:
    cdef FactorJob* job = worker.job
    cdef const Panel* source = &job.panels[update.source]
    cdef const int* rows = job.rows + source.row_start + update.start
    cdef const double* values = job.values + source.value_start + update.start
    cdef const int* place_of_row = worker.place_of_row
    cdef int i, j, count = source.height - update.start
    cdef double factor
    cdef double* column
    worker.work += <int64_t>count * update.count * source.width + 100
    if source.width == 1 and update.count < 4:
        for j in range(update.count):
            factor = values[j] * job.pivots[source.first]
            abs_sum[rows[j] - panel.first] += fabs(factor * values[j])
            column = L + <Py_ssize_t>(rows[j] - panel.first) * panel.height
            for i in range(j, count):
                column[place_of_row[rows[i]]] -= factor * values[i]
        return
    for i in range(count):
        worker.places[i] = place_of_row[rows[i]]
    update_block(
        worker, L, panel.height, worker.places, abs_sum,
        values, source.height, job.pivots + source.first, count, update.count, source.width,
    )


cdef inline double regularized_pivot(FactorThread* worker, int j, double pivot) noexcept nogil:
    cdef FactorJob* job = worker.job
    cdef double abs_sum = job.inverse[j]
    if (pivot * job.signs[j] if job.enforce_signs else fabs(pivot)) > job.floor * abs_sum:
        worker.negative += pivot < 0
        return pivot
    worker.replaced += 1
    return job.signs[j] * job.replacement * max(abs_sum, MIN_ABS_SUM)


cdef inline inlined_void factor_dense(FactorThread* worker, const Panel* panel, double* L) noexcept nogil:
    """Factor a fully updated panel, by blocks of columns, then groups of four, then single columns."""
    cdef Py_ssize_t h = panel.height, w = panel.width, i, j, k, start
    cdef double* pivots = worker.job.pivots + panel.first
    cdef double* inverse = worker.job.inverse + panel.first
    cdef double* column
    cdef double factor
    for j in range(w):
        column = L + j * h
        if j % 4 == 0 and j > 0:
            start = 0 if j % BLOCK_COLUMNS == 0 else j - j % BLOCK_COLUMNS
            update_block(
                worker, column + j, h, NULL, inverse + j, L + start * h + j, h, pivots + start,
                h - j, min(w - j, BLOCK_COLUMNS if j % BLOCK_COLUMNS == 0 else 4), j - start,
            )
        for k in range(j - j % 4, j):
            factor = L[k * h + j] * pivots[k]
            inverse[j] += fabs(factor * L[k * h + j])
            for i in range(j, h):
                column[i] -= factor * L[k * h + i]
        pivots[j] = regularized_pivot(worker, panel.first + j, column[j])
        factor = inverse[j] = 1 / pivots[j]
        for i in range(j + 1, h):
            column[i] *= factor


cdef inline inlined_void apply_updates(
    FactorThread* worker, const Panel* panel, double* L, double* abs_sum,
    int64_t first, int64_t last, int ready,
) noexcept nogil:
    """Panels from `ready` on are known to be factored. Returns early if the factorisation is aborted."""
    cdef FactorJob* job = worker.job
    cdef int64_t u
    for u in range(first, last):
        if job.shared and job.updates[u].source < ready and not wait_for(job, job.updates[u].source):
            return
        apply_update(worker, panel, L, abs_sum, &job.updates[u])
        if worker.work > PANEL_POLL_WORK and must_stop(worker):
            return


cdef inline inlined_void place_rows(FactorThread* worker, const Panel* panel) noexcept nogil:
    cdef int i
    for i in range(panel.height):
        worker.place_of_row[worker.job.rows[panel.row_start + i]] = i


cdef cloned_void compute_sum(FactorThread* worker, int number) noexcept nogil:
    cdef FactorJob* job = worker.job
    cdef const PartialSum* part = &job.sums[number]
    cdef const Panel* panel = &job.panels[part.panel]
    cdef double* values = job.values + part.value_start
    cdef double* abs_sum = values + panel.height * panel.width
    memset(values, 0, sizeof(double) * (panel.height + 1) * panel.width)
    place_rows(worker, panel)
    apply_updates(worker, panel, values, abs_sum, part.first_update, part.last_update, part.panel)
    release(&job.finished[job.panel_count + number], job.round)


cdef void add_sums(FactorThread* worker, const Panel* panel, double* L) noexcept nogil:
    cdef FactorJob* job = worker.job
    cdef const double* values
    cdef int number, i, area = panel.height * panel.width
    for number in range(panel.first_sum, panel.first_sum + PARTIAL_SUMS):
        if not job.shared:
            compute_sum(worker, number)
        elif not wait_for(job, job.panel_count + number):
            return
        values = job.values + job.sums[number].value_start
        for i in range(area):
            L[i] += values[i]
        for i in range(panel.width):
            job.inverse[panel.first + i] += values[area + i]


cdef cloned_void factor_panels(FactorThread* worker, int begin, int end) noexcept nogil:
    cdef FactorJob* job = worker.job
    cdef const Panel* panel
    cdef double* L
    cdef double* column
    cdef int k, j, p
    cdef int64_t first, last
    for k in range(begin, end):
        panel = &job.panels[k]
        L = job.values + panel.value_start
        memset(L, 0, sizeof(double) * panel.height * panel.width)
        place_rows(worker, panel)
        for j in range(panel.first, panel.first + panel.width):
            column = L + <Py_ssize_t>(j - panel.first) * panel.height
            job.inverse[j] = fabs(job.matrix[job.indptr[j]])
            for p in range(job.indptr[j], job.indptr[j + 1]):
                column[worker.place_of_row[job.indices[p]]] = job.matrix[p]
            column[j - panel.first] *= 1 + job.inflation
        if panel.first_sum >= 0:
            add_sums(worker, panel, L)
        else:
            first, last = job.update_start[k], job.update_start[k + 1]
            apply_updates(worker, panel, L, job.inverse + panel.first, first, last, begin)
        if acquire(&job.aborted):
            return
        factor_dense(worker, panel, L)
        release(&job.finished[k], job.round)


cdef void factor_task(void* context, int task, int thread) noexcept nogil:
    # Work on a private copy, to avoid false sharing of the counters between threads.
    cdef FactorThread worker = (<FactorThread*>context)[thread]
    cdef PanelRange panels = worker.job.tasks[task]
    if acquire(&worker.job.aborted):
        return
    if panels.end < 0:
        compute_sum(&worker, panels.begin)
    else:
        factor_panels(&worker, panels.begin, panels.end)
    (<FactorThread*>context)[thread] = worker


cdef class SupernodalKernel:
    cdef Panels layout
    cdef FactorJob job
    cdef FactorThread* workers
    cdef Team team
    cdef int threads, task_count
    cdef readonly Substitution substitution
    cdef tuple arrays
    cdef readonly bint uses_blas

    def __init__(self, Panels layout, indptr, indices, const signed char[::1] signs, Team team, int threads):
        """The factorisation is worth starting `threads` of the team's threads."""
        cdef const int[::1] starts = indptr, rows = indices
        cdef int[:, ::1] tasks = layout.tasks(threads) if threads > 1 else np.array([[0, layout.count]], "i")
        cdef double[::1] values = np.zeros(layout.entries + 8)
        cdef FactorThread* worker
        cdef int t
        self.layout, self.threads, self.arrays = layout, threads, (starts, rows, signs, tasks, values)
        self.uses_blas = layout.max_width >= MIN_BLAS_SIDE and (
            <int64_t>layout.max_height * layout.max_width * layout.max_width >= MIN_PANEL_BLAS_WORK
        )
        self.job.panels, self.job.rows = layout.panels, layout.rows
        self.job.updates, self.job.update_start = layout.updates, layout.update_start
        self.job.indptr, self.job.indices, self.job.signs = &starts[0], &rows[0], &signs[0]
        self.team, self.job.tasks, self.task_count = team, <PanelRange*>&tasks[0, 0], len(tasks)
        self.job.values, self.job.shared = &values[0], threads > 1
        self.job.pivots = <double*>layout.allocate(layout.size, sizeof(double))
        self.job.inverse = <double*>layout.allocate(layout.size, sizeof(double))
        self.job.finished = <int*>layout.allocate(layout.count + layout.sum_count, sizeof(int))
        memset(self.job.finished, 0, (layout.count + layout.sum_count) * sizeof(int))
        self.job.sums, self.job.panel_count = layout.sums, layout.count
        self.substitution = Substitution(layout, team)
        self.substitution.values, self.substitution.inverse = self.job.values, self.job.inverse
        self.workers = <FactorThread*>layout.allocate(self.worker_count(), sizeof(FactorThread))
        for t in range(self.worker_count()):
            worker = &self.workers[t]
            worker.job, worker.work = &self.job, 0
            worker.place_of_row = <int*>layout.allocate(layout.size, sizeof(int))
            worker.places = <int*>layout.allocate(layout.max_height, sizeof(int))
            worker.packed = <double*>layout.allocate(layout.max_width * layout.max_width, sizeof(double))
            worker.strip = <double*>layout.allocate(
                layout.max_width * min(layout.max_height, <int>BLAS_STRIP_ROWS), sizeof(double)
            )

    cdef int worker_count(self) noexcept nogil:
        """Any helper that is already running may take a task."""
        return self.team.threads if self.threads > 1 else 1

    def factor(self, const double[::1] matrix, rule, const unsigned char[::1] cancelled, double seconds):
        """Returns the numbers of negative and replaced pivots, or None if cancelled or out of time."""
        cdef FactorJob* job = &self.job
        cdef int t, negative = 0, replaced = 0
        job.floor, job.replacement, job.enforce_signs, job.inflation = rule
        job.matrix, job.cancelled, job.deadline = &matrix[0], &cancelled[0], now() + seconds
        job.round, job.aborted = job.round + 1, False
        with nogil:
            for t in range(self.worker_count()):
                self.workers[t].negative = self.workers[t].replaced = 0
            self.team.run(factor_task, self.workers, self.task_count, self.threads)
            for t in range(self.worker_count()):
                negative += self.workers[t].negative
                replaced += self.workers[t].replaced
        return None if job.aborted else (negative, replaced)
