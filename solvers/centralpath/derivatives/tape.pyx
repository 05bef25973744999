# distutils: language = c++
"""Converts a graph of vector operations to a tape of scalar nodes.

Indexing, concatenation, constants and scaling produce no nodes, and a tree of sums and matrix products
becomes one linear node with constant weights. The operands of a node are distinct, earlier nodes.
"""

cimport cython
from libc.math cimport floor

from centralpath.derivatives cimport rules
from centralpath.model cimport graph_check as ops

cdef enum:
    NO_NODE = -1
    MAX_INTEGER_POWER = 8  # up to here, repeated products are faster than pow() and about as accurate
    # How a node is used. The values are added over the nodes that use it, up to NEEDED.
    UNUSED = 0
    ONE_LINEAR_USE = 1
    NEEDED = 2


cdef struct ScaledNode:  # factor * node, or just the factor if the node is NO_NODE
    int node
    double factor


cdef class Tape:
    """Scalar nodes in order of evaluation, of which the first are the variables."""


def record(graph):
    """The tape of a checked graph."""
    return _fold_sums(_Expansion(graph).run(graph.rows, graph.objective))


cdef Tape _blank_tape(int variables, size_t nodes, size_t edges):
    cdef Tape tape = Tape()
    tape.variables = variables
    # Reserved memory costs nothing until it is used, whereas growing a vector copies it.
    tape.op.reserve(nodes)
    tape.constant.reserve(nodes)
    tape.first.reserve(nodes + 1)
    tape.operand.reserve(edges)
    tape.weight.reserve(edges)
    tape.op.resize(variables)
    tape.constant.resize(variables)
    tape.first.resize(variables + 1)
    return tape


cdef inline int _add_edge(Tape tape, int operand, double weight) except -1 nogil:
    tape.operand.push_back(operand)
    tape.weight.push_back(weight)


cdef inline int _close_node(Tape tape, int op, double constant) except -1 nogil:
    """Make a node of the edges added since the last one."""
    tape.op.push_back(op)
    tape.constant.push_back(constant)
    tape.first.push_back(tape.operand.size())
    return tape.op.size() - 1


cdef inline ScaledNode _scaled_node(int node, double factor) noexcept nogil:
    return ScaledNode(NO_NODE if factor == 0 else node, factor)


@cython.final
cdef class _Expansion:
    """Expresses every entry of every vector node as a `ScaledNode`."""

    cdef const int[::1] operations, operand_starts, operands, index_starts, indices, number_starts, sizes
    cdef const double[::1] numbers
    cdef vector[ScaledNode] terms
    cdef vector[int] offsets  # of each vector node's terms
    cdef Tape tape
    cdef double sum_constant  # of the sum being collected

    def __init__(self, graph):
        (self.operations, self.operand_starts, self.operands, self.index_starts, self.indices,
         self.number_starts, self.numbers) = graph.nodes
        self.sizes = graph.sizes
        cdef size_t entries = 0
        cdef Py_ssize_t node
        self.offsets.resize(self.sizes.shape[0])
        for node in range(self.sizes.shape[0]):
            self.offsets[node] = entries
            entries += self.sizes[node]
        self.terms.reserve(entries)
        self.tape = _blank_tape(graph.variables, graph.variables + entries, entries + self.numbers.shape[0])

    cdef Tape run(self, int rows, int objective):
        cdef int node, k
        with nogil:
            for node in range(self.sizes.shape[0]):
                self.expand(node)
            for k in range(self.sizes[rows]):
                self.tape.outputs.push_back(self.as_node(self.entry(rows, k)))
            self.tape.outputs.push_back(self.as_node(self.entry(objective, 0)))
        return self.tape

    cdef inline ScaledNode entry(self, int node, int k) noexcept nogil:
        return self.terms[self.offsets[node] + (0 if self.sizes[node] == 1 else k)]

    cdef int expand(self, int node) except -1 nogil:
        cdef int op = self.operations[node], size = self.sizes[node], k, j
        cdef int count = self.operand_starts[node + 1] - self.operand_starts[node]
        cdef const int* operands = &self.operands[self.operand_starts[node]]
        cdef const int* indices = &self.indices[self.index_starts[node]]
        cdef const double* numbers = &self.numbers[self.number_starts[node]]
        if op == ops.CONCATENATE:
            for j in range(count):
                for k in range(self.sizes[operands[j]]):
                    self.terms.push_back(self.entry(operands[j], k))
            return 0
        cdef ScaledNode term
        for k in range(size):
            if op == ops.VARIABLE:
                self.emit(indices[k], 1)
            elif op == ops.CONSTANT:
                self.emit(NO_NODE, numbers[k])
            elif op == ops.INDEX:
                self.terms.push_back(self.entry(operands[0], indices[k]))
            elif op == ops.NEGATE:
                term = self.entry(operands[0], k)
                self.emit(term.node, -term.factor)
            elif op == ops.SUM:
                for j in range(self.sizes[operands[0]]):
                    self.add(self.entry(operands[0], j), 1)
                self.close_sum()
            elif op == ops.MATRIX:
                for j in range(indices[k], indices[k + 1]):
                    self.add(self.entry(operands[0], indices[size + 1 + j]), numbers[j])
                self.close_sum()
            elif op == ops.ADD or op == ops.SUBTRACT:
                for j in range(count):
                    self.add(self.entry(operands[j], k), -1 if op == ops.SUBTRACT and j else 1)
                self.close_sum()
            elif count == 2:
                self.binary(op, self.entry(operands[0], k), self.entry(operands[1], k))
            else:
                self.unary(op, self.entry(operands[0], k), 0)

    cdef inline int emit(self, int node, double factor) except -1 nogil:
        """Append the next entry's term."""
        self.terms.push_back(_scaled_node(node, factor))

    cdef inline int add(self, ScaledNode term, double weight) except -1 nogil:
        if term.node == NO_NODE:
            self.sum_constant += weight * term.factor
        elif weight != 0:
            _add_edge(self.tape, term.node, weight * term.factor)

    cdef inline int close_sum(self) except -1 nogil:
        cdef double constant = self.sum_constant
        cdef int edges = self.tape.operand.size() - self.tape.first.back()
        cdef ScaledNode only
        self.sum_constant = 0
        if edges == 0:
            return self.emit(NO_NODE, constant)
        if edges == 1 and constant == 0:
            only = _scaled_node(self.tape.operand.back(), self.tape.weight.back())
            self.tape.operand.pop_back()
            self.tape.weight.pop_back()
            return self.emit(only.node, only.factor)
        return self.emit(_close_node(self.tape, rules.LINEAR, constant), 1)

    cdef int new_node(self, ScaledNode term) except -1 nogil:
        if term.node != NO_NODE:
            _add_edge(self.tape, term.node, term.factor)
        return _close_node(self.tape, rules.LINEAR, term.factor if term.node == NO_NODE else 0)

    cdef inline int as_node(self, ScaledNode term) except -1 nogil:
        return term.node if term.node != NO_NODE and term.factor == 1 else self.new_node(term)

    cdef inline int apply(self, int op, int node, double constant) except -1 nogil:
        _add_edge(self.tape, node, 0)
        return _close_node(self.tape, op, constant)

    cdef inline int combine(self, int op, int left, int right) except -1 nogil:
        if left == right:
            right = self.new_node(_scaled_node(right, 1))
        _add_edge(self.tape, left, 0)
        return self.apply(op, right, 0)

    cdef inline int unary(self, int op, ScaledNode u, double constant) except -1 nogil:
        if u.node == NO_NODE:
            return self.emit(NO_NODE, rules.unary_value(op, u.factor, constant))
        return self.emit(self.apply(op, self.as_node(u), constant), 1)

    cdef inline int binary(self, int op, ScaledNode u, ScaledNode v) except -1 nogil:
        if u.node == NO_NODE and v.node == NO_NODE:
            return self.emit(NO_NODE, rules.binary_value(op, u.factor, v.factor))
        if op == ops.MULTIPLY:
            if u.node == NO_NODE or v.node == NO_NODE:
                return self.emit(max(u.node, v.node), u.factor * v.factor)
            if u.node == v.node:
                return self.emit(self.apply(rules.SECOND_POWER, u.node, 0), u.factor * v.factor)
            return self.emit(self.combine(op, u.node, v.node), u.factor * v.factor)
        if op == ops.DIVIDE:
            if v.node == NO_NODE:
                return self.emit(u.node, u.factor / v.factor)
            if u.node == NO_NODE:
                return self.emit(self.apply(rules.RECIPROCAL, v.node, 0), u.factor / v.factor)
            return self.emit(self.combine(op, u.node, v.node), u.factor / v.factor)
        if op == ops.POWER and v.node == NO_NODE:
            return self.power(u, v.factor)
        if op == ops.POWER and u.node == NO_NODE:
            return self.unary(rules.FIXED_BASE, v, u.factor)
        cdef int left = self.as_node(u)
        return self.emit(self.combine(op, left, self.as_node(v)), 1)

    cdef inline int power(self, ScaledNode u, double exponent) except -1 nogil:
        if exponent == 0:
            return self.emit(NO_NODE, 1)
        if exponent == 1:
            return self.emit(u.node, u.factor)
        if exponent == 2:
            return self.emit(self.apply(rules.SECOND_POWER, u.node, 0), u.factor * u.factor)
        if exponent == 0.5:
            return self.unary(ops.SQRT, u, 0)
        if exponent == -1:
            return self.unary(rules.RECIPROCAL, u, 0)
        if 3 <= exponent <= MAX_INTEGER_POWER and exponent == floor(exponent):
            return self.unary(rules.INTEGER_POWER, u, exponent)
        return self.unary(rules.FIXED_POWER, u, exponent)


cdef Tape _fold_sums(Tape raw):
    """Drop unused nodes, and merge each sum that only one other sum uses into that one."""
    cdef int count = raw.op.size(), node, edge, k
    cdef Tape tape = _blank_tape(raw.variables, count, raw.operand.size())
    cdef vector[unsigned char] uses
    cdef vector[int] new_index, last_edge
    cdef vector[ScaledNode] pending
    with nogil:
        _count_uses(raw, uses)
        new_index.resize(count, -1)
        last_edge.resize(count, -1)
        for node in range(raw.variables):
            new_index[node] = node
        for node in range(raw.variables, count):
            if raw.op[node] == rules.LINEAR:
                if uses[node] == NEEDED:
                    new_index[node] = _fold_sum(raw, node, tape, new_index.data(), last_edge.data(), pending)
            elif uses[node] != UNUSED:
                for edge in range(raw.first[node], raw.first[node + 1]):
                    _add_edge(tape, new_index[raw.operand[edge]], 0)
                new_index[node] = _close_node(tape, raw.op[node], raw.constant[node])
        for k in range(<int>raw.outputs.size()):
            tape.outputs.push_back(new_index[raw.outputs[k]])
    return tape


cdef int _count_uses(Tape raw, vector[unsigned char]& uses) except -1 nogil:
    cdef int node, edge, use
    uses.resize(raw.op.size())
    for node in raw.outputs:
        uses[node] = NEEDED
    for node in range(raw.op.size() - 1, raw.variables - 1, -1):
        if uses[node] != UNUSED:
            use = ONE_LINEAR_USE if raw.op[node] == rules.LINEAR else NEEDED
            for edge in range(raw.first[node], raw.first[node + 1]):
                uses[raw.operand[edge]] = min(uses[raw.operand[edge]] + use, <int>NEEDED)


cdef inline int _fold_sum(
    Tape raw, int root, Tape tape, const int* new_index, int* last_edge, vector[ScaledNode]& pending
) except -1 nogil:
    cdef int begin = tape.operand.size(), edge, operand
    cdef double constant = 0, weight
    cdef ScaledNode part = _scaled_node(root, 1)
    while True:
        constant += part.factor * raw.constant[part.node]
        for edge in range(raw.first[part.node], raw.first[part.node + 1]):
            operand, weight = new_index[raw.operand[edge]], part.factor * raw.weight[edge]
            if weight == 0:
                continue
            if operand < 0:
                pending.push_back(_scaled_node(raw.operand[edge], weight))
            elif last_edge[operand] >= begin:
                tape.weight[last_edge[operand]] += weight
            else:
                last_edge[operand] = tape.operand.size()
                _add_edge(tape, operand, weight)
        if pending.empty():
            return _close_node(tape, rules.LINEAR, constant)
        part = pending.back()
        pending.pop_back()
