# distutils: language = c++
"""Parses a .nl file's prefix expressions into graph nodes. An explicit stack allows any depth of nesting."""

cimport cython
from libcpp.vector cimport vector

from centralpath.formats.nl.tokens cimport NlTokenizer
from centralpath.model cimport graph_check as ops

import numpy as np

from centralpath.formats.nl.opcodes import VARIADIC, NOT_SMOOTH, SUPPORTED
from centralpath.formats.source import quoted
from centralpath.model import graph

cdef size_t MAX_NODES = graph.MAX_NODES


cdef struct PendingOperator:  # an operator whose operands are being read
    int op
    int count
    size_t first  # the position of its first operand on the stack


@cython.final
cdef class ExpressionReader:
    """Methods that add to the graph return the number of the node that they made."""

    cdef NlTokenizer tokens
    cdef int variables
    cdef vector[int] node_of  # for each ordinary or defined variable; -1 until it is used or defined
    cdef vector[int] operations, operand_starts, operands, index_starts, indices, number_starts
    cdef vector[double] numbers
    cdef vector[int] stack
    cdef vector[PendingOperator] pending

    def __init__(self, NlTokenizer tokens not None, int variables, int defined_variables):
        self.tokens, self.variables = tokens, variables
        self.node_of.resize(<size_t>variables + defined_variables, -1)
        self.operand_starts.push_back(0)
        self.index_starts.push_back(0)
        self.number_starts.push_back(0)

    cpdef int expression(self) except -1:
        cdef int key
        cdef PendingOperator top
        while True:
            key = self.tokens.key()
            if key == c'o':
                self.open_operator(self.tokens.count("an operator's number"))
            else:
                self.stack.push_back(self.leaf(key))
            while not self.pending.empty():
                top = self.pending.back()
                if self.stack.size() < top.first + top.count:
                    break
                self.pending.pop_back()
                if top.op == ops.POWER and top.count == 1:
                    self.stack.push_back(self.constant(2))
                self.reduce(top.op if top.count else ops.CONSTANT, top.first)
            if self.pending.empty():
                return self.pop()

    def define(self, int variable, int linear_terms):
        """Read a defined variable: its linear terms, then an expression to add to them."""
        cdef int _
        if variable < self.variables or self.node_of.at(variable) >= 0:
            raise self.tokens.error(f"variable {variable} is already defined")
        for _ in range(linear_terms):
            self.tokens.next_record()
            self.stack.push_back(self.variable())
            self.stack.push_back(self.constant(self.tokens.coefficient()))
            self.reduce(ops.MULTIPLY, self.stack.size() - 2)
        self.stack.push_back(self.expression())
        self.reduce(ops.ADD, 0)
        self.node_of[variable] = self.pop()

    def add(self, int op, operands=(), bytes indices=b"", bytes numbers=b""):
        cdef const int* index_data = <const int*><const char*>indices
        cdef const double* number_data = <const double*><const char*>numbers
        for operand in operands:
            self.operands.push_back(operand)
        self.indices.insert(self.indices.end(), index_data, index_data + len(indices) // 4)
        self.numbers.insert(self.numbers.end(), number_data, number_data + len(numbers) // 8)
        return self.close_node(op)

    def nodes(self):
        return graph.Nodes(
            _array(self.operations),
            _array(self.operand_starts),
            _array(self.operands),
            _array(self.index_starts),
            _array(self.indices),
            _array(self.number_starts),
            np.frombuffer((<char*>self.numbers.data())[:8 * self.numbers.size()]),
        )

    cdef int open_operator(self, int code) except -1:
        cdef PendingOperator opened
        if code in NOT_SMOOTH:
            raise self.tokens.error(
                f"the operator {NOT_SMOOTH[code]!r} (o{code}) is not supported, because it is not smooth"
            )
        if code not in SUPPORTED:
            raise self.tokens.error(f"the operator o{code} is unknown")
        opened.op, opened.count = SUPPORTED[code]
        opened.first = self.stack.size()
        if opened.count == VARIADIC:
            self.tokens.next_record()
            opened.count = self.tokens.count("the number of terms")
        self.check_node_limit(self.pending.size() + self.stack.size())
        self.pending.push_back(opened)
        return 0

    cdef int leaf(self, int key) except -1:
        if key == c'v':
            return self.variable()
        if key == c'n':
            return self.constant(self.tokens.coefficient())
        if key == c's' or key == c'l':
            return self.constant(self.tokens.integer(2 if key == c's' else 4))
        if key == c'f':
            raise self.tokens.error("imported functions are not supported")
        found = "the end of the file" if key < 0 else quoted(chr(key))
        raise self.tokens.error(f"expected an operator, a variable or a number, but found {found}")

    cdef int variable(self) except -1:
        cdef int variable = self.tokens.count("a variable's number", self.node_of.size())
        if self.node_of[variable] < 0:
            if variable >= self.variables:
                raise self.tokens.error(f"the defined variable {variable} is used before its definition")
            self.indices.push_back(variable)
            self.node_of[variable] = self.close_node(ops.VARIABLE)
        return self.node_of[variable]

    cdef int constant(self, double value) except -1:
        self.numbers.push_back(value)
        return self.close_node(ops.CONSTANT)

    cdef int reduce(self, int op, size_t first) except -1:
        """Replace the stack entries from `first` upwards by one node that has them as its operands."""
        if op == ops.CONSTANT:  # an empty sum is the constant 0
            self.numbers.push_back(0)
        self.operands.insert(self.operands.end(), self.stack.begin() + first, self.stack.end())
        self.stack.resize(first)
        self.stack.push_back(self.close_node(op))
        return 0

    cdef int pop(self) noexcept:
        cdef int node = self.stack.back()
        self.stack.pop_back()
        return node

    cdef int close_node(self, int op) except -1:
        self.check_node_limit(self.operations.size())
        self.operations.push_back(op)
        self.operand_starts.push_back(self.operands.size())
        self.index_starts.push_back(self.indices.size())
        self.number_starts.push_back(self.numbers.size())
        return self.operations.size() - 1

    cdef inline int check_node_limit(self, size_t nodes) except -1:
        if nodes >= MAX_NODES:
            raise self.tokens.error(f"the expressions have more than {MAX_NODES:,} nodes, which is the limit")
        return 0


cdef object _array(vector[int]& values):
    return np.frombuffer((<char*>values.data())[:4 * values.size()], np.int32)
