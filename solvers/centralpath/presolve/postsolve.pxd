from libcpp.vector cimport vector


cdef enum:
    # Sets of sides (bounds) of a row or a column.
    LOWER = 1
    UPPER = 2
    BOTH = 3


cdef enum StepKind:
    # Column `index` was fixed at `lower`. Its multiplier may belong only to the bounds in `sides`. The
    # terms are its column of A, followed by `hessian_terms` entries of Q.
    FIXED_COLUMN
    # Row `other`, which was `ratio` times column `index`, supplied the column's bounds on `sides`.
    SINGLETON_ROW
    # Row `other`, which was `ratio` times row `index`, supplied that row's bounds on `sides`.
    PARALLEL_ROW
    # Row `index`, with these terms, could meet its bound on `sides` only with every column at a bound.
    FORCING_ROW
    # Column `index`, with coefficient `ratio`, became the slack of row `other`. The terms are the row's
    # other entries.
    SLACK_COLUMN
    # Equation `index` was subtracted from the rows in the terms, with these factors.
    ROW_OPERATION
    # Column `other`, which was `ratio` times column `index`, was merged into it.
    PARALLEL_COLUMN


cdef struct StepTerm:
    int index
    double value


cdef struct StackStep:
    StepKind kind
    int index, other, sides
    int terms, hessian_terms
    size_t first_term
    double ratio, cost
    double lower, upper  # of `index` just before the step
    double other_lower, other_upper


cdef class PostsolveStack:
    cdef vector[StackStep] steps
    cdef vector[StepTerm] terms
    cdef vector[int] kept_rows, kept_columns
    cdef vector[char] row_sides, column_sides  # the finite bounds of the rows and columns that were kept
    cdef int rows, columns


cdef inline StackStep* begin_step(
    PostsolveStack stack, StepKind kind, int index, int other
) except NULL nogil:
    """Append a step. The pointer is valid until the next step is appended."""
    stack.steps.resize(stack.steps.size() + 1)
    cdef StackStep* step = &stack.steps.back()
    step.kind, step.index, step.other, step.first_term = kind, index, other, stack.terms.size()
    return step


cdef inline int add_term(PostsolveStack stack, int index, double value) except -1 nogil:
    stack.terms.push_back(StepTerm(index, value))


cdef inline double clamp(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value
