"""The vector work of the barrier method.

    v = (x, s)   the variables, then a slack for each row; an equation's slack is its right-hand side
    c = g(x) - s
    gap = sign * (v[node] - bound) > 0 for each finite bound, with the multiplier z > 0

The barrier problem is to minimise `weight * f - mu * sum(log gap)` with `c = softness * y`. Softness is
zero except in feasibility restoration, where the weight is.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, log

# A variable with one bound would drift off along the barrier; this times mu pulls it back.
cdef double DAMPING = 1e-5
# z stays within this factor of mu / gap, which the convergence proof needs.
cdef double MULTIPLIER_SPREAD = 1e10
# Gaps are multiplied together until the product leaves this range, to save most of the logarithms.
cdef double PRODUCT_RANGE = 1e100
cdef double LEAST_GAP = 1e-100
# Errors of the barrier problem are relative to the multipliers once their mean passes this.
cdef double LARGE_MULTIPLIER = 100


@cython.final
cdef class Point:
    """Primal values, and what the line search needs to know of them."""

    cdef double[::1] _v, _g, _c, _gap
    cdef readonly object v, x, g, c, gap
    cdef readonly double objective, theta, squares, largest_residual, barrier

    def __init__(self, int n, int m, int bounds):
        self._v = self.v = np.zeros(n + m)
        self._g = self.g = np.zeros(m)
        self._c = self.c = np.zeros(m)
        self._gap = self.gap = np.zeros(bounds)
        self.x = self.v[:n]

    cpdef double phi(self, double mu):
        return self.objective + mu * self.barrier


@cython.final
cdef class Direction:
    cdef double[::1] _rhs, _solution, _allowed, dv, dz, target, pull
    cdef readonly object rhs, solution, allowed
    cdef readonly double primal_limit, dual_limit  # the longest steps that keep gaps and z positive
    cdef readonly double slope, relative_size

    def __init__(self, Iterate iterate):
        size = iterate.n + iterate.m
        self._rhs = self.rhs = np.zeros(size)
        self._solution = self.solution = np.zeros(size)
        self._allowed = self.allowed = np.zeros(size)
        self.dv, self.pull = np.zeros(size), np.zeros(size)
        self.dz, self.target = np.zeros(iterate.bounds), np.zeros(iterate.bounds)


@cython.final
cdef class Iterate:
    cdef readonly int n, m, bounds
    cdef readonly Point point, trial
    cdef readonly object y, z, node, sign, inequality, gradient, jacobian, diagonal
    cdef public double weight, softness
    cdef public double reset_share
    # Set by `measure`. The errors are relative and in the caller's units; the residual is ours.
    cdef readonly double primal_error, dual_error, gap_error, dual_residual, mean_product, largest_x
    cdef double dual_size, least_product, largest_product, multiplier_scale, objective_scale
    cdef const int[::1] _node, row_start, column
    cdef const unsigned char[::1] _inequality
    cdef const double[::1] _sign, bound, damping, row_scale, lower, upper
    cdef double[::1] _y, _z, _gradient, _jacobian, _diagonal, row_force, stiffness, work

    def __init__(self, problem, lower, upper):
        self.n, self.m = n, m = problem.n, problem.m
        moves = lower < upper
        has_lower, has_upper = np.isfinite(lower) & moves, np.isfinite(upper) & moves
        below, above = has_lower.nonzero()[0], has_upper.nonzero()[0]
        self.bounds = len(below) + len(above)
        self._node = self.node = np.concatenate([below, above]).astype(np.int32)
        self._sign = self.sign = np.ones(self.bounds)
        self.sign[len(below):] = -1
        self.lower, self.upper, self.bound = lower, upper, np.concatenate([lower[below], upper[above]])
        self.damping = DAMPING * (has_lower != has_upper)[self.node]
        self._inequality = self.inequality = moves[n:]
        self.row_start, self.column = problem.jacobian_pattern.indptr, problem.jacobian_pattern.indices
        self.row_scale, self.objective_scale = problem.row_scale, problem.objective_scale
        self.point, self.trial = Point(n, m, self.bounds), Point(n, m, self.bounds)
        self._y = self.y = np.zeros(m)
        self._z = self.z = np.ones(self.bounds)
        self._gradient = self.gradient = np.zeros(n)
        self._jacobian = self.jacobian = np.zeros(self.column.shape[0])
        self._diagonal = self.diagonal = np.zeros(n + m)
        self.row_force, self.stiffness, self.work = np.zeros(n + m), np.zeros(n + m), np.zeros(n + m)
        self.weight, self.softness, self.reset_share = 1, 0, 1

    def move_trial(self, Direction d, double step):
        cdef Py_ssize_t i
        cdef double* v = &self.trial._v[0]
        for i in range(self.n + self.m):
            v[i] = min(max(self.point._v[i] + step * d.dv[i], self.lower[i]), self.upper[i])

    def assess_trial(self, double objective):
        """Complete the trial point, whose v and g are set."""
        cdef Point p = self.trial
        cdef double theta = 0, squares = 0, largest = 0, product = 1, barrier = 0, gap, g, s
        cdef Py_ssize_t i, k, n = self.n
        with nogil:
            for i in range(self.m):
                g, s = p._g[i], p._v[n + i]
                # A slack takes its row's value if that keeps a share of its distance from the bounds.
                # Otherwise the curvature of rows that are far from binding would count as infeasibility.
                if min(g - self.lower[n + i], self.upper[n + i] - g) > self.reset_share * min(
                    s - self.lower[n + i], self.upper[n + i] - s
                ):
                    s = p._v[n + i] = g
                p._c[i] = g - s
                theta += fabs(g - s)
                squares += (g - s) * (g - s)
                largest = max(largest, fabs(g - s))
            for k in range(self.bounds):
                gap = self._sign[k] * (p._v[self._node[k]] - self.bound[k])
                gap = p._gap[k] = max(gap, DBL_EPSILON * fabs(self.bound[k]), LEAST_GAP)
                barrier += self.damping[k] * gap
                product *= gap
                if not 1 / PRODUCT_RANGE < product < PRODUCT_RANGE:
                    barrier, product = barrier - log(product), 1
        p.objective, p.barrier = objective, barrier - log(product)
        p.theta, p.squares, p.largest_residual = theta, squares, largest

    def swap(self):
        self.point, self.trial = self.trial, self.point

    def move_multipliers(self, Direction d, double y_step, double z_step, double mu):
        cdef Py_ssize_t i, k
        cdef double central
        for i in range(self.m):
            self._y[i] += y_step * d._solution[self.n + i]
        for k in range(self.bounds):
            central = mu / self.point._gap[k]
            self._z[k] = min(
                max(self._z[k] + z_step * d.dz[k], central * (1 / MULTIPLIER_SPREAD)),
                central * MULTIPLIER_SPREAD,
            )

    def bound_forces(self):
        """The signed sum of z at each entry of v."""
        cdef Py_ssize_t k
        forces = np.zeros(self.n + self.m)
        cdef double[::1] total = forces
        for k in range(self.bounds):
            total[self._node[k]] += self._sign[k] * self._z[k]
        return forces

    def measure(self):
        """The errors of the current point, whose derivatives are set."""
        cdef Point p = self.point
        cdef double* force = &self.row_force[0]
        cdef double* residual = &self.work[0]
        cdef double primal = 0, dual = 0, slack_dual = 0, size = 0, largest_x = 0, multipliers = 0
        cdef double products = 0, least = INFINITY, most = 0, removable = 0, product, y
        cdef Py_ssize_t i, k, n = self.n
        with nogil:
            for i in range(n):
                force[i] = 0
            for i in range(self.m):
                y = self._y[i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    force[self.column[k]] += y * self._jacobian[k]
                force[n + i] = residual[n + i] = -y if self._inequality[i] else 0
                primal = max(primal, fabs(p._c[i]) / (self.row_scale[i] + fabs(p._g[i])))
                multipliers += fabs(y)
            for i in range(n):
                residual[i] = self.weight * self._gradient[i] + force[i]
                size = max(size, fabs(self.weight * self._gradient[i]), fabs(force[i]))
                largest_x = max(largest_x, fabs(p._v[i]))
            for k in range(self.bounds):
                residual[self._node[k]] -= self._sign[k] * self._z[k]
                product = self._z[k] * p._gap[k]
                removable = max(removable, product - 4 * DBL_EPSILON * fabs(self.bound[k]) * self._z[k])
                products += product
                least, most = min(least, product), max(most, product)
                multipliers += self._z[k]
            for i in range(n):
                dual = max(dual, fabs(residual[i]))
            for i in range(n, n + self.m):
                slack_dual = max(slack_dual, fabs(residual[i]))
        self.dual_size, self.largest_x = self.objective_scale + size, largest_x
        self.dual_residual = max(dual, slack_dual) if isfinite(multipliers) else INFINITY
        self.primal_error, self.dual_error = primal, dual / self.dual_size
        self.gap_error = removable / (self.objective_scale + fabs(p.objective))
        self.mean_product = products / max(self.bounds, 1)
        self.least_product, self.largest_product = least, most
        self.multiplier_scale = max(1, multipliers / max(self.m + self.bounds, 1) / LARGE_MULTIPLIER)

    def centring_error(self, double mu):
        """How far the point is from stationary and central for this mu."""
        cdef double spread = max(self.largest_product - mu, mu - self.least_product) if self.bounds else 0
        return max(self.dual_residual, spread) / self.multiplier_scale

    def write_diagonal(self, double shift, double row_shift):
        cdef Py_ssize_t i, k, n = self.n
        cdef double* stiffness = &self.stiffness[0]
        with nogil:
            for i in range(n + self.m):
                stiffness[i] = shift
            for k in range(self.bounds):
                stiffness[self._node[k]] += self._z[k] / self.point._gap[k]
            for i in range(n):
                self._diagonal[i] = stiffness[i]
            for i in range(self.m):
                self._diagonal[n + i] = -self.softness - (
                    1 / stiffness[n + i] if self._inequality[i] else row_shift
                )

    def aim(self, Direction d, double mu, Direction predictor=None):
        """Aim each product of gap and z at mu, less the second-order term of a predictor."""
        cdef Py_ssize_t i, k
        for i in range(self.n):
            d.pull[i] = self.weight * self._gradient[i]
        for i in range(self.n, self.n + self.m):
            d.pull[i] = 0
        for k in range(self.bounds):
            d.target[k] = mu
        if predictor is not None:
            for k in range(self.bounds):
                d.target[k] -= (
                    predictor.primal_limit * predictor.dual_limit
                    * self._sign[k] * predictor.dv[self._node[k]] * predictor.dz[k]
                )
        for k in range(self.bounds):
            d.pull[self._node[k]] += self._sign[k] * (mu * self.damping[k] - d.target[k] / self.point._gap[k])

    def write_rhs(self, Direction d, const double[::1] c, double dual_allowed, double primal_allowed):
        """The right-hand side for removing the residual c, and how exactly it must be met."""
        cdef Py_ssize_t i, n = self.n
        cdef double rounding = 1000 * DBL_EPSILON
        for i in range(n):
            d._rhs[i] = -d.pull[i] - self.row_force[i]
            d._allowed[i] = dual_allowed + rounding * fabs(d._rhs[i])
        for i in range(self.m):
            d._rhs[n + i] = self.softness * self._y[i] - c[i]
            if self._inequality[i]:
                d._rhs[n + i] -= (d.pull[n + i] - self._y[i]) / self.stiffness[n + i]
            d._allowed[n + i] = primal_allowed + rounding * fabs(d._rhs[n + i])

    def complete(self, Direction d, const double[::1] c, double mu, double fraction):
        """From the solution for x and y, the rest of the direction. Returns whether it is finite."""
        cdef Point p = self.point
        cdef Py_ssize_t i, k, n = self.n
        cdef double slope = 0, size = 0, primal = fraction, dual = fraction, change, dy, inverse, poison = 0
        with nogil:
            for i in range(n):
                d.dv[i] = d._solution[i]
                slope += self.weight * self._gradient[i] * d.dv[i]
            for i in range(self.m):
                dy = d._solution[n + i]
                poison += 0 * dy
                if not self._inequality[i]:
                    change = 0
                elif self.stiffness[n + i] > 1:  # of the two equations for a slack, the better conditioned
                    change = (dy + self._y[i] - d.pull[n + i]) / self.stiffness[n + i]
                else:
                    change = c[i] - self.softness * (self._y[i] + dy)
                    for k in range(self.row_start[i], self.row_start[i + 1]):
                        change += self._jacobian[k] * d.dv[self.column[k]]
                d.dv[n + i] = change
            for i in range(n + self.m):
                if fabs(d.dv[i]) > size * (1 + fabs(p._v[i])):
                    size = fabs(d.dv[i]) / (1 + fabs(p._v[i]))
            if self.softness:
                for i in range(n + self.m):
                    slope += self.row_force[i] * d.dv[i]
            for k in range(self.bounds):
                change, inverse = self._sign[k] * d.dv[self._node[k]], 1 / p._gap[k]
                d.dz[k] = (d.target[k] - self._z[k] * change) * inverse - self._z[k]
                slope += mu * (self.damping[k] - inverse) * change
                primal = max(primal, -change * inverse)
                if -d.dz[k] > dual * self._z[k]:
                    dual = -d.dz[k] / self._z[k]
        d.slope, d.relative_size = slope, size
        d.primal_limit, d.dual_limit = fraction / primal, fraction / dual
        return isfinite(slope + poison)

    def mean_product_after(self, Direction d):
        """At the longest steps along a direction."""
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.bounds):
            total += (self.point._gap[k] + d.primal_limit * self._sign[k] * d.dv[self._node[k]]) * (
                self._z[k] + d.dual_limit * d.dz[k]
            )
        return total / max(self.bounds, 1)
