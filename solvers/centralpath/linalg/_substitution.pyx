"""Forward and back substitution with a supernodal factor, on the independent subtrees in parallel.

Going forward, several tasks change the same rows higher in the tree. Each collects its changes, and they are
added in a fixed order. So the solution is the same, bit for bit, with any number of threads.
"""

import numpy as np

from centralpath.linalg._panels cimport Panel
from centralpath.linalg.platform cimport broadcast, cloned_void, inlined_void, load, quad, sum_lanes

# The cost of visiting a panel, and the least work for a task, both in entries of the factor.
cdef double PANEL_WORK = 12, MIN_TASK_WORK = 1.5e4


cdef class Substitution:
    def __init__(self, Panels layout, Team team):
        cdef int k
        cdef double[::1] work = np.empty(layout.count)
        for k in range(layout.count):
            work[k] = PANEL_WORK + <double>layout.panels[k].height * (layout.panels[k].width + 1)
        self.layout, self.team = layout, team
        self.schedule = TreeSchedule(layout.parent, work, MIN_TASK_WORK)
        self.dense = np.empty((team.threads, layout.max_height + 8))
        if self.schedule.tasks > 1:
            self.pending = np.zeros((team.threads, layout.size))
            self.list_outer_rows()

    cdef void list_outer_rows(self):
        cdef TreeSchedule schedule = self.schedule
        cdef int[::1] seen = np.full(self.layout.size, -1, np.int32)
        cdef int task, p, i, row
        cdef const Panel* panel
        self.outer_start, rows = np.zeros(schedule.tasks + 1, np.int32), []
        for task in range(schedule.tasks):
            # Ancestors come first in this order, so a row that is still unseen belongs to another task.
            for p in range(schedule.task_start[task + 1] - 1, schedule.task_start[task] - 1, -1):
                panel = &self.layout.panels[schedule.nodes[p]]
                for i in range(panel.height):
                    row = self.layout.rows[panel.row_start + i]
                    if i >= panel.width and seen[row] != task:
                        rows.append(row)
                    seen[row] = task
            self.outer_start[task + 1] = len(rows)
        self.outer_rows, self.outer_changes = np.array(rows, np.int32), np.empty(len(rows))

    def solve(self, double[::1] vector):
        cdef int level, tasks
        with nogil:
            self.x = &vector[0]
            for level in range(self.schedule.levels):
                self.forward_level(level)
            for level in range(self.schedule.levels - 1, -1, -1):
                self.first_task = self.schedule.level_start[level]
                tasks = self.schedule.level_start[level + 1] - self.first_task
                self.team.run(backward_task, <void*>self, tasks, tasks)

    cdef void forward_level(self, int level) noexcept nogil:
        cdef int p, first = self.schedule.level_start[level], end = self.schedule.level_start[level + 1]
        self.first_task = first
        if end == first + 1:
            forward_in_place(self, first)
            return
        self.team.run(forward_task, <void*>self, end - first, end - first)
        for p in range(self.outer_start[first], self.outer_start[end]):
            self.x[self.outer_rows[p]] += self.outer_changes[p]


cdef void forward_task(void* context, int task, int thread) noexcept nogil:
    forward_apart(<Substitution>context, (<Substitution>context).first_task + task, thread)


cdef void backward_task(void* context, int task, int thread) noexcept nogil:
    backward_panels(<Substitution>context, (<Substitution>context).first_task + task, thread)


cdef cloned_void forward_in_place(Substitution self, int task) noexcept nogil:
    cdef const int* rows = self.layout.rows
    cdef const Panel* panel
    cdef int p
    for p in range(self.schedule.task_start[task], self.schedule.task_start[task + 1]):
        panel = &self.layout.panels[self.schedule.nodes[p]]
        forward(panel, rows + panel.row_start, self.values + panel.value_start, self.x, &self.dense[0, 0])


cdef cloned_void forward_apart(Substitution self, int task, int thread) noexcept nogil:
    """Work in the thread's own vector, and leave it zero."""
    cdef const int* rows = self.layout.rows
    cdef double* pending = &self.pending[thread, 0]
    cdef double* dense = &self.dense[thread, 0]
    cdef double* x = self.x
    cdef const Panel* panel
    cdef int p, j
    for p in range(self.schedule.task_start[task], self.schedule.task_start[task + 1]):
        panel = &self.layout.panels[self.schedule.nodes[p]]
        j = panel.first
        if panel.width == 1:  # the commonest case, for which the loops below are slow
            x[j], pending[j] = x[j] + pending[j], 0
            subtract_column(panel, rows + panel.row_start, self.values + panel.value_start, x[j], pending)
            continue
        for j in range(panel.first, panel.first + panel.width):
            pending[j] += x[j]
        forward(panel, rows + panel.row_start, self.values + panel.value_start, pending, dense)
        for j in range(panel.first, panel.first + panel.width):
            x[j], pending[j] = pending[j], 0
    for p in range(self.outer_start[task], self.outer_start[task + 1]):
        self.outer_changes[p], pending[self.outer_rows[p]] = pending[self.outer_rows[p]], 0


cdef cloned_void backward_panels(Substitution self, int task, int thread) noexcept nogil:
    cdef const int* rows = self.layout.rows
    cdef double* dense = &self.dense[thread, 0]
    cdef const Panel* panel
    cdef int p
    for p in range(self.schedule.task_start[task + 1] - 1, self.schedule.task_start[task] - 1, -1):
        panel = &self.layout.panels[self.schedule.nodes[p]]
        backward(panel, rows + panel.row_start, self.values + panel.value_start, self.inverse, self.x, dense)


cdef inline inlined_void subtract_column(
    const Panel* panel, const int* rows, const double* column, double known, double* x
) noexcept nogil:
    cdef int i
    for i in range(1, panel.height):
        x[rows[i]] -= column[i] * known


cdef inline inlined_void forward(
    const Panel* panel, const int* rows, const double* L, double* x, double* dense
) noexcept nogil:
    cdef Py_ssize_t h = panel.height, w = panel.width, i, j = 0
    cdef double a, b, c, d
    cdef const double* column
    if w < 4:
        for j in range(w):
            a = x[panel.first + j]
            for i in range(j + 1, h):
                x[rows[i]] -= L[j * h + i] * a
        return
    for i in range(w):
        dense[i] = x[panel.first + i]
    for i in range(w, h):
        dense[i] = 0
    while j + 4 <= w:
        column = L + j * h
        a = dense[j]
        b = dense[j + 1] - column[j + 1] * a
        c = dense[j + 2] - column[j + 2] * a - column[h + j + 2] * b
        d = dense[j + 3] - column[j + 3] * a - column[h + j + 3] * b - column[2 * h + j + 3] * c
        dense[j + 1], dense[j + 2], dense[j + 3] = b, c, d
        for i in range(j + 4, h):
            dense[i] -= column[i] * a + column[h + i] * b + column[2 * h + i] * c + column[3 * h + i] * d
        j += 4
    for j in range(j, w):
        a = dense[j]
        for i in range(j + 1, h):
            dense[i] -= L[j * h + i] * a
    for i in range(w):
        x[panel.first + i] = dense[i]
    for i in range(w, h):
        x[rows[i]] += dense[i]


cdef inline inlined_void backward(
    const Panel* panel, const int* rows, const double* L, const double* inverse, double* x, double* dense
) noexcept nogil:
    """Divide by the pivots, whose inverses are given, and substitute backwards."""
    cdef Py_ssize_t h = panel.height, w = panel.width, i, j
    cdef double a, b, c, d
    cdef quad known, sum_a, sum_b, sum_c, sum_d
    cdef const double* column
    if w < 4:
        for j in range(w - 1, -1, -1):
            a = x[panel.first + j] * inverse[panel.first + j]
            for i in range(h - 1, j, -1):
                a -= L[j * h + i] * x[rows[i]]
            x[panel.first + j] = a
        return
    for i in range(w):
        dense[i] = x[panel.first + i] * inverse[panel.first + i]
    for i in range(w, h):
        dense[i] = x[rows[i]]
    j = w
    while j >= 4:
        j -= 4
        column, i = L + j * h, j + 4
        sum_a = sum_b = sum_c = sum_d = broadcast(0)
        while i + 4 <= h:
            known = load(dense + i)
            sum_a, sum_b = sum_a + load(column + i) * known, sum_b + load(column + h + i) * known
            sum_c, sum_d = sum_c + load(column + 2 * h + i) * known, sum_d + load(column + 3 * h + i) * known
            i += 4
        a, b, c, d = sum_lanes(sum_a), sum_lanes(sum_b), sum_lanes(sum_c), sum_lanes(sum_d)
        for i in range(i, h):
            a, b = a + column[i] * dense[i], b + column[h + i] * dense[i]
            c, d = c + column[2 * h + i] * dense[i], d + column[3 * h + i] * dense[i]
        d = dense[j + 3] - d
        c = dense[j + 2] - c - column[2 * h + j + 3] * d
        b = dense[j + 1] - b - column[h + j + 3] * d - column[h + j + 2] * c
        a = dense[j] - a - column[j + 3] * d - column[j + 2] * c - column[j + 1] * b
        dense[j], dense[j + 1], dense[j + 2], dense[j + 3] = a, b, c, d
    while j > 0:
        j -= 1
        column, i, sum_a = L + j * h, j + 1, broadcast(0)
        while i + 4 <= h:
            sum_a += load(column + i) * load(dense + i)
            i += 4
        a = sum_lanes(sum_a)
        for i in range(i, h):
            a += column[i] * dense[i]
        dense[j] -= a
    for i in range(w):
        x[panel.first + i] = dense[i]
