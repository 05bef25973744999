"""The layout of a supernodal factor: its dense panels, which panel updates which, and tasks for threads."""

import numpy as np

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t

# A subtree becomes one task if it is at most this fraction of a thread's work, which keeps the load even.
cdef double MAX_TASK_FRACTION = 0.1
# Handing work to another thread costs about as much as this many multiplications in the tile kernel.
cdef double MIN_TASK_WORK = 2e5
# The costs of visiting an update and of scattering an entry, in the same unit.
cdef double UPDATE_WORK = 200, SCATTER_WORK = 8
# A panel's updates are split if they are this fraction of all the work, and this many for each partial sum.
cdef double MIN_SPLIT_FRACTION = 0.02, MIN_UPDATES_PER_SUM = 100
# Clearing and adding one entry of a partial sum costs this much. In all, that is limited to a fraction.
cdef double COPY_WORK = 40, MAX_COPY_FRACTION = 0.3


cdef inline int panel_count(int width, int height) noexcept nogil:
    """Narrow panels let threads overlap within a small supernode. Wide ones are faster in a large one."""
    cdef int size = max(width, height - width)
    cdef int max_width = 64 if size <= 512 else 128 if size <= 2048 else 256
    return (width + max_width - 1) // max_width


cdef class Panels:
    def __init__(self, analysis):
        cdef int supernodes = len(analysis.parent)
        self.memory = []
        self.size = len(analysis.order)
        row_start, height = np.empty(supernodes + 1, np.int64), np.empty(supernodes, np.int32)
        self.find_rows(analysis, row_start, height)
        self.split_panels(analysis, row_start, height)
        self.list_updates()
        self.split_updates()

    cdef void* allocate(self, int64_t count, size_t size) except NULL:
        block = PyBytes_FromStringAndSize(NULL, (count + 1) * size)  # not initialised
        self.memory.append(block)
        return <char*>block

    cdef void find_rows(self, analysis, int64_t[::1] row_start, int[::1] height):
        """Row i belongs to every supernode on the tree paths from its earlier neighbours to its own."""
        cdef const int[::1] indptr = analysis.graph.indptr, indices = analysis.graph.indices
        cdef const int[::1] order = analysis.order, first = analysis.first_column
        cdef const int[::1] parent = analysis.parent, max_rows = analysis.max_rows
        cdef int[::1] owner = np.empty(self.size, np.int32), seen = np.empty(parent.shape[0], np.int32)
        cdef int s, own, i, p
        row_start[0] = 0
        for s in range(parent.shape[0]):
            row_start[s + 1] = row_start[s] + max_rows[s]
        self.rows = <int*>self.allocate(row_start[parent.shape[0]], sizeof(int))
        with nogil:
            for s in range(parent.shape[0]):
                height[s], seen[s] = first[s + 1] - first[s], -1
                for i in range(first[s], first[s + 1]):
                    owner[order[i]] = s
                    self.rows[row_start[s] + i - first[s]] = i
            for i in range(self.size):
                own = owner[order[i]]
                for p in range(indptr[order[i]], indptr[order[i] + 1]):
                    s = owner[indices[p]]
                    while s < own and seen[s] != i:
                        seen[s] = i
                        self.rows[row_start[s] + height[s]] = i
                        height[s] += 1
                        s = parent[s]

    cdef void split_panels(self, analysis, const int64_t[::1] row_start, const int[::1] height):
        cdef const int[::1] first = analysis.first_column, parent = analysis.parent
        cdef int[::1] first_panel = np.empty(first.shape[0], np.int32)
        cdef int s, k, width, pieces, done
        cdef Panel* panel
        first_panel[0] = 0
        for s in range(parent.shape[0]):
            first_panel[s + 1] = first_panel[s] + panel_count(first[s + 1] - first[s], height[s])
        self.count = first_panel[parent.shape[0]]
        self.panels = <Panel*>self.allocate(self.count, sizeof(Panel))
        self.parent = np.empty(self.count, np.int32)
        for s in range(parent.shape[0]):
            width, done = first[s + 1] - first[s], 0
            for k in range(first_panel[s], first_panel[s + 1]):
                panel, pieces = &self.panels[k], first_panel[s + 1] - k
                panel.first, panel.height = first[s] + done, height[s] - done
                panel.width = width - done if pieces == 1 else ((width - done) // pieces + 7) // 8 * 8
                panel.row_start, panel.value_start = row_start[s] + done, self.entries
                self.parent[k] = k + 1 if pieces > 1 else first_panel[parent[s]] if parent[s] >= 0 else -1
                self.entries += <int64_t>panel.width * panel.height
                self.max_height = max(self.max_height, panel.height)
                self.max_width = max(self.max_width, panel.width)
                done += panel.width

    cdef void list_updates(self):
        cdef int[::1] owner = np.empty(self.size, np.int32)
        cdef int k, i, start, target, end
        cdef const int* rows
        cdef int64_t* cursor = <int64_t*>self.allocate(self.count + 2, sizeof(int64_t))
        self.update_start = cursor
        with nogil:
            for k in range(self.count + 2):
                cursor[k] = 0
            for k in range(self.count):
                for i in range(self.panels[k].width):
                    owner[self.panels[k].first + i] = k
            for k in range(self.count):
                rows = self.rows + self.panels[k].row_start
                for i in range(self.panels[k].width, self.panels[k].height):
                    cursor[owner[rows[i]] + 2] += owner[rows[i]] != owner[rows[i - 1]]
            for k in range(self.count):
                cursor[k + 2] += cursor[k + 1]
        self.updates = <Update*>self.allocate(cursor[self.count + 1], sizeof(Update))
        with nogil:
            for k in range(self.count):
                rows, i = self.rows + self.panels[k].row_start, self.panels[k].width
                while i < self.panels[k].height:
                    start, target = i, owner[rows[i]]
                    end = self.panels[target].first + self.panels[target].width
                    while i < self.panels[k].height and rows[i] < end:
                        i += 1
                    self.updates[cursor[target + 1]] = Update(k, start, i - start)
                    cursor[target + 1] += 1

    cdef void split_updates(self):
        """Nearly every panel updates that of the linking columns, which is too much for one thread."""
        cdef double total = 0, area
        cdef int k, piece
        cdef int64_t u, count, first, last
        cdef Panel* panel
        cdef const Panel* source
        self.work = np.empty(self.count)
        for k in range(self.count):
            panel = &self.panels[k]
            panel.first_sum = -1
            self.work[k] = <double>panel.height * panel.width * (panel.width + SCATTER_WORK)
            for u in range(self.update_start[k], self.update_start[k + 1]):
                source = &self.panels[self.updates[u].source]
                area = <double>(source.height - self.updates[u].start) * self.updates[u].count
                self.work[k] += UPDATE_WORK + area * (source.width + SCATTER_WORK)
            total += self.work[k]
        count = min(<int64_t>(PARTIAL_SUMS / MIN_SPLIT_FRACTION), self.update_start[self.count])
        self.sums = <PartialSum*>self.allocate(count, sizeof(PartialSum))
        for k in range(self.count):
            panel, u = &self.panels[k], self.update_start[k]
            area, count = <double>panel.height * panel.width, self.update_start[k + 1] - u
            if count < PARTIAL_SUMS * MIN_UPDATES_PER_SUM or self.work[k] <= MIN_SPLIT_FRACTION * total:
                continue
            if COPY_WORK * PARTIAL_SUMS * area > MAX_COPY_FRACTION * self.work[k]:
                continue
            panel.first_sum = self.sum_count
            for piece in range(PARTIAL_SUMS):
                first, last = u + count * piece // PARTIAL_SUMS, u + count * (piece + 1) // PARTIAL_SUMS
                self.sums[self.sum_count] = PartialSum(k, first, last, self.entries)
                self.sum_count += 1
                self.entries += <int64_t>(panel.height + 1) * panel.width

    def tasks(self, int threads):
        """Ranges of panels in dependency order: whole subtrees first, then the top of the tree."""
        cdef double[::1] subtree = np.array(self.work)
        cdef double total = np.sum(self.work), work = 0
        cdef int k, piece, begin = 0
        cdef bint top, unfinished
        cdef double limit = max(MAX_TASK_FRACTION * total / threads, MIN_TASK_WORK)
        for k in range(self.count):
            if self.panels[k].first_sum >= 0:
                subtree[k] += limit  # which puts it in the top
            if self.parent[k] >= 0:
                subtree[self.parent[k]] += subtree[k]
        subtrees, tops = [], []
        for k in range(self.count):
            top = subtree[k] > limit
            work += self.work[k]
            if self.panels[k].first_sum >= 0:
                tops += [(self.panels[k].first_sum + piece, -1) for piece in range(PARTIAL_SUMS)]
            if k + 1 < self.count and (subtree[k + 1] > limit) == top and self.panels[k + 1].first_sum < 0:
                if top and work < MIN_TASK_WORK:
                    continue
                unfinished = self.parent[k] >= 0 and subtree[self.parent[k]] <= limit
                if not top and (work < limit / 2 or unfinished):
                    continue
            (tops if top else subtrees).append((begin, k + 1))
            begin, work = k + 1, 0
        return np.array(subtrees + tops, np.int32).reshape(-1, 2)

    def critical_path(self):
        """The longest chain of dependent work as a fraction of all, if updates start once they are ready."""
        cdef double[::1] finish = np.zeros(self.count)
        cdef double time, longest = 0, per_update, dense
        cdef int k
        cdef int64_t u
        cdef const Panel* panel
        for k in range(self.count):
            panel, time = &self.panels[k], 0
            dense = <double>panel.height * panel.width * (panel.width + SCATTER_WORK)
            per_update = (self.work[k] - dense) / max(self.update_start[k + 1] - self.update_start[k], 1)
            per_update /= PARTIAL_SUMS if panel.first_sum >= 0 else 1
            for u in range(self.update_start[k], self.update_start[k + 1]):
                time = max(time, finish[self.updates[u].source]) + per_update
            finish[k] = time + dense
            longest = max(longest, finish[k])
        return longest / np.sum(self.work)
