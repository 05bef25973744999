from libcpp.vector cimport vector


cdef enum:
    # Sets of sides.
    LOWER = 1
    UPPER = 2
    BOTH = 3


cdef enum Kind:
    # Column `index` was fixed at `lower`. `sides` are the bounds that its multiplier may price. The terms
    # are its column of A, then `curved_terms` entries of Q.
    FIXED_COLUMN
    # Row `other`, which was `ratio` times column `index`, gave the column's bounds on `sides`.
    SINGLETON_ROW
    # Row `other`, which was `ratio` times row `index`, gave that row's bounds on `sides`.
    PARALLEL_ROW
    # Row `index`, with these terms, could meet its bound on `sides` only with every column at a bound.
    FORCING_ROW
    # Column `index`, with coefficient `ratio`, became the slack of row `other`. The terms are the rest of it.
    SLACK_COLUMN
    # Equation `index` was subtracted from the rows in the terms, with these factors.
    ROW_OPERATION
    # Column `other`, which was `ratio` times column `index`, was merged into it.
    PARALLEL_COLUMN


cdef struct Term:
    int index
    double value


cdef struct Step:
    Kind kind
    int index, other, sides
    int terms, curved_terms
    size_t first_term
    double ratio, cost
    double lower, upper  # of `index` just before the step
    double other_lower, other_upper


cdef class Journal:
    cdef vector[Step] steps
    cdef vector[Term] terms
    cdef vector[int] kept_rows, kept_columns
    cdef vector[char] row_sides, column_sides  # the finite bounds of what was kept
    cdef int rows, columns


cdef inline Step* begin_step(Journal journal, Kind kind, int index, int other) except NULL nogil:
    """Append a step. The pointer is good until the next one."""
    journal.steps.resize(journal.steps.size() + 1)
    cdef Step* step = &journal.steps.back()
    step.kind, step.index, step.other, step.first_term = kind, index, other, journal.terms.size()
    return step


cdef inline int add_term(Journal journal, int index, double value) except -1 nogil:
    cdef Term term
    term.index, term.value = index, value
    journal.terms.push_back(term)
    return 0


cdef inline double clamp(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value
