"""The primal-dual iterate for linear and convex quadratic programs, and the vector operations on it.

Let v = (x, Ax). Each finite bound of a column or an inequality row is one constraint

    sign * v[index] - bound = t >= 0,  with a multiplier z >= 0,

where sign is +1 for a lower bound and -1 for an upper. An inequality row's y is the signed sum of its z.
The residuals, which a full Newton step removes, are

    residual[:n] = A'y + (signed z) - c - Qx      residual[n:] = b - Ax on equations, 0 on other rows
    bound_residual = sign * v[index] - bound - t

Each direction also has a target for the change in the complementarity products t * z.

The entries of v are split into blocks, and the bounds are sorted by block. An operation then runs block by
block, on any number of threads, with its data in cache.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from centralpath.kkt._matrix cimport KktMatrix, sparse_dot
from centralpath.linalg._team cimport CHUNK, TaskFunction, chunk_count
from centralpath.linalg.platform cimport cloned_void


cdef class ConvexDirection:
    """`solution` is (dx, -dy), the solution of the KKT system for `rhs`."""

    cdef readonly object rhs, solution, dt, dz, target
    cdef double[::1] rhs_, solution_, dt_, dz_, target_
    cdef public double weight  # the fraction of the residuals that a full step removes
    cdef readonly double max_primal_step, max_dual_step  # the steps that reach the boundary
    cdef readonly tuple steps  # those two, but at most 1
    cdef int primal_block, dual_block

    def __init__(self, ConvexIterate point):
        self.rhs_ = self.rhs = np.zeros(point.n + point.m)
        self.solution_ = self.solution = np.zeros(point.n + point.m)
        self.dt_ = self.dt = np.zeros(point.bounds)
        self.dz_ = self.dz = np.zeros(point.bounds)
        self.target_ = self.target = np.zeros(point.bounds)
        self.weight = 1


cdef struct Block:
    # The columns, or the rows, of v from `first` to `last`, and their bounds from `begin` to `end`.
    int first
    int last
    int begin
    int end
    # Its part of the sums and maxima.
    double complementarity
    double primal_objective
    double dual_objective
    double xQx
    double primal_residual
    double dual_residual
    double primal_size
    double dual_size
    double violation
    double unscaled_primal_size
    double unscaled_dual_residual
    double unscaled_dual_size
    double primal_rate
    double dual_rate
    int primal_block
    int dual_block


@cython.final
cdef class ConvexIterate:
    cdef KktMatrix K
    cdef readonly int n, m, bounds
    cdef readonly object x, y, t, z, index, sign, bound, equation, b
    cdef readonly object Qx, Ax, signed_z, residual, bound_residual, diagonal
    cdef const double[::1] c_, b_, sign_, bound_, unit
    cdef const int[::1] index_
    cdef const unsigned char[::1] equation_
    cdef double[::1] v, y_, t_, z_, Qx_, signed_z_, residual_, bound_residual_, diagonal_
    cdef double[::1] inverse_t, inverse_z, dy_mismatch, dv
    cdef Block* blocks
    cdef int block_count
    cdef object block_memory
    # The arguments of the call that the threads are working on.
    cdef ConvexDirection d, base
    cdef double primal_step, dual_step, low, high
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
        self.list_bounds(data.lower, data.upper, data.row_lower, data.row_upper)
        v, signed_z, residual, diagonal, self.dy_mismatch, self.dv = np.zeros((6, K.n + K.m))
        self.v, self.x, self.Ax = v, v[:K.n], v[K.n:]
        self.signed_z_ = self.signed_z = signed_z
        self.residual_ = self.residual = residual
        self.diagonal_ = self.diagonal = diagonal
        self.primal_size = self.dual_size = 1
        self.y_ = self.y = np.zeros(K.m)
        self.Qx_ = self.Qx = np.zeros(K.n)
        self.t, self.z, self.bound_residual, self.inverse_t, self.inverse_z = np.ones((5, self.bounds))
        self.t_, self.z_, self.bound_residual_ = self.t, self.z, self.bound_residual

    cdef void list_bounds(
        self, const double[::1] lower, const double[::1] upper,
        const double[::1] row_lower, const double[::1] row_upper,
    ):
        cdef int b, i, side, k = 0, n = self.n, first = 0, capacity = 2 * (self.n + self.m)
        indices, signs, values = np.empty(capacity, np.int32), np.empty(capacity), np.empty(capacity)
        cdef int[::1] index = indices
        cdef double[::1] sign = signs, bound = values
        self.block_count = chunk_count(n) + chunk_count(self.m)
        self.block_memory = bytearray(self.block_count * sizeof(Block))
        self.blocks = <Block*><char*>self.block_memory
        for b in range(self.block_count):
            self.blocks[b].first, self.blocks[b].begin = first, k
            first = self.blocks[b].last = min(first + CHUNK, n if first < n else n + self.m)
            for side in range(1, -2, -2):
                for i in range(self.blocks[b].first, first):
                    index[k], sign[k] = i, side
                    if i < n:
                        bound[k] = lower[i] if side > 0 else -upper[i]
                    else:
                        bound[k] = row_lower[i - n] if side > 0 else -row_upper[i - n]
                    k += isfinite(bound[k]) and not (i >= n and self.equation_[i - n])
            self.blocks[b].end = k
        self.bounds = k
        self.index_ = self.index = indices[:k]
        self.sign_ = self.sign = signs[:k]
        self.bound_ = self.bound = values[:k]

    cdef void run(self, TaskFunction function) noexcept:
        with nogil:
            self.K.team.run_chunks(function, <void*>self, self.block_count)

    def measure(self):
        """Update the matrix products, residuals, objectives, errors and the KKT diagonal."""
        cdef double primal_size = 0, dual_size = 0, violation = 0, unscaled_primal_size = 0
        cdef double unscaled_dual_residual = 0, unscaled_dual_size = 0
        cdef const Block* block
        cdef int b
        self.run(gather_task)
        self.run(measure_task)
        self.complementarity = self.primal_objective = self.dual_objective = self.xQx = 0
        self.primal_residual = self.dual_residual = 0
        for b in range(self.block_count):
            block = &self.blocks[b]
            self.complementarity += block.complementarity
            self.primal_objective += block.primal_objective
            self.dual_objective += block.dual_objective
            self.xQx += block.xQx
            self.primal_residual = max(self.primal_residual, block.primal_residual)
            self.dual_residual = max(self.dual_residual, block.dual_residual)
            primal_size, dual_size = max(primal_size, block.primal_size), max(dual_size, block.dual_size)
            violation = max(violation, block.violation)
            unscaled_primal_size = max(unscaled_primal_size, block.unscaled_primal_size)
            unscaled_dual_residual = max(unscaled_dual_residual, block.unscaled_dual_residual)
            unscaled_dual_size = max(unscaled_dual_size, block.unscaled_dual_size)
        self.primal_objective += self.xQx / 2
        self.dual_objective -= self.xQx / 2
        self.mu = self.complementarity / max(self.bounds, 1)
        self.primal_size, self.dual_size = safe_size(primal_size), safe_size(dual_size)
        self.primal_error = violation / (1 + unscaled_primal_size)
        self.dual_error = unscaled_dual_residual / (1 + unscaled_dual_size)

    cdef void gather_multipliers(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t i, k
        invert(&self.t_[block.begin], &self.inverse_t[block.begin], block.end - block.begin)
        invert(&self.z_[block.begin], &self.inverse_z[block.begin], block.end - block.begin)
        for i in range(block.first, block.last):
            self.signed_z_[i] = self.diagonal_[i] = 0
        for k in range(block.begin, block.end):
            self.signed_z_[self.index_[k]] += self.sign_[k] * self.z_[k]
            self.diagonal_[self.index_[k]] += self.z_[k] * self.inverse_t[k]
        for i in range(max(block.first, self.n), block.last):
            if not self.equation_[i - self.n]:
                self.y_[i - self.n], self.diagonal_[i] = self.signed_z_[i], -1 / self.diagonal_[i]

    cdef void measure_block(self, Block* block) noexcept nogil:
        # Work on a copy, which stays in registers.
        cdef Block part
        memset(&part, 0, sizeof(Block))
        part.first, part.last, part.begin, part.end = block.first, block.last, block.begin, block.end
        if block.first < self.n:
            self.measure_columns(&part)
        else:
            self.measure_rows(&part)
        self.measure_bounds(&part)
        block[0] = part

    cdef inline void measure_columns(self, Block* part) noexcept nogil:
        cdef const int* neighbor = &self.K.neighbor[0]
        cdef const double* entry = &self.K.entry[0]
        cdef Py_ssize_t j
        cdef double r, term, inverse_unit, Qx, Aty
        for j in range(part.first, part.last):
            Qx = sparse_dot(neighbor, entry, self.K.start[j], self.K.split[j], &self.v[0])
            Qx = self.Qx_[j] = Qx + self.K.h_diagonal[j] * self.v[j]
            Aty = sparse_dot(neighbor, entry, self.K.split[j], self.K.start[j + 1], &self.y_[0] - self.n)
            r = self.residual_[j] = Aty + self.signed_z_[j] - self.c_[j] - Qx
            term = max(fabs(Aty), fabs(self.signed_z_[j]), fabs(self.c_[j]), fabs(Qx))
            inverse_unit = 1 / self.unit[j]
            part.dual_residual, part.dual_size = max(part.dual_residual, fabs(r)), max(part.dual_size, term)
            part.unscaled_dual_residual = max(part.unscaled_dual_residual, fabs(r) * inverse_unit)
            part.unscaled_dual_size = max(part.unscaled_dual_size, term * inverse_unit)
            part.primal_objective += self.c_[j] * self.v[j]
            part.xQx += Qx * self.v[j]

    cdef inline void measure_rows(self, Block* part) noexcept nogil:
        cdef const int* start = &self.K.start[0]
        cdef Py_ssize_t i, n = self.n
        cdef double r
        for i in range(part.first, part.last):
            self.v[i] = sparse_dot(&self.K.neighbor[0], &self.K.entry[0], start[i], start[i + 1], &self.v[0])
            r = self.residual_[i] = self.equation_[i - n] * (self.b_[i - n] - self.v[i])
            part.primal_residual = max(part.primal_residual, fabs(r))
            part.violation = max(part.violation, fabs(r) * self.unit[i])
            part.dual_objective += self.b_[i - n] * self.y_[i - n]
            part.dual_size = max(part.dual_size, fabs(self.y_[i - n]))

    cdef inline void measure_bounds(self, Block* part) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double distance
        for k in range(part.begin, part.end):
            distance = self.sign_[k] * self.v[self.index_[k]] - self.bound_[k]
            self.bound_residual_[k] = distance - self.t_[k]
            if distance < self.t_[k] * 0.5:  # ignore a residual that is small compared with its slack
                part.primal_residual = max(part.primal_residual, self.t_[k] - distance)
            part.violation = max(part.violation, -distance * self.unit[self.index_[k]])
            part.complementarity += self.t_[k] * self.z_[k]
            part.dual_objective += self.bound_[k] * self.z_[k]
        for i in range(part.first, part.last):
            part.primal_size = max(part.primal_size, fabs(self.v[i]))
            part.unscaled_primal_size = max(part.unscaled_primal_size, fabs(self.v[i]) * self.unit[i])

    def set_target(self, ConvexDirection d, double mu, ConvexDirection predictor=None, double weight=1):
        """Target t * z = mu, with the second-order term of the predictor if there is one. Also sets `rhs`."""
        self.d, self.base, self.low, d.weight = d, predictor, mu, weight
        self.run(target_task)

    cdef void target_block(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* target = &self.d.target_[0]
        cdef double mu = self.low
        if self.base is None:
            for k in range(block.begin, block.end):
                target[k] = mu - self.t_[k] * self.z_[k]
        else:
            for k in range(block.begin, block.end):
                target[k] = mu - self.t_[k] * self.z_[k] - self.base.dt_[k] * self.base.dz_[k]
        self.rhs_block(block)

    def set_centrality_target(
        self, ConvexDirection d, ConvexDirection base,
        double primal_step, double dual_step, double low, double high
    ):
        """Gondzio's corrector: adjust base's target so that these steps put each t * z in [low, high]."""
        self.d, self.base, self.primal_step, self.dual_step = d, base, primal_step, dual_step
        self.low, self.high, d.weight = low, high, base.weight
        self.run(centrality_task)

    cdef void centrality_block(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t k = block.begin
        correct_outliers(
            &self.t_[k], &self.z_[k], &self.base.dt_[k], &self.base.dz_[k], &self.base.target_[k],
            &self.d.target_[k], block.end - k, self.primal_step, self.dual_step, self.low, self.high,
        )
        self.rhs_block(block)

    def set_rhs(self, ConvexDirection d):
        """For a target and a weight that the caller has set."""
        self.d = d
        self.run(rhs_task)

    cdef void rhs_block(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double weight = self.d.weight
        cdef double* rhs = &self.d.rhs_[0]
        cdef const double* target = &self.d.target_[0]
        for i in range(block.first, block.last):
            rhs[i] = weight * self.residual_[i]
        for k in range(block.begin, block.end):
            rhs[self.index_[k]] += self.sign_[k] * self.inverse_t[k] * (
                target[k] - weight * self.z_[k] * self.bound_residual_[k]
            )
        for i in range(max(block.first, self.n), block.last):
            rhs[i] *= self.equation_[i - self.n] - self.diagonal_[i]  # an equation's diagonal is zero

    def recover_direction(self, ConvexDirection d):
        """Compute dt, dz and the steps to the boundary from the solution of the KKT system."""
        cdef double primal = 0, dual = 0
        cdef int b
        self.d = d
        self.run(recover_task)
        for b in range(self.block_count):
            if self.blocks[b].primal_rate < primal:
                primal, d.primal_block = self.blocks[b].primal_rate, self.blocks[b].primal_block
            if self.blocks[b].dual_rate < dual:
                dual, d.dual_block = self.blocks[b].dual_rate, self.blocks[b].dual_block
        d.max_primal_step = -1 / primal if primal < 0 else INFINITY
        d.max_dual_step = -1 / dual if dual < 0 else INFINITY
        d.steps = min(d.max_primal_step, 1.0), min(d.max_dual_step, 1.0)

    cdef void recover_block(self, Block* block) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double weight = self.d.weight
        cdef const double* solution = &self.d.solution_[0]
        cdef const double* target = &self.d.target_[0]
        cdef const double* dv = solution if block.first < self.n else &self.dv[0]
        cdef double* dt = &self.d.dt_[0]
        cdef double* dz = &self.d.dz_[0]
        cdef double* mismatch = &self.dy_mismatch[0]
        # Use dy rather than A dx, so that the error of the solve stays out of the dual equations.
        for i in range(max(block.first, self.n), block.last):
            self.dv[i], mismatch[i] = self.d.rhs_[i] - self.diagonal_[i] * solution[i], -solution[i]
        for k in range(block.begin, block.end):
            dt[k] = self.sign_[k] * dv[self.index_[k]] + weight * self.bound_residual_[k]
            dz[k] = (target[k] - self.z_[k] * dt[k]) * self.inverse_t[k]
        if block.first >= self.n:
            # Dividing by a tiny slack magnifies rounding, so a row's dz are corrected to add up to its dy.
            for k in range(block.begin, block.end):
                mismatch[self.index_[k]] -= self.sign_[k] * dz[k]
            for k in range(block.begin, block.end):
                i = self.index_[k]
                dz[k] -= self.sign_[k] * mismatch[i] * self.z_[k] * self.inverse_t[k] * self.diagonal_[i]
        block.primal_rate = fastest_decrease(dt, &self.inverse_t[0], block, &block.primal_block)
        block.dual_rate = fastest_decrease(dz, &self.inverse_z[0], block, &block.dual_block)

    def mu_after(self, ConvexDirection d, double primal_step, double dual_step):
        cdef double products = 0
        cdef int b
        self.d, self.primal_step, self.dual_step = d, primal_step, dual_step
        self.run(products_task)
        for b in range(self.block_count):
            products += self.blocks[b].complementarity
        return products / max(self.bounds, 1)

    cdef void products_block(self, Block* block) noexcept nogil:
        cdef Py_ssize_t k
        cdef double products = 0, primal = self.primal_step, dual = self.dual_step
        for k in range(block.begin, block.end):
            products += (self.t_[k] + primal * self.d.dt_[k]) * (self.z_[k] + dual * self.d.dz_[k])
        block.complementarity = products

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
        self.d, self.primal_step, self.dual_step = d, primal_step, dual_step
        self.run(move_task)

    cdef void move_block(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t i
        cdef double primal = self.primal_step, dual = self.dual_step
        for i in range(block.first, min(block.last, self.n)):
            self.v[i] += primal * self.d.solution_[i]
        for i in range(max(block.first, self.n), block.last):
            self.y_[i - self.n] -= dual * self.d.solution_[i]
        for i in range(block.begin, block.end):
            self.t_[i] += primal * self.d.dt_[i]
            self.z_[i] += dual * self.d.dz_[i]


cdef void gather_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).gather_multipliers(&(<ConvexIterate>point).blocks[block])


cdef void measure_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).measure_block(&(<ConvexIterate>point).blocks[block])


cdef void target_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).target_block(&(<ConvexIterate>point).blocks[block])


cdef void centrality_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).centrality_block(&(<ConvexIterate>point).blocks[block])


cdef void rhs_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).rhs_block(&(<ConvexIterate>point).blocks[block])


cdef void recover_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).recover_block(&(<ConvexIterate>point).blocks[block])


cdef void products_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).products_block(&(<ConvexIterate>point).blocks[block])


cdef void move_task(void* point, int block, int _thread) noexcept nogil:
    (<ConvexIterate>point).move_block(&(<ConvexIterate>point).blocks[block])


cdef inline double fastest_decrease(
    const double* change, const double* inverse, const Block* block, int* position
) noexcept nogil:
    """The most negative relative change, or zero."""
    cdef int k
    cdef double rate = 0
    for k in range(block.begin, block.end):
        if change[k] * inverse[k] < rate:
            rate, position[0] = change[k] * inverse[k], k
    return rate


cdef inline double safe_size(double size) noexcept nogil:
    """Clip a norm so that products and quotients of two norms neither underflow nor overflow."""
    return min(max(size, 1e-100), 1e100) if size > 0 else 1


cdef cloned_void invert(const double* values, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = 1 / values[k]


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
