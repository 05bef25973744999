"""Checks each node of an untrusted graph, and finds its size and degree."""

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.operations import Op

cdef enum:
    BEYOND_QUADRATIC = 3


def check_nodes(nodes, int variables, long long limit):
    """Return each node's size, and an upper bound on its polynomial degree (3 if it is not quadratic).

    The caller must already have checked the three arrays of starts.
    """
    cdef _NodeChecker checker = _NodeChecker(nodes, variables)
    cdef Py_ssize_t node
    cdef long long expanded = variables
    for node in range(checker.operations.shape[0]):
        checker.select(node)
        expanded += checker.compute_size()
        if expanded > limit:
            raise InputError(f"the expressions expand to more than {limit:,} entries, which is the limit")
        checker.sizes[node] = checker.size
        checker.degrees[node] = min(checker.degree(), BEYOND_QUADRATIC) if checker.size else 0
    return np.asarray(checker.sizes), np.asarray(checker.degrees)


cdef class _NodeChecker:
    cdef const int[::1] operations, operand_starts, all_operands, index_starts, all_indices, number_starts
    cdef const double[::1] all_numbers
    cdef int[::1] sizes, degrees
    cdef int variables
    # The node that `select` chose.
    cdef int node, op, operand_count, index_count, number_count
    cdef const int* operands
    cdef const int* indices
    cdef long long size

    def __init__(self, nodes, int variables):
        self.operations, self.all_operands = nodes.operations, nodes.operands
        self.all_indices, self.all_numbers = nodes.indices, nodes.numbers
        self.operand_starts, self.index_starts = nodes.operand_starts, nodes.index_starts
        self.number_starts = nodes.number_starts
        self.variables = variables
        self.sizes, self.degrees = np.zeros((2, len(nodes.operations)), np.int32)

    cdef int fail(self, str reason) except -1:
        raise InputError(f"nodes[{self.node}] ({Op(self.op).name.lower()}) {reason}")

    cdef int select(self, int node) except -1:
        cdef int k
        self.node, self.op = node, self.operations[node]
        if not VARIABLE <= self.op <= ATANH:
            raise InputError(f"nodes[{node}] has the unknown operation {self.op}")
        self.operands = &self.all_operands[self.operand_starts[node]]
        self.indices = &self.all_indices[self.index_starts[node]]
        self.operand_count = self.operand_starts[node + 1] - self.operand_starts[node]
        self.index_count = self.index_starts[node + 1] - self.index_starts[node]
        self.number_count = self.number_starts[node + 1] - self.number_starts[node]
        if self.op == ADD and self.operand_count == 0:
            self.fail("needs at least one operand")
        if self.op != ADD and self.op != CONCATENATE:
            k = 0 if self.op <= CONSTANT else 2 if SUBTRACT <= self.op <= ATAN2 else 1
            if self.operand_count != k:
                self.fail(f"has {self.operand_count} operands, but takes {k}")
        for k in range(self.operand_count):
            if not 0 <= self.operands[k] < node:
                self.fail(f"has the operand {self.operands[k]}, which is not an earlier node")
        if self.index_count and self.op not in (VARIABLE, INDEX, MATRIX):
            self.fail("takes no indices")
        if self.number_count and self.op not in (CONSTANT, MATRIX):
            self.fail("takes no numbers")
        return 0

    cdef long long compute_size(self) except -1:
        """Set the node's size, and return the number of entries that expanding it touches."""
        cdef int k, other
        if self.op == VARIABLE or self.op == INDEX:
            self.check_indices(0, self.variables if self.op == VARIABLE else self.sizes[self.operands[0]])
            self.size = self.index_count
        elif self.op == CONSTANT:
            self.size = self.number_count
        elif self.op == CONCATENATE:
            self.size = 0
            for k in range(self.operand_count):
                self.size += self.sizes[self.operands[k]]
        elif self.op == SUM:
            self.size = 1
            return 1 + self.sizes[self.operands[0]]
        elif self.op == MATRIX:
            self.check_matrix()
            return self.index_count
        else:
            self.size = 1
            for k in range(self.operand_count):
                other = self.sizes[self.operands[k]]
                if self.size == 1:
                    self.size = other
                elif other != 1 and other != self.size:
                    self.fail(f"has operands of lengths {self.size} and {other}")
            return self.size * self.operand_count
        return self.size

    cdef int check_indices(self, int first, int length) except -1:
        cdef int k
        for k in range(first, self.index_count):
            if not 0 <= self.indices[k] < length:
                self.fail(f"has the index {self.indices[k]}, out of range for {length} entries")
        return 0

    cdef int check_matrix(self) except -1:
        cdef int row, rows = self.index_count - self.number_count - 1
        if rows < 0 or self.indices[0] != 0 or self.indices[rows] != self.number_count:
            self.fail(f"needs row starts from 0 to {self.number_count}, and a column for each number")
        for row in range(rows):
            if self.indices[row] > self.indices[row + 1]:
                self.fail(f"has row starts that decrease at position {row + 1}")
        self.size = rows
        return self.check_indices(rows + 1, self.sizes[self.operands[0]])

    cdef int degree(self) noexcept:
        cdef int k, highest = 0
        if self.op == VARIABLE:
            return 1
        for k in range(self.operand_count):
            highest = max(highest, self.degrees[self.operands[k]])
        if highest == 0 or self.op <= SUBTRACT or self.op == NEGATE:
            return highest
        if self.op == MULTIPLY:
            return self.degrees[self.operands[0]] + self.degrees[self.operands[1]]
        if self.op == DIVIDE and self.degrees[self.operands[1]] == 0:
            return highest
        if self.op == POWER and self.operations[self.operands[1]] == CONSTANT:
            return highest * self.highest_exponent(self.operands[1])
        return BEYOND_QUADRATIC

    cdef int highest_exponent(self, int constant) noexcept:
        cdef int k, highest = 0
        cdef double exponent
        for k in range(self.number_starts[constant], self.number_starts[constant + 1]):
            exponent = self.all_numbers[k]
            if exponent != 0 and exponent != 1 and exponent != 2:
                return BEYOND_QUADRATIC
            highest = max(highest, <int>exponent)
        return highest
