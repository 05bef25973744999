"""Evaluates the caller's functions in the variables, rows and units of a `ScaledProblem`."""

import numpy as np

from libc.math cimport NAN, fabs, isfinite

from centralpath.model.arrays import Csr


cdef class ScaledFunctions:
    """The caller's x is `shift + unit * x` at `columns`. Only `rows` are kept, and each is scaled."""

    cdef readonly int n, m
    cdef readonly double objective_scale
    cdef readonly object jacobian_pattern, hessian_pattern, row_scale
    cdef object evaluator
    cdef double sense
    cdef const int[::1] kept_columns, kept_rows, substituted_rows
    cdef const double[::1] shift, unit, x_lower, x_upper, scale, substituted_weights, targets
    # The caller's Jacobian, and for each pattern the positions of its entries in the caller's.
    cdef const int[::1] full_indptr, full_indices
    cdef const int[::1] jacobian_indptr, jacobian_indices, jacobian_source
    cdef const int[::1] hessian_indptr, hessian_indices, hessian_source
    # The evaluator's buffers, as arrays and as views.
    cdef object x_array, g_array, gradient_array, jacobian_array, weight_array, hessian_array
    cdef double[::1] full_x, full_g, full_gradient, full_jacobian, weights, full_hessian

    def __init__(self, data, columns, rows, substitution, shift, unit):
        J, H = data.evaluator.jacobian_pattern, data.evaluator.hessian_pattern
        self.evaluator, self.sense = data.evaluator, data.sense
        self.x_lower, self.x_upper = data.lower, data.upper
        self.n, self.m, self.kept_columns, self.kept_rows = len(columns), len(rows), columns, rows
        self.shift, self.unit, self.full_indptr, self.full_indices = shift, unit, J.indptr, J.indices
        self.substituted_rows, self.substituted_weights = substitution.rows, substitution.weights
        self.targets = substitution.targets
        self.jacobian_pattern, self.jacobian_source = submatrix(J, self.kept_rows, self.kept_columns)
        self.jacobian_indptr, self.jacobian_indices = self.jacobian_pattern[:2]
        if H is not None:
            self.hessian_pattern, self.hessian_source = submatrix(H, self.kept_columns, self.kept_columns)
            self.hessian_indptr, self.hessian_indices = self.hessian_pattern[:2]
            self.full_hessian = self.hessian_array = np.empty(H.nnz)
        self.full_x = self.x_array = np.where(data.lower == data.upper, data.lower, 0.0)
        self.full_g = self.g_array = np.empty(J.shape[0])
        self.weights = self.weight_array = np.zeros(J.shape[0])
        self.full_gradient = self.gradient_array = np.empty(J.shape[1])
        self.full_jacobian = self.jacobian_array = np.empty(J.nnz)

    def set_scales(self, double objective_scale, row_scale):
        self.objective_scale, self.row_scale, self.scale = objective_scale, row_scale, row_scale

    def restore_x(self, const double[::1] x not None):
        """The caller's variables, except those that were substituted."""
        self.load(x)
        return self.x_array.copy()

    def values(self, const double[::1] x not None, double[::1] rows not None):
        """Fill in g and return f, which is NaN if any of them is undefined."""
        cdef Py_ssize_t i, row
        cdef double substituted = 0
        cdef bint finite = True
        check_output(self.m, rows.shape[0])
        self.load(x)
        cdef double objective = self.sense * self.evaluator.values(self.x_array, self.g_array)
        for i in range(self.substituted_rows.shape[0]):
            row = self.substituted_rows[i]
            substituted += self.substituted_weights[i] * (self.full_g[row] - self.targets[i])
        for i in range(self.m):
            rows[i] = self.scale[i] * self.full_g[self.kept_rows[i]]
            finite &= isfinite(rows[i]) != 0
        objective += substituted
        return self.objective_scale * objective if finite and isfinite(objective) else NAN

    def derivatives(self, const double[::1] x not None, double[::1] gradient not None,
                    double[::1] jacobian not None):
        """Fill in the gradient and the Jacobian's entries, and return whether they are finite."""
        cdef Py_ssize_t i, j, p
        cdef double factor
        cdef bint finite = True
        check_output(self.n, gradient.shape[0])
        check_output(self.jacobian_source.shape[0], jacobian.shape[0])
        self.load(x)
        self.evaluator.derivatives(self.x_array, self.gradient_array, self.jacobian_array)
        with nogil:
            for j in range(self.substituted_rows.shape[0]):
                i, factor = self.substituted_rows[j], self.sense * self.substituted_weights[j]
                for p in range(self.full_indptr[i], self.full_indptr[i + 1]):
                    self.full_gradient[self.full_indices[p]] += factor * self.full_jacobian[p]
            factor = self.sense * self.objective_scale
            for j in range(self.n):
                gradient[j] = factor * self.unit[j] * self.full_gradient[self.kept_columns[j]]
                finite &= isfinite(gradient[j]) != 0
            for i in range(self.m):
                for p in range(self.jacobian_indptr[i], self.jacobian_indptr[i + 1]):
                    factor = self.scale[i] * self.unit[self.jacobian_indices[p]]
                    jacobian[p] = factor * self.full_jacobian[self.jacobian_source[p]]
                    finite &= isfinite(jacobian[p]) != 0
        return finite

    def hessian(self, const double[::1] x not None, double objective_weight, const double[::1] y not None,
                double[::1] entries not None):
        """Undefined entries are set to zero, which still gives a descent direction."""
        cdef Py_ssize_t i, p
        cdef double entry, weight = objective_weight * self.objective_scale
        if self.hessian_pattern is None:
            raise ValueError("the problem has no second derivatives")
        check_output(self.m, y.shape[0])
        check_output(self.hessian_source.shape[0], entries.shape[0])
        self.load(x)
        for i in range(self.substituted_rows.shape[0]):
            self.weights[self.substituted_rows[i]] = weight * self.substituted_weights[i]
        for i in range(self.m):
            self.weights[self.kept_rows[i]] = y[i] * self.scale[i]
        self.evaluator.hessian(self.x_array, self.sense * weight, self.weight_array, self.hessian_array)
        with nogil:
            for i in range(self.n):
                for p in range(self.hessian_indptr[i], self.hessian_indptr[i + 1]):
                    entry = self.full_hessian[self.hessian_source[p]]
                    entry *= self.unit[i] * self.unit[self.hessian_indices[p]]
                    entries[p] = entry if isfinite(entry) else 0

    cdef int load(self, const double[::1] x) except -1:
        cdef Py_ssize_t j, column
        cdef double value
        check_output(self.n, x.shape[0])
        for j in range(self.n):
            column, value = self.kept_columns[j], self.shift[j] + self.unit[j] * x[j]
            # Rounding must not move a point past a bound, where a function may be undefined.
            if value < self.x_lower[column] and x[j] >= (self.x_lower[column] - self.shift[j]) / self.unit[j]:
                value = self.x_lower[column]
            if value > self.x_upper[column] and x[j] <= (self.x_upper[column] - self.shift[j]) / self.unit[j]:
                value = self.x_upper[column]
            self.full_x[column] = value


def row_maxima(const int[::1] indptr, const double[::1] entries, double[::1] out):
    """The largest absolute value in each row."""
    cdef Py_ssize_t i, p
    for i in range(out.shape[0]):
        out[i] = 0
        for p in range(indptr[i], indptr[i + 1]):
            out[i] = max(out[i], fabs(entries[p]))


cdef tuple submatrix(matrix, const int[::1] rows, const int[::1] columns):
    """The pattern of these rows and columns, and the positions of its entries in the full matrix."""
    if (rows.shape[0], columns.shape[0]) == matrix.shape:
        return matrix, np.arange(matrix.nnz, dtype=np.int32)
    cdef const int[::1] indptr = matrix.indptr, indices = matrix.indices
    starts, (kept, sources) = np.zeros(rows.shape[0] + 1, np.int32), np.empty((2, matrix.nnz), np.int32)
    cdef int[::1] start = starts, index = kept, source = sources, place = np.zeros(matrix.shape[1], np.int32)
    cdef int i, p, count = 0
    for i in range(columns.shape[0]):
        place[columns[i]] = i + 1
    for i in range(rows.shape[0]):
        for p in range(indptr[rows[i]], indptr[rows[i] + 1]):
            if place[indices[p]]:
                index[count], source[count] = place[indices[p]] - 1, p
                count += 1
        start[i + 1] = count
    return Csr(starts, kept[:count], np.zeros(count), (rows.shape[0], columns.shape[0])), sources[:count]


cdef inline int check_output(Py_ssize_t needed, Py_ssize_t length) except -1:
    if length < needed:
        raise ValueError(f"the buffer has length {length}, but {needed} is needed")
