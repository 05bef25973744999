"""The iterate of the barrier method, and the vector operations on it.

    v = (x, s)   the variables, then a slack for each row; an equation's slack is its right-hand side
    c = g(x) - s
    gap = sign * (v[index] - bound) > 0 for each finite bound, with the multiplier z > 0

The barrier problem is

    minimise  objective_weight * f - mu * sum(log gap)   subject to  c = dual_regularization * y.

Normally the weight is 1 and the regularisation is 0. In feasibility restoration the weight is 0 and the
regularisation is positive.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, log

# To save logarithms, gaps are multiplied together until the product leaves this range.
cdef double PRODUCT_RANGE = 1e100
cdef double MIN_GAP = 1e-100


@cython.final
cdef class PrimalPoint:
    """Primal values, with the violation `theta` (the 1-norm of c) and the barrier objective `phi`."""

    cdef double[::1] _v, _g, _c, _gap
    cdef readonly object v, x, g, c, gap
    cdef readonly double objective, theta, squares, max_residual, barrier

    def __init__(self, int n, int m, int bounds):
        self._v = self.v = np.zeros(n + m)
        self._g = self.g = np.zeros(m)
        self._c = self.c = np.zeros(m)
        self._gap = self.gap = np.zeros(bounds)
        self.x = self.v[:n]

    cpdef double phi(self, double mu):
        return self.objective + mu * self.barrier


@cython.final
cdef class BarrierDirection:
    cdef double[::1] _rhs, _solution, _allowed, _dv, dz, target, _gradient
    cdef readonly object rhs, solution, allowed, dv, barrier_gradient
    cdef readonly double max_primal_step, max_dual_step  # the longest steps that keep gaps and z positive
    cdef readonly double slope, relative_size

    def __init__(self, BarrierIterate iterate):
        size = iterate.n + iterate.m
        self._rhs = self.rhs = np.zeros(size)
        self._solution = self.solution = np.zeros(size)
        self._allowed = self.allowed = np.zeros(size)
        self._dv = self.dv = np.zeros(size)
        self._gradient = self.barrier_gradient = np.zeros(size)
        self.dz, self.target = np.zeros(iterate.bounds), np.zeros(iterate.bounds)


@cython.final
cdef class BarrierIterate:
    cdef readonly int n, m, bounds
    cdef readonly PrimalPoint point, trial
    cdef readonly object y, z, index, sign, inequality, gradient, jacobian, diagonal, sigma
    cdef public double objective_weight, dual_regularization, slack_reset_fraction
    cdef double multiplier_safeguard, max_unscaled_multiplier
    # Set by `measure`. The errors are relative and in the caller's units. The residual is in scaled units.
    cdef readonly double primal_error, dual_error, gap_error, dual_residual, mean_product, x_norm
    cdef double dual_size, min_product, max_product, multiplier_scale, objective_unit
    cdef const int[::1] _index, row_start, column
    cdef const unsigned char[::1] _inequality
    cdef const double[::1] _sign, damping, row_unit
    cdef double[::1] bound, lower, upper
    cdef double[::1] _y, _z, _gradient, _jacobian, _diagonal, Jty, work
    cdef double[::1] _sigma  # the diagonal z / gap, plus the Hessian shift

    def __init__(self, problem, lower, upper, settings):
        self.multiplier_safeguard = settings.multiplier_safeguard
        self.max_unscaled_multiplier = settings.max_unscaled_multiplier
        self.n, self.m = n, m = problem.n, problem.m
        is_variable = lower < upper
        has_lower, has_upper = np.isfinite(lower) & is_variable, np.isfinite(upper) & is_variable
        below, above = has_lower.nonzero()[0], has_upper.nonzero()[0]
        self.bounds = len(below) + len(above)
        self._index = self.index = np.concatenate([below, above]).astype(np.int32)
        self._sign = self.sign = np.ones(self.bounds)
        self.sign[len(below):] = -1
        self.lower, self.upper, self.bound = lower, upper, np.concatenate([lower[below], upper[above]])
        self.damping = settings.damping * (has_lower != has_upper)[self.index]
        self._inequality = self.inequality = is_variable[n:]
        self.row_start, self.column = problem.jacobian_pattern.indptr, problem.jacobian_pattern.indices
        self.row_unit, self.objective_unit = problem.row_unit, problem.objective_unit
        self.point, self.trial = PrimalPoint(n, m, self.bounds), PrimalPoint(n, m, self.bounds)
        self._y = self.y = np.zeros(m)
        self._z = self.z = np.ones(self.bounds)
        self._gradient = self.gradient = np.zeros(n)
        self._jacobian = self.jacobian = np.zeros(self.column.shape[0])
        self._diagonal = self.diagonal = np.zeros(n + m)
        self._sigma = self.sigma = np.zeros(n + m)
        self.Jty, self.work = np.zeros(n + m), np.zeros(n + m)
        self.objective_weight, self.dual_regularization, self.slack_reset_fraction = 1, 0, 1

    def move_trial(self, BarrierDirection d, double step):
        cdef Py_ssize_t i
        cdef double* v = &self.trial._v[0]
        for i in range(self.n + self.m):
            v[i] = min(max(self.point._v[i] + step * d._dv[i], self.lower[i]), self.upper[i])

    def complete_trial(self, double objective):
        """Compute c, the gaps and the merit values of the trial point from its v and g."""
        cdef PrimalPoint p = self.trial
        cdef double theta = 0, squares = 0, largest = 0, product = 1, barrier = 0, gap, g, s
        cdef Py_ssize_t i, k, n = self.n
        with nogil:
            for i in range(self.m):
                g, s = p._g[i], p._v[n + i]
                # Reset the slack to the row's value if that keeps enough of its distance from the bounds.
                # Otherwise the curvature of inactive rows would count as infeasibility.
                if min(g - self.lower[n + i], self.upper[n + i] - g) > self.slack_reset_fraction * min(
                    s - self.lower[n + i], self.upper[n + i] - s
                ):
                    s = p._v[n + i] = g
                p._c[i] = g - s
                theta += fabs(g - s)
                squares += (g - s) * (g - s)
                largest = max(largest, fabs(g - s))
            for k in range(self.bounds):
                gap = self._sign[k] * (p._v[self._index[k]] - self.bound[k])
                gap = p._gap[k] = max(gap, DBL_EPSILON * fabs(self.bound[k]), MIN_GAP)
                barrier += self.damping[k] * gap
                product *= gap
                if not 1 / PRODUCT_RANGE < product < PRODUCT_RANGE:
                    barrier, product = barrier - log(product), 1
        p.objective, p.barrier = objective, barrier - log(product)
        p.theta, p.squares, p.max_residual = theta, squares, largest

    def narrow_bounds(self, const double[::1] amounts):
        """Move the bounds of each entry of v inwards. The trial point is the current one, moved with them."""
        cdef Py_ssize_t i, k
        cdef double* v = &self.trial._v[0]
        for i in range(self.n + self.m):
            v[i] = self.point._v[i]
            if min(v[i] - self.lower[i], self.upper[i] - v[i]) < 2 * amounts[i]:
                v[i] += amounts[i] if v[i] - self.lower[i] < self.upper[i] - v[i] else -amounts[i]
            self.lower[i] += amounts[i]
            self.upper[i] -= amounts[i]
        for k in range(self.bounds):
            self.bound[k] += self._sign[k] * amounts[self._index[k]]

    def swap(self):
        self.point, self.trial = self.trial, self.point

    def move_multipliers(self, BarrierDirection d, double y_step, double z_step, double mu):
        cdef Py_ssize_t i, k
        cdef double central
        for i in range(self.m):
            self._y[i] += y_step * d._solution[self.n + i]
        for k in range(self.bounds):
            central = mu / self.point._gap[k]
            self._z[k] = min(
                max(self._z[k] + z_step * d.dz[k], central * (1 / self.multiplier_safeguard)),
                central * self.multiplier_safeguard,
            )

    def signed_z(self):
        """The signed sum of z at each entry of v."""
        cdef Py_ssize_t k
        result = np.zeros(self.n + self.m)
        cdef double[::1] total = result
        for k in range(self.bounds):
            total[self._index[k]] += self._sign[k] * self._z[k]
        return result

    def measure(self):
        """Compute the optimality errors. The derivatives must be those of the current point."""
        cdef PrimalPoint p = self.point
        cdef double* Jty = &self.Jty[0]
        cdef double* residual = &self.work[0]
        cdef double primal = 0, dual = 0, slack_dual = 0, size = 0, x_norm = 0, multipliers = 0
        cdef double products = 0, smallest = INFINITY, largest = 0, excess = 0, product, y
        cdef Py_ssize_t i, k, n = self.n
        with nogil:
            for i in range(n):
                Jty[i] = 0
            for i in range(self.m):
                y = self._y[i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    Jty[self.column[k]] += y * self._jacobian[k]
                Jty[n + i] = residual[n + i] = -y if self._inequality[i] else 0
                primal = max(primal, fabs(p._c[i]) / (self.row_unit[i] + fabs(p._g[i])))
                multipliers += fabs(y)
            for i in range(n):
                residual[i] = self.objective_weight * self._gradient[i] + Jty[i]
                size = max(size, fabs(self.objective_weight * self._gradient[i]), fabs(Jty[i]))
                x_norm = max(x_norm, fabs(p._v[i]))
            for k in range(self.bounds):
                residual[self._index[k]] -= self._sign[k] * self._z[k]
                product = self._z[k] * p._gap[k]
                excess = max(excess, product - 4 * DBL_EPSILON * fabs(self.bound[k]) * self._z[k])
                products += product
                smallest, largest = min(smallest, product), max(largest, product)
                multipliers += self._z[k]
            for i in range(n):
                dual = max(dual, fabs(residual[i]))
            for i in range(n, n + self.m):
                slack_dual = max(slack_dual, fabs(residual[i]))
        self.dual_size, self.x_norm = self.objective_unit + size, x_norm
        self.dual_residual = max(dual, slack_dual) if isfinite(multipliers) else INFINITY
        self.primal_error, self.dual_error = primal, dual / self.dual_size
        self.gap_error = excess / (self.objective_unit + fabs(p.objective))
        self.mean_product = products / max(self.bounds, 1)
        self.min_product, self.max_product = smallest, largest
        multipliers /= max(self.m + self.bounds, 1)
        self.multiplier_scale = max(1, multipliers / self.max_unscaled_multiplier)

    def barrier_error(self, double mu):
        """The error in stationarity and complementarity of the barrier problem for mu."""
        cdef double spread = max(self.max_product - mu, mu - self.min_product) if self.bounds else 0
        return max(self.dual_residual, spread) / self.multiplier_scale

    cdef inline double unit(self, Py_ssize_t i) noexcept nogil:
        return max(1.0, fabs(self.point._v[i])) if self.objective_weight == 0 and i < self.n else 1.0

    def shift_units(self):
        """The Hessian shift penalises steps in these units, which in restoration are the sizes of x.

        Otherwise the shift that one small variable needs would hold back all the large ones.
        """
        cdef double[::1] units = np.empty(self.n + self.m)
        cdef Py_ssize_t i
        for i in range(self.n + self.m):
            units[i] = self.unit(i)
        return np.asarray(units)

    def set_diagonal(self, double shift, double dual_shift):
        cdef Py_ssize_t i, k, n = self.n
        cdef double* sigma = &self._sigma[0]
        with nogil:
            for i in range(n + self.m):
                sigma[i] = shift / self.unit(i) ** 2
            for k in range(self.bounds):
                sigma[self._index[k]] += self._z[k] / self.point._gap[k]
            for i in range(n):
                self._diagonal[i] = sigma[i]
            for i in range(self.m):
                self._diagonal[n + i] = -self.dual_regularization - (
                    1 / sigma[n + i] if self._inequality[i] else dual_shift
                )

    def set_target(self, BarrierDirection d, double mu, BarrierDirection predictor=None):
        """Target gap * z = mu, with the second-order term of the predictor if there is one."""
        cdef Py_ssize_t i, k
        for i in range(self.n):
            d._gradient[i] = self.objective_weight * self._gradient[i]
        for i in range(self.n, self.n + self.m):
            d._gradient[i] = 0
        for k in range(self.bounds):
            d.target[k] = mu
        if predictor is not None:
            for k in range(self.bounds):
                d.target[k] -= (
                    predictor.max_primal_step * predictor.max_dual_step
                    * self._sign[k] * predictor._dv[self._index[k]] * predictor.dz[k]
                )
        for k in range(self.bounds):
            d._gradient[self._index[k]] += self._sign[k] * (
                mu * self.damping[k] - d.target[k] / self.point._gap[k]
            )

    def set_rhs(self, BarrierDirection d, const double[::1] c, double dual_allowed, double primal_allowed):
        """Set the right-hand side for the constraint residual c, and the error allowed in each equation."""
        cdef Py_ssize_t i, n = self.n
        cdef double rounding = 1000 * DBL_EPSILON
        for i in range(n):
            d._rhs[i] = -d._gradient[i] - self.Jty[i]
            d._allowed[i] = dual_allowed + rounding * fabs(d._rhs[i])
        for i in range(self.m):
            d._rhs[n + i] = self.dual_regularization * self._y[i] - c[i]
            if self._inequality[i]:
                d._rhs[n + i] -= (d._gradient[n + i] - self._y[i]) / self._sigma[n + i]
            d._allowed[n + i] = primal_allowed + rounding * fabs(d._rhs[n + i])

    def recover_direction(self, BarrierDirection d, const double[::1] c, double mu, double fraction):
        """Compute the rest of the direction from dx and dy. Returns whether it is finite."""
        cdef PrimalPoint p = self.point
        cdef Py_ssize_t i, k, n = self.n
        cdef double slope = 0, size = 0, primal = fraction, dual = fraction, change, dy, inverse
        cdef double nan_if_infinite = 0
        with nogil:
            for i in range(n):
                d._dv[i] = d._solution[i]
                slope += self.objective_weight * self._gradient[i] * d._dv[i]
            for i in range(self.m):
                dy = d._solution[n + i]
                nan_if_infinite += 0 * dy
                if not self._inequality[i]:
                    change = 0
                elif self._sigma[n + i] > 1:  # use the better conditioned of the slack's two equations
                    change = (dy + self._y[i] - d._gradient[n + i]) / self._sigma[n + i]
                else:
                    change = c[i] - self.dual_regularization * (self._y[i] + dy)
                    for k in range(self.row_start[i], self.row_start[i + 1]):
                        change += self._jacobian[k] * d._dv[self.column[k]]
                d._dv[n + i] = change
            for i in range(n + self.m):
                if fabs(d._dv[i]) > size * (1 + fabs(p._v[i])):
                    size = fabs(d._dv[i]) / (1 + fabs(p._v[i]))
            if self.dual_regularization:
                for i in range(n + self.m):
                    slope += self.Jty[i] * d._dv[i]
            for k in range(self.bounds):
                change, inverse = self._sign[k] * d._dv[self._index[k]], 1 / p._gap[k]
                d.dz[k] = (d.target[k] - self._z[k] * change) * inverse - self._z[k]
                slope += mu * (self.damping[k] - inverse) * change
                primal = max(primal, -change * inverse)
                if -d.dz[k] > dual * self._z[k]:
                    dual = -d.dz[k] / self._z[k]
        d.slope, d.relative_size = slope, size
        d.max_primal_step, d.max_dual_step = fraction / primal, fraction / dual
        return isfinite(slope + nan_if_infinite)

    def mean_product_after(self, BarrierDirection d):
        """The mean complementarity product after the longest steps along a direction."""
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.bounds):
            total += (self.point._gap[k] + d.max_primal_step * self._sign[k] * d._dv[self._index[k]]) * (
                self._z[k] + d.max_dual_step * d.dz[k]
            )
        return total / max(self.bounds, 1)
