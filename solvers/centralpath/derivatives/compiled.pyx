# distutils: language = c++
"""Evaluates an expression graph and its derivatives, from its tape and its derivative plans."""

cimport cython
from libc.string cimport memcmp, memcpy, memset
from libcpp.vector cimport vector

from centralpath.derivatives cimport rules
from centralpath.derivatives.gradients cimport GradientPlan
from centralpath.derivatives.hessians cimport HessianPlan
from centralpath.derivatives.tape cimport Tape

import numpy as np

from centralpath.derivatives.tape import record
from centralpath.model.arrays import Csr

# These limits apply to the Jacobian and the Hessian separately. Each corresponds to about 2 GB.
# A power flow of 80,000 buses needs about 20 million products and 3 million entries.
MAX_PRODUCTS = 200_000_000
MAX_ENTRIES = 100_000_000

cdef enum CacheLevel:  # what has been computed at the latest point
    NOTHING
    VALUES
    GRADIENTS


@cython.final
cdef class GraphEvaluator:
    """An `Evaluator` of an expression graph. Calls at the same point reuse earlier results."""

    cdef Tape tape
    cdef GradientPlan gradients
    cdef HessianPlan hessians
    cdef int m, n
    cdef CacheLevel cached
    cdef vector[double] value, adjoint, d, h
    cdef readonly object jacobian_pattern
    cdef object planned_hessian

    def __init__(self, graph):
        self.tape = record(graph)
        self.gradients = GradientPlan(self.tape, MAX_PRODUCTS, MAX_ENTRIES)
        self.m, self.n = self.tape.outputs.size() - 1, self.tape.variables
        with nogil:
            self.value.resize(self.tape.op.size())
            self.d.reserve(self.gradients.target.size())
            self.d.resize(self.gradients.first_edge, 1)
            self.d.insert(self.d.end(), self.tape.weight.begin(), self.tape.weight.end())
            self.d.resize(self.gradients.target.size())
        self.jacobian_pattern = _pattern(self.gradients.row_starts, self.gradients.columns, self.m, self.n)

    @property
    def hessian_pattern(self):
        """Planned on first use, since checking a solution needs no second derivatives."""
        if self.hessians is None:
            plan = <HessianPlan>HessianPlan(self.gradients, MAX_PRODUCTS, MAX_ENTRIES)
            self.adjoint.resize(self.tape.op.size())
            self.h.resize(plan.slot_count)
            self.planned_hessian = _pattern(plan.row_starts, plan.columns, self.n, self.n)
            self.hessians = plan
        return self.planned_hessian

    @property
    def products(self):
        """The number of products in the plans made so far."""
        return self.gradients.products.size() + (0 if self.hessians is None else self.hessians.product_count)

    def values(self, const double[::1] x not None, double[::1] rows not None):
        cdef int k
        _check_length("x", x.shape[0], self.n)
        _check_length("rows", rows.shape[0], self.m)
        with nogil:
            self.evaluate_at(&x[0], VALUES)
            for k in range(self.m):
                rows[k] = self.value[self.tape.outputs[k]]
        return self.value[self.tape.outputs[self.m]]

    def derivatives(self, const double[::1] x not None, double[::1] gradient not None,
                    double[::1] jacobian not None):
        cdef const int* slots = self.gradients.slots.data()
        cdef int k, entries = self.gradients.row_starts[self.m]
        _check_length("x", x.shape[0], self.n)
        _check_length("gradient", gradient.shape[0], self.n)
        _check_length("jacobian", jacobian.shape[0], entries)
        with nogil:
            self.evaluate_at(&x[0], GRADIENTS)
            for k in range(entries):
                jacobian[k] = self.d[slots[k]]
            memset(&gradient[0], 0, self.n * sizeof(double))
            for k in range(entries, self.gradients.row_starts[self.m + 1]):
                gradient[self.gradients.columns[k]] = self.d[slots[k]]

    def hessian(self, const double[::1] x not None, double objective_weight,
                const double[::1] row_weights not None, double[::1] entries not None):
        cdef int k
        _check_length("x", x.shape[0], self.n)
        _check_length("row_weights", row_weights.shape[0], self.m)
        _check_length("entries", entries.shape[0], len(self.hessian_pattern.indices))
        with nogil:
            self.evaluate_at(&x[0], GRADIENTS)
            memset(self.adjoint.data(), 0, self.adjoint.size() * sizeof(double))
            for k in range(self.m):
                self.adjoint[self.tape.outputs[k]] += row_weights[k]
            self.adjoint[self.tape.outputs[self.m]] += objective_weight
            self.compute_hessian_weights()
            self.hessians.run(self.d.data(), self.h.data(), &entries[0])

    cdef void evaluate_at(self, const double* x, CacheLevel wanted) noexcept nogil:
        if self.cached == NOTHING or memcmp(x, self.value.data(), self.n * sizeof(double)):
            memcpy(self.value.data(), x, self.n * sizeof(double))
            self.compute_values()
            self.cached = VALUES
        if self.cached < wanted:
            self.compute_partials()
            self.gradients.run(self.d.data())
            self.cached = GRADIENTS

    cdef void compute_values(self) noexcept nogil:
        cdef const unsigned char* op = self.tape.op.data()
        cdef const int* first = self.tape.first.data()
        cdef const int* operand = self.tape.operand.data()
        cdef const double* weight = self.tape.weight.data()
        cdef const double* constant = self.tape.constant.data()
        cdef double* value = self.value.data()
        cdef int node, edge
        cdef double total
        for node in range(self.n, <int>self.value.size()):
            edge = first[node]
            if op[node] == rules.LINEAR:
                total = constant[node]
                for edge in range(edge, first[node + 1]):
                    total += weight[edge] * value[operand[edge]]
                value[node] = total
            elif rules.is_binary(op[node]):
                value[node] = rules.binary_value(op[node], value[operand[edge]], value[operand[edge + 1]])
            else:
                value[node] = rules.unary_value(op[node], value[operand[edge]], constant[node])

    cdef void compute_partials(self) noexcept nogil:
        """Compute the partial derivatives of the nonlinear nodes. Those of linear nodes are constant."""
        cdef const unsigned char* op = self.tape.op.data()
        cdef const int* first = self.tape.first.data()
        cdef const int* operand = self.tape.operand.data()
        cdef const double* value = self.value.data()
        cdef double* partial = self.d.data() + self.gradients.first_edge
        cdef int node, edge
        cdef double u
        for node in range(self.n, <int>self.value.size()):
            if op[node] != rules.LINEAR:
                edge = first[node]
                u = value[operand[edge]]
                if rules.is_binary(op[node]):
                    rules.binary_first(op[node], u, value[operand[edge + 1]], value[node], partial + edge)
                else:
                    partial[edge] = rules.unary_first(op[node], u, self.tape.constant[node], value[node])

    cdef void compute_hessian_weights(self) noexcept nogil:
        """Propagate the adjoints backwards, and write the weight of each block of the Hessian plan."""
        cdef const unsigned char* op = self.tape.op.data()
        cdef const int* first = self.tape.first.data()
        cdef const int* operand = self.tape.operand.data()
        cdef const double* value = self.value.data()
        cdef const double* partial = self.d.data() + self.gradients.first_edge
        cdef double* adjoint = self.adjoint.data()
        cdef double* weights = self.h.data()
        cdef double[3] second
        cdef double node_adjoint, u
        cdef int node, edge, count, k
        for node in range(<int>self.value.size() - 1, self.n - 1, -1):
            node_adjoint, count = adjoint[node], rules.second_count(op[node])
            if node_adjoint == 0:
                for k in range(count):
                    weights[k] = 0
                weights += count
                continue
            for edge in range(first[node], first[node + 1]):
                adjoint[operand[edge]] += node_adjoint * partial[edge]
            if count == 0:
                continue
            edge = first[node]
            u = value[operand[edge]]
            # The Hessian is M + M', so M gets half of each second derivative by a single operand.
            if rules.is_binary(op[node]):
                rules.binary_second(op[node], u, value[operand[edge + 1]], partial + edge, second)
                weights[0] = node_adjoint * second[0]
                for k in range(1, count):
                    weights[k] = 0.5 * node_adjoint * second[k]
            else:
                weights[0] = 0.5 * node_adjoint * rules.unary_second(
                    op[node], u, self.tape.constant[node], value[node], partial[edge]
                )
            weights += count


cdef int _check_length(str field, Py_ssize_t length, Py_ssize_t needed) except -1:
    if length != needed:
        raise ValueError(f"{field} has length {length}, but {needed} is needed")


cdef object _copy(const int* source, int count):
    array = np.empty(count, np.int32)
    cdef int[::1] view = array
    memcpy(&view[0], source, count * sizeof(int))
    return array


cdef object _pattern(vector[int]& starts, vector[int]& columns, int m, int n):
    return Csr(_copy(starts.data(), m + 1), _copy(columns.data(), starts[m]), np.zeros(starts[m]), (m, n))
