"""The primal-dual iterate for linear and convex quadratic programs, and the vector operations on it.

Let v = (x, Ax). Each finite bound of a column or an inequality row is one constraint

    sign * v[index] - bound = t >= 0,  with a multiplier z >= 0,

where sign is +1 for a lower bound and -1 for an upper. An inequality row's y is the signed sum of its z.
The residuals, which a full Newton step removes, are

    residual[:n] = A'y + (signed z) - c - Qx      residual[n:] = b - Ax on equations, 0 on other rows
    bound_residual = sign * v[index] - bound - t

Each direction also has a target for the change in the complementarity products t * z.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite

from centralpath.kkt._matrix cimport KktMatrix
from centralpath.linalg.platform cimport cloned_void


cdef class ConvexDirection:
    """`solution` is (dx, -dy), the solution of the KKT system for `rhs`."""

    cdef readonly object rhs, solution, dt, dz, target
    cdef double[::1] rhs_, solution_, dt_, dz_, target_
    cdef public double weight  # the fraction of the residuals that a full step removes
    cdef readonly double max_primal_step, max_dual_step  # the steps that reach the boundary
    cdef int primal_block, dual_block

    def __init__(self, ConvexIterate point):
        self.rhs_ = self.rhs = np.zeros(point.n + point.m)
        self.solution_ = self.solution = np.zeros(point.n + point.m)
        self.dt_ = self.dt = np.zeros(point.bounds)
        self.dz_ = self.dz = np.zeros(point.bounds)
        self.target_ = self.target = np.zeros(point.bounds)
        self.weight = 1


cdef class ConvexIterate:
    cdef KktMatrix K
    cdef readonly int n, m, bounds
    cdef readonly object x, y, t, z, index, sign, bound, equation, b
    cdef readonly object Qx, Aty, Ax, signed_z, residual, bound_residual, diagonal
    cdef const double[::1] c_, b_, sign_, bound_, unit
    cdef const int[::1] index_
    cdef const unsigned char[::1] equation_
    cdef double[::1] v, y_, t_, z_, Qx_, Aty_, signed_z_, residual_, bound_residual_, diagonal_
    cdef double[::1] inverse_t, inverse_z, dy_mismatch, dv
    cdef int[::1] inequalities
    cdef int column_bounds  # the number of bounds on columns, which come before those on rows
    cdef readonly double primal_objective, dual_objective, xQx, complementarity, mu
    # Infinity norms, in the scaled problem.
    cdef readonly double primal_residual, dual_residual, primal_size, dual_size
    # Relative errors in the caller's units.
    cdef readonly double primal_error, dual_error

    def __init__(self, data, KktMatrix K, const double[::1] unit):
        """In the caller's units, v is `v * unit` and the multipliers are `z / unit`."""
        self.K, self.n, self.m, self.c_, self.unit = K, K.n, K.m, data.c, unit
        self.equation_ = self.equation = data.row_lower == data.row_upper
        self.b_ = self.b = np.where(self.equation, data.row_lower, 0.0)
        self.inequalities = np.flatnonzero(~self.equation).astype(np.int32)
        self.list_bounds(data.lower, data.upper, data.row_lower, data.row_upper)
        v, signed_z, residual, diagonal, self.dy_mismatch, self.dv = np.zeros((6, K.n + K.m))
        self.v, self.x, self.Ax = v, v[:K.n], v[K.n:]
        self.signed_z_ = self.signed_z = signed_z
        self.residual_ = self.residual = residual
        self.diagonal_ = self.diagonal = diagonal
        self.primal_size = self.dual_size = 1
        self.y_ = self.y = np.zeros(K.m)
        self.Qx_ = self.Qx = np.zeros(K.n)
        self.Aty_ = self.Aty = np.zeros(K.n)
        self.t, self.z, self.bound_residual, self.inverse_t, self.inverse_z = np.ones((5, self.bounds))
        self.t_, self.z_, self.bound_residual_ = self.t, self.z, self.bound_residual

    cdef void list_bounds(
        self, const double[::1] lower, const double[::1] upper,
        const double[::1] row_lower, const double[::1] row_upper,
    ):
        cdef int i, side, k = 0, n = self.n, capacity = 2 * (self.n + self.m)
        indices, signs, values = np.empty(capacity, np.int32), np.empty(capacity), np.empty(capacity)
        cdef int[::1] index = indices
        cdef double[::1] sign = signs, bound = values
        for side in range(1, -2, -2):
            for i in range(n):
                index[k], sign[k], bound[k] = i, side, lower[i] if side > 0 else -upper[i]
                k += isfinite(bound[k]) != 0
        self.column_bounds = k
        for side in range(1, -2, -2):
            for i in range(self.m):
                index[k], sign[k], bound[k] = n + i, side, row_lower[i] if side > 0 else -row_upper[i]
                k += isfinite(bound[k]) and not self.equation_[i]
        self.bounds = k
        self.index_ = self.index = indices[:k]
        self.sign_ = self.sign = signs[:k]
        self.bound_ = self.bound = values[:k]

    def measure(self):
        """Update the matrix products, residuals, objectives, errors and the KKT diagonal."""
        with nogil:
            self.gather_multipliers()
            self.K.products(&self.v[0], &self.y_[0], &self.Qx_[0], &self.Aty_[0], &self.v[self.n])
            self.measure_primal()
            self.measure_dual()

    cdef void gather_multipliers(self) noexcept nogil:
        cdef Py_ssize_t i, k
        invert(&self.t_[0], &self.inverse_t[0], self.bounds)
        invert(&self.z_[0], &self.inverse_z[0], self.bounds)
        for i in range(self.n + self.m):
            self.signed_z_[i] = self.diagonal_[i] = 0
        for k in range(self.bounds):
            self.signed_z_[self.index_[k]] += self.sign_[k] * self.z_[k]
            self.diagonal_[self.index_[k]] += self.z_[k] * self.inverse_t[k]
        for k in range(self.inequalities.shape[0]):
            i = self.inequalities[k]
            self.y_[i] = self.signed_z_[self.n + i]
            self.diagonal_[self.n + i] = -1 / self.diagonal_[self.n + i]

    cdef void measure_primal(self) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n
        cdef double distance, largest = 0, violation = 0, size = 0, unscaled_size = 0
        cdef double products = 0, dual_objective = 0
        for k in range(self.bounds):
            distance = self.sign_[k] * self.v[self.index_[k]] - self.bound_[k]
            self.bound_residual_[k] = distance - self.t_[k]
            if distance < self.t_[k] * 0.5:  # ignore a residual that is small compared with its slack
                largest = max(largest, self.t_[k] - distance)
            violation = max(violation, -distance * self.unit[self.index_[k]])
            products += self.t_[k] * self.z_[k]
            dual_objective += self.bound_[k] * self.z_[k]
        for i in range(self.m):
            distance = self.residual_[n + i] = self.equation_[i] * (self.b_[i] - self.v[n + i])
            largest = max(largest, fabs(distance))
            violation = max(violation, fabs(distance) * self.unit[n + i])
            dual_objective += self.b_[i] * self.y_[i]
        for i in range(n + self.m):
            size = max(size, fabs(self.v[i]))
            unscaled_size = max(unscaled_size, fabs(self.v[i]) * self.unit[i])
        self.primal_residual, self.primal_size = largest, safe_size(size)
        self.primal_error = violation / (1 + unscaled_size)
        self.complementarity, self.mu = products, products / max(self.bounds, 1)
        self.dual_objective = dual_objective

    cdef void measure_dual(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double r, term, inverse_unit, linear = 0, xQx = 0
        cdef double largest = 0, size = 0, unscaled_largest = 0, unscaled_size = 0
        for j in range(self.n):
            r = self.residual_[j] = self.Aty_[j] + self.signed_z_[j] - self.c_[j] - self.Qx_[j]
            term = max(fabs(self.Aty_[j]), fabs(self.signed_z_[j]), fabs(self.c_[j]), fabs(self.Qx_[j]))
            inverse_unit = 1 / self.unit[j]
            largest, unscaled_largest = max(largest, fabs(r)), max(unscaled_largest, fabs(r) * inverse_unit)
            size, unscaled_size = max(size, term), max(unscaled_size, term * inverse_unit)
            linear += self.c_[j] * self.v[j]
            xQx += self.Qx_[j] * self.v[j]
        for j in range(self.m):
            size = max(size, fabs(self.y_[j]))
        self.dual_residual, self.dual_size = largest, safe_size(size)
        self.dual_error = unscaled_largest / (1 + unscaled_size)
        self.xQx, self.primal_objective = xQx, linear + xQx / 2
        self.dual_objective -= xQx / 2

    def set_target(self, ConvexDirection d, double mu, ConvexDirection predictor=None):
        """Target t * z = mu, with the second-order term of the predictor if there is one."""
        cdef Py_ssize_t k
        d.weight = 1
        if predictor is None:
            for k in range(self.bounds):
                d.target_[k] = mu - self.t_[k] * self.z_[k]
        else:
            for k in range(self.bounds):
                d.target_[k] = mu - self.t_[k] * self.z_[k] - predictor.dt_[k] * predictor.dz_[k]

    def set_centrality_target(
        self, ConvexDirection d, ConvexDirection base,
        double primal_step, double dual_step, double low, double high
    ):
        """Gondzio's corrector: adjust base's target so that these steps put each t * z in [low, high]."""
        correct_outliers(
            &self.t_[0], &self.z_[0], &base.dt_[0], &base.dz_[0], &base.target_[0], &d.target_[0],
            self.bounds, primal_step, dual_step, low, high,
        )
        d.weight = base.weight

    def set_rhs(self, ConvexDirection d):
        cdef Py_ssize_t i, k
        cdef double weight = d.weight
        cdef double* rhs = &d.rhs_[0]
        with nogil:
            for i in range(self.n + self.m):
                rhs[i] = weight * self.residual_[i]
            for k in range(self.bounds):
                rhs[self.index_[k]] += self.sign_[k] * self.inverse_t[k] * (
                    d.target_[k] - weight * self.z_[k] * self.bound_residual_[k]
                )
            for k in range(self.inequalities.shape[0]):
                i = self.n + self.inequalities[k]
                rhs[i] *= -self.diagonal_[i]

    def recover_direction(self, ConvexDirection d):
        """Compute dt, dz and the steps to the boundary from the solution of the KKT system."""
        cdef Py_ssize_t i, k
        cdef double dt, dz, weight = d.weight, primal = 0, dual = 0
        cdef double* dv = &self.dv[0]
        cdef double* mismatch = &self.dy_mismatch[0]
        with nogil:
            for i in range(self.n):
                dv[i] = d.solution_[i]
            # Use dy rather than A dx, so that the error of the solve stays out of the dual equations.
            for k in range(self.inequalities.shape[0]):
                i = self.n + self.inequalities[k]
                dv[i] = d.rhs_[i] - self.diagonal_[i] * d.solution_[i]
                mismatch[i] = -d.solution_[i]
            for k in range(self.bounds):
                dt = d.dt_[k] = self.sign_[k] * dv[self.index_[k]] + weight * self.bound_residual_[k]
                dz = d.dz_[k] = (d.target_[k] - self.z_[k] * dt) * self.inverse_t[k]
                if dt * self.inverse_t[k] < primal:
                    primal, d.primal_block = dt * self.inverse_t[k], k
                if k >= self.column_bounds:
                    mismatch[self.index_[k]] -= self.sign_[k] * dz
            # Dividing by a tiny slack magnifies rounding, so a row's dz are corrected to add up to its dy.
            for k in range(self.column_bounds, self.bounds):
                i = self.index_[k]
                d.dz_[k] -= self.sign_[k] * mismatch[i] * self.z_[k] * self.inverse_t[k] * self.diagonal_[i]
            for k in range(self.bounds):
                if d.dz_[k] * self.inverse_z[k] < dual:
                    dual, d.dual_block = d.dz_[k] * self.inverse_z[k], k
        d.max_primal_step = -1 / primal if primal < 0 else INFINITY
        d.max_dual_step = -1 / dual if dual < 0 else INFINITY

    def mu_after(self, ConvexDirection d, double primal_step, double dual_step):
        return products_after(
            &self.t_[0], &self.z_[0], &d.dt_[0], &d.dz_[0], self.bounds, primal_step, dual_step
        ) / max(self.bounds, 1)

    def blocking_products(self, ConvexDirection d, double primal_step, double dual_step):
        """For the blocking slack and the blocking multiplier: its value times its partner's new value."""
        cdef int p = d.primal_block, q = d.dual_block
        if self.bounds == 0:
            return 0.0, 0.0
        return (
            self.t_[p] * (self.z_[p] + dual_step * d.dz_[p]),
            self.z_[q] * (self.t_[q] + primal_step * d.dt_[q]),
        )

    def move(self, ConvexDirection d, double primal_step, double dual_step):
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                self.v[i] += primal_step * d.solution_[i]
            for i in range(self.m):
                self.y_[i] -= dual_step * d.solution_[self.n + i]
            for i in range(self.bounds):
                self.t_[i] += primal_step * d.dt_[i]
                self.z_[i] += dual_step * d.dz_[i]


cdef inline double safe_size(double size) noexcept nogil:
    """Clip a norm so that products and quotients of two norms neither underflow nor overflow."""
    return min(max(size, 1e-100), 1e100) if size > 0 else 1


cdef cloned_void invert(const double* values, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = 1 / values[k]


cdef double products_after(
    const double* t, const double* z, const double* dt, const double* dz, Py_ssize_t count,
    double primal_step, double dual_step,
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double products = 0
    for k in range(count):
        products += (t[k] + primal_step * dt[k]) * (z[k] + dual_step * dz[k])
    return products


cdef cloned_void correct_outliers(
    const double* t, const double* z, const double* dt, const double* dz, const double* base, double* target,
    Py_ssize_t count, double primal_step, double dual_step, double low, double high,
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double product
    for k in range(count):
        product = (t[k] + primal_step * dt[k]) * (z[k] + dual_step * dz[k])
        # Reduce a very large product by at most `high`, so that it does not dominate the direction.
        target[k] = base[k] + max(min(max(product, low), high) - product, -high)
