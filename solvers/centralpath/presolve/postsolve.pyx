# distutils: language = c++
"""Postsolve: recovers a solution of the original problem from one of the reduced problem.

Steps are undone in reverse order. None tests whether a value is at a bound, since an interior point never is
exactly: primal recovery reads no multipliers, and dual recovery uses only their signs. A ray is recovered as
a primal solution with all finite bounds set to zero, and a Farkas certificate as a dual solution with a zero
objective.
"""

import numpy as np

from libc.math cimport INFINITY, isfinite


cdef class PostsolveStack:
    def primal(self, const double[::1] reduced, bint is_ray):
        """The original problem's x, or its ray."""
        full = np.zeros(self.columns)
        cdef double[::1] x = full
        cdef size_t k
        check_length("x", reduced, self.kept_columns.size())
        with nogil:
            for k in range(self.kept_columns.size()):
                x[self.kept_columns[k]] = reduced[k]
            for k in reversed(range(self.steps.size())):
                undo_primal(&self.steps[k], self.terms.data() + self.steps[k].first_term, &x[0], is_ray)
        return full

    def dual(self, const double[::1] reduced_y, const double[::1] reduced_z, const double[::1] x):
        """The original problem's y and z at its solution x, or its Farkas certificate if x is None."""
        full_y, full_z = np.zeros(self.rows), np.zeros(self.columns)
        cdef double[::1] y = full_y, z = full_z
        cdef const double* point = NULL
        cdef size_t k
        check_length("y", reduced_y, self.kept_rows.size())
        check_length("z", reduced_z, self.kept_columns.size())
        if x is not None:
            check_length("x", x, self.columns)
            point = &x[0]
        with nogil:
            for k in range(self.kept_rows.size()):
                y[self.kept_rows[k]] = with_sign(reduced_y[k], self.row_sides[k])
            for k in range(self.kept_columns.size()):
                z[self.kept_columns[k]] = with_sign(reduced_z[k], self.column_sides[k])
            for k in reversed(range(self.steps.size())):
                undo_dual(&self.steps[k], self.terms.data() + self.steps[k].first_term, point, &y[0], &z[0])
        return full_y, full_z


cdef int check_length(str name, const double[::1] given, Py_ssize_t length) except -1:
    if given.shape[0] != length:
        raise ValueError(f"{name} has {given.shape[0]} entries, but {length} are needed")
    return 0


cdef inline double dot(const StepTerm* terms, int count, const double* values) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += terms[k].value * values[terms[k].index]
    return total


cdef inline double with_sign(double multiplier, int sides) noexcept nogil:
    """The multiplier if its sign belongs to one of these sides, and otherwise zero."""
    return clamp(multiplier, -INFINITY if sides & UPPER else 0, INFINITY if sides & LOWER else 0)


cdef inline double bound(double value, bint is_ray) noexcept nogil:
    return 0 if is_ray and isfinite(value) else value


cdef inline double project(double start, double ratio, double lower, double upper) noexcept nogil:
    """The t nearest to start with lower <= ratio * t <= upper."""
    if ratio > 0:
        return clamp(start, lower / ratio, upper / ratio)
    return clamp(start, upper / ratio, lower / ratio)


cdef void undo_primal(const StackStep* step, const StepTerm* terms, double* x, bint is_ray) noexcept nogil:
    cdef int j = step.index
    cdef double lower = bound(step.lower, is_ray), upper = bound(step.upper, is_ray)
    cdef double other_lower = bound(step.other_lower, is_ray), other_upper = bound(step.other_upper, is_ray)
    cdef double rest, other
    # All feasible values give the same duality gap. The one nearest zero has the least rounding error.
    if step.kind == FIXED_COLUMN:
        x[j] = lower
    elif step.kind == SLACK_COLUMN:
        rest = dot(terms, step.terms, x)
        x[j] = clamp(project(x[j], step.ratio, other_lower - rest, other_upper - rest), lower, upper)
    elif step.kind == PARALLEL_COLUMN:
        other = clamp(project(0, step.ratio, x[j] - upper, x[j] - lower), other_lower, other_upper)
        x[step.other] = other
        x[j] = clamp(x[j] - step.ratio * other, lower, upper)


cdef void undo_dual(
    const StackStep* step, const StepTerm* terms, const double* x, double* y, double* z
) noexcept nogil:
    cdef double gradient = 0 if x == NULL else step.cost
    if step.kind == FIXED_COLUMN:
        if x != NULL:
            gradient += dot(terms + step.terms, step.hessian_terms, x)
        z[step.index] = with_sign(gradient - dot(terms, step.terms, y), step.sides)
    elif step.kind == SINGLETON_ROW:
        transfer_multiplier(step, &z[step.index], y)
    elif step.kind == PARALLEL_ROW:
        transfer_multiplier(step, &y[step.index], y)
    elif step.kind == FORCING_ROW:
        undo_forcing(step, terms, y, z)
    elif step.kind == SLACK_COLUMN:
        z[step.index] = -step.ratio * y[step.other]
        y[step.other] += gradient / step.ratio
    elif step.kind == ROW_OPERATION:
        y[step.index] -= dot(terms, step.terms, y)
    elif step.kind == PARALLEL_COLUMN:
        z[step.other] = step.ratio * z[step.index]


cdef inline void transfer_multiplier(const StackStep* step, double* multiplier, double* y) noexcept nogil:
    """Move a multiplier to the removed row, if that row supplied the bound that it belongs to."""
    if step.sides & (LOWER if multiplier[0] > 0 else UPPER):
        y[step.other] = multiplier[0] / step.ratio
        multiplier[0] = 0


cdef void undo_forcing(const StackStep* step, const StepTerm* terms, double* y, double* z) noexcept nogil:
    """Give the row the smallest multiplier that gives each column's multiplier the right sign."""
    cdef double sign = 1 if step.sides == LOWER else -1, size = 0
    cdef int k, j
    for k in range(step.terms):
        size = max(size, sign * z[terms[k].index] / terms[k].value)
    y[step.index] = sign * size
    for k in range(step.terms):
        j = terms[k].index
        z[j] = with_sign(z[j] - sign * size * terms[k].value, UPPER if sign * terms[k].value > 0 else LOWER)
