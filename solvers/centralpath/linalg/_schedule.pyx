"""Splits an elimination tree into tasks for threads, in the same way for any number of them."""

import numpy as np

cdef enum:
    LEVELS = 5
# A node is on the first level whose limit is at least its subtree's fraction of all the work.
cdef double[LEVELS] LEVEL_LIMITS = [1.0 / 128, 1.0 / 32, 1.0 / 8, 0.6, 2]


cdef class TreeSchedule:
    """A task holds whole subtrees of its level. It depends only on tasks of lower levels."""

    def __init__(self, const int[::1] parent, const double[::1] work, double min_work):
        """The tree is postordered. Less work than `min_work` is not worth a task."""
        cdef int count = parent.shape[0], k, level, done = 0
        cdef double total = 0, pending
        cdef double[::1] subtree = np.array(work)
        cdef unsigned char[::1] level_of = np.zeros(count, np.uint8)
        for k in range(count):
            total += work[k]
        if total < 4 * min_work:
            min_work = total + 1
        else:
            for k in range(count):
                if parent[k] >= 0:
                    subtree[parent[k]] += subtree[k]
                while subtree[k] > max(LEVEL_LIMITS[level_of[k]] * total, min_work):
                    level_of[k] += 1
        cdef double target = max(LEVEL_LIMITS[0] * total, min_work)
        cdef int capacity = <int>(total / target) + LEVELS + 2
        self.nodes, self.task_of = np.empty(count, np.int32), np.empty(count, np.int32)
        self.task_start, self.task_work = np.zeros(capacity, np.int32), np.zeros(capacity)
        self.level_start = np.zeros(LEVELS + 1, np.int32)
        for level in range(LEVELS):
            pending = 0
            for k in range(count if done < count else 0):
                if level_of[k] != level:
                    continue
                self.nodes[done], self.task_of[k] = k, self.tasks
                done, pending = done + 1, pending + work[k]
                if pending >= target and (parent[k] < 0 or level_of[parent[k]] != level):
                    self.task_work[self.tasks], self.task_start[self.tasks + 1] = pending, done
                    self.tasks, pending = self.tasks + 1, 0
            if done > self.task_start[self.tasks]:
                self.task_work[self.tasks], self.task_start[self.tasks + 1] = pending, done
                self.tasks += 1
            if self.tasks > self.level_start[self.levels]:
                self.levels += 1
                self.level_start[self.levels] = self.tasks

    def speedup(self, int threads):
        """The most that this many threads can gain, since a level takes as long as its longest task."""
        work = np.split(np.asarray(self.task_work)[:self.tasks], self.level_start[1:self.levels])
        return float(sum(map(np.sum, work)) / sum([max(each.max(), each.sum() / threads) for each in work]))
