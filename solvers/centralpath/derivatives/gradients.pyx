# distutils: language = c++
"""Plans the chain rule once, as a flat list of products on one array of slots, `d`.

Each node's gradient is expressed in terms of *atoms*. An atom is a variable, or a *wide* node: one whose own
gradient has more than a few entries. Small terms are thus differentiated in forward mode, down to their
variables. A long sum is a single atom in the nodes that use it, and is expanded in reverse mode, once for
each output.

    d = [ 1 for each node | the partial derivative on each edge | sums of products ]
"""

cimport cython
from libc.string cimport memset
from libcpp.algorithm cimport sort

from centralpath.derivatives cimport rules

from centralpath.model.errors import InputError

cdef enum:
    # A gradient this short is cheaper to copy into each node that uses it than to expand afterwards.
    MAX_NARROW = 6


cdef int raise_too_large(const char* what, long long limit) except -1 nogil:
    with gil:
        raise InputError(
            f"the derivatives are too large: more than {limit:,} {what.decode()}, which is the limit. "
            "Replace each long sum that is shared, or is inside a nonlinear function, by a new variable, "
            "and add a constraint that sets the variable equal to the sum"
        )


@cython.final
cdef class GradientPlan:
    def __init__(self, Tape tape not None, long long product_limit, long long entry_limit):
        cdef int nodes = tape.op.size(), edges = tape.operand.size(), node
        self.tape, self.product_limit = tape, product_limit
        self.first_edge, self.first_sum = nodes, nodes + edges
        with nogil:
            self.target.reserve(nodes + 4 * <size_t>edges)
            self.products.reserve(4 * <size_t>edges)
            for node in range(nodes):
                self.target.push_back(node)
            self.target.insert(self.target.end(), tape.operand.begin(), tape.operand.end())
            self.gradient.resize(nodes)
            self.is_atom.resize(nodes, True)
            self.slot_of.resize(nodes, -1)
            self.plan_nodes()
            self.plan_outputs(entry_limit)

    cdef SlotRange operand_gradient(self, int node) noexcept nogil:
        """The gradient of a node as an operand of other nodes: a single 1 if it is an atom."""
        return SlotRange(node, 1) if self.is_atom[node] else self.gradient[node]

    cdef int plan_nodes(self) except -1 nogil:
        cdef int node, edge, nodes = self.tape.op.size()
        cdef long long explored = 0
        cdef SlotRange span
        cdef vector[unsigned char] in_nonlinear  # whether a nonlinear operation depends on the node
        in_nonlinear.resize(nodes)
        for node in range(nodes - 1, self.tape.variables - 1, -1):
            if in_nonlinear[node] or self.tape.op[node] != rules.LINEAR:
                for edge in range(self.tape.first[node], self.tape.first[node + 1]):
                    in_nonlinear[self.tape.operand[edge]] = True
        for node in range(self.tape.variables):
            self.gradient[node] = SlotRange(node, 1)
        for node in range(self.tape.variables, nodes):
            self.chain(node, &span)
            # The Hessian costs the square of a gradient's length. In data fitting, thousands of wide terms
            # depend on a few variables, so it is much shorter to express the gradient in the variables.
            if in_nonlinear[node] and self.wide_atoms(span) > MAX_NARROW and explored < self.product_limit:
                explored += self.find_atoms(span, span.count)
                if <int>self.found_variables.size() <= span.count:
                    self.reverse_sweep(span, &span)
            self.gradient[node], self.is_atom[node] = span, span.count > MAX_NARROW

    cdef int chain(self, int node, SlotRange* result) except -1 nogil:
        """Plan a node's gradient from those of its operands."""
        cdef int first = self.tape.first[node], last = self.tape.first[node + 1]
        cdef int begin = self.target.size(), edge, slot, atom
        cdef SlotRange inner
        for edge in range(first, last):
            if not self.is_atom[self.tape.operand[edge]]:
                break
        else:
            result[0] = SlotRange(self.first_edge + first, last - first)
            return 0
        for edge in range(first, last):
            inner = self.operand_gradient(self.tape.operand[edge])
            for slot in range(inner.start, inner.start + inner.count):
                atom = self.target[slot]
                if self.slot_of[atom] < begin:
                    self.slot_of[atom] = self.target.size()
                    self.target.push_back(atom)
                self.add_product(self.slot_of[atom], self.first_edge + edge, slot)
        result[0] = SlotRange(begin, self.target.size() - begin)

    cdef int wide_atoms(self, SlotRange span) noexcept nogil:
        cdef int slot, count = 0
        for slot in range(span.start, span.start + span.count):
            count += self.target[slot] >= self.tape.variables
        return count

    cdef long long find_atoms(self, SlotRange span, size_t max_variables) except -1 nogil:
        """Find the atoms that a gradient depends on, up to `max_variables`. Returns the steps taken."""
        cdef int seen = -2, slot, atom
        cdef size_t visited = 0
        cdef long long steps = 0
        self.found_wide.clear()
        self.found_variables.clear()
        while True:
            steps += span.count
            for slot in range(span.start, span.start + span.count):
                atom = self.target[slot]
                if self.slot_of[atom] != seen:
                    self.slot_of[atom] = seen
                    if atom < self.tape.variables:
                        self.found_variables.push_back(atom)
                    else:
                        self.found_wide.push_back(atom)
            if visited == self.found_wide.size() or self.found_variables.size() > max_variables:
                break
            span = self.gradient[self.found_wide[visited]]
            visited += 1
        for atom in self.found_wide:
            self.slot_of[atom] = -1
        for atom in self.found_variables:
            self.slot_of[atom] = -1
        return steps

    cdef int reverse_sweep(self, SlotRange span, SlotRange* result) except -1 nogil:
        """Plan the gradient with respect to the variables, over the atoms from the last `find_atoms`."""
        cdef int atom, slot, k
        result[0] = SlotRange(self.target.size(), self.found_variables.size())
        sort(self.found_wide.begin(), self.found_wide.end())
        for atom in self.found_variables:
            self.slot_of[atom] = self.target.size()
            self.target.push_back(atom)
        for atom in self.found_wide:
            self.slot_of[atom] = self.target.size()
            self.target.push_back(atom)
        for slot in range(span.start, span.start + span.count):
            self.add_product(self.slot_of[self.target[slot]], self.target[slot], slot)
        for k in range(<int>self.found_wide.size() - 1, -1, -1):
            atom = self.found_wide[k]
            span = self.gradient[atom]
            for slot in range(span.start, span.start + span.count):
                self.add_product(self.slot_of[self.target[slot]], self.slot_of[atom], slot)

    cdef int plan_outputs(self, long long entry_limit) except -1 nogil:
        cdef int node, slot
        cdef long long products = self.products.size(), entries = 0, key
        cdef SlotRange span
        cdef vector[long long] row
        # Count first, so that no memory is allocated for a problem that is too large.
        for node in self.tape.outputs:
            span = self.gradient[node]
            if self.wide_atoms(span):
                products += self.find_atoms(span, self.tape.variables)
                entries += self.found_variables.size()
            else:
                entries += span.count
            if entries > entry_limit:
                raise_too_large("entries in the Jacobian", entry_limit)
            if products > self.product_limit:
                raise_too_large("products for the Jacobian", self.product_limit)
        self.products.reserve(products)
        self.columns.reserve(entries)
        self.slots.reserve(entries)
        self.row_starts.push_back(0)
        for node in self.tape.outputs:
            span = self.gradient[node]
            if self.wide_atoms(span):
                self.find_atoms(span, self.tape.variables)
                self.reverse_sweep(span, &span)
            row.clear()
            for slot in range(span.start, span.start + span.count):
                row.push_back(<long long>self.target[slot] << 32 | slot)
            sort(row.begin(), row.end())
            for key in row:
                self.columns.push_back(key >> 32)
                self.slots.push_back(key & 0x7FFFFFFF)
            self.row_starts.push_back(self.columns.size())

    cdef int add_product(self, int into, int left, int right) except -1 nogil:
        if <long long>self.products.size() >= self.product_limit:
            raise_too_large("products for the Jacobian", self.product_limit)
        self.products.push_back(ChainProduct(into, left, right))

    cdef void run(self, double* d) noexcept nogil:
        """Fill in the sums, given the partial derivatives."""
        cdef const ChainProduct* products = self.products.data()
        cdef size_t k
        memset(d + self.first_sum, 0, (self.target.size() - self.first_sum) * sizeof(double))
        for k in range(self.products.size()):
            d[products[k].into] += d[products[k].left] * d[products[k].right]
