# From a problem to a workspace.

# Entries visited per entry, row and column before presolve stops; it keeps the time linear.
cdef long long VISITS = 15
# Enough to tell a small pivot from a badly scaled one. More would scale away the growth along a chain.
cdef int EQUILIBRATION_PASSES = 2


cdef Workspace load(data):
    cdef const int[::1] starts = data.A.indptr, indices = data.A.indices
    cdef const double[::1] values = data.A.data, cost = data.c, lower = data.lower, upper = data.upper
    cdef const double[::1] row_lower = data.row_lower, row_upper = data.row_upper
    cdef Workspace w = Workspace()
    cdef int i, j, k, m = row_lower.shape[0], n = cost.shape[0]
    w.q_starts, w.q_indices, w.q_values = data.Q.indptr, data.Q.indices, data.Q.data
    w.m, w.n, w.offset = m, n, data.offset
    w.journal = Journal()
    w.journal.rows, w.journal.columns = m, n
    w.allowance = VISITS * (values.shape[0] + m + n)
    with nogil:
        w.rows = open_lines(w, &row_lower[0], &row_upper[0], m, &w.changed[ROW])
        w.columns = open_lines(w, &lower[0], &upper[0], n, &w.changed[COLUMN])
        w.variables = <Variable*>allocate(w, n, sizeof(Variable))
        w.findings = <Findings*>allocate(w, m, sizeof(Findings))
        open_queue(w, &w.short_rows, m)
        open_queue(w, &w.fixed_columns, n)
        w.entries.reserve(2 * values.shape[0])  # room for fill, which costs nothing until it is touched
        for i in range(m):
            for k in range(starts[i], starts[i + 1]):
                if values[k] != 0:
                    add_entry(w, i, indices[k], values[k])
            if w.rows[i].size <= 1:
                push(&w.short_rows, i)
        for j in range(n):
            w.variables[j].cost = exact(cost[j])
            w.columns[j].curved = w.q_starts[j + 1] > w.q_starts[j]
            if lower[j] == upper[j]:
                push(&w.fixed_columns, j)
        measure_units(w, &starts[0], &indices[0], &values[0])
    return w


cdef Line* open_lines(
    Workspace w, const double* lower, const double* upper, int count, Queue* changed
) except NULL nogil:
    cdef Line* opened = <Line*>allocate(w, count, sizeof(Line))
    cdef int k
    open_queue(w, changed, count)
    for k in range(count):
        opened[k].head, opened[k].lower, opened[k].upper = NONE, exact(lower[k]), exact(upper[k])
        push(changed, k)
    return opened


cdef int measure_units(
    Workspace w, const int* starts, const int* indices, const double* values
) except -1 nogil:
    """Equilibrate roughly, so that pivots can be judged whatever the units of the rows and columns."""
    cdef vector[double] scale, norm
    cdef double row_norm
    cdef int i, j, k, _pass
    scale.assign(w.n, 1)
    for _pass in range(EQUILIBRATION_PASSES):
        norm.assign(w.n, 0)
        for i in range(w.m):
            row_norm = 0
            for k in range(starts[i], starts[i + 1]):
                row_norm += fabs(values[k]) * scale[indices[k]]
            if row_norm > 0:
                row_norm = (starts[i + 1] - starts[i]) / row_norm
                for k in range(starts[i], starts[i + 1]):
                    norm[indices[k]] += fabs(values[k]) * row_norm
        for j in range(w.n):
            scale[j] = w.columns[j].size / norm[j] if norm[j] > 0 else 1
    for j in range(w.n):
        w.columns[j].scale = <float>scale[j]
        w.variables[j].leverage = 1 / scale[j]
    return 0
