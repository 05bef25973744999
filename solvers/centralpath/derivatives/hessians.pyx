# distutils: language = c++
"""Plans the Lagrangian's Hessian once, as a list of small outer products of gradients.

Each nonlinear node adds its curvature, times its adjoint, between the atoms of its operands' gradients.
What lands on a wide atom is summed there and then pushed down to that atom's own gradient, as in edge pushing
(Gower and Mello, 2012). The Hessian is held as M + M', so that M needs one slot for each unordered pair.

    h = [ adjoint times second derivative, in reverse order of the nodes | a slot for each pair of atoms ]
"""

cimport cython
from libc.string cimport memset

from centralpath.derivatives cimport rules
from centralpath.derivatives.gradients cimport refuse

cdef enum:
    SAME = -1  # as the count of a block's second gradient


@cython.final
cdef class HessianPlan:
    def __init__(self, GradientPlan gradients not None, long long product_limit, long long entry_limit):
        cdef size_t nodes = gradients.tape.op.size()
        cdef vector[int] spent
        self.gradients, self.product_limit, self.entry_limit = gradients, product_limit, entry_limit
        with nogil:
            self.last_product.resize(nodes, -1)
            self.slot_of.resize(nodes, -1)
            self.blocks.reserve(nodes)
            self.add_curvature()
            self.weight_count = self.slot_count = self.blocks.size()
            self.into.reserve(2 * self.product_count)
            self.partner.reserve(2 * self.product_count)
            self.push_wide_atoms()
            self.plan_matrix()
            self.partner.swap(spent)

    cdef int add_block(self, int weight, Span a, Span b) except -1 nogil:
        cdef long long count = a.count
        cdef Block block
        count = count * (count + 1) // 2 if b.count == SAME else count * b.count
        self.product_count += count
        if 2 * count > self.entry_limit:
            refuse("entries in the Hessian", self.entry_limit)
        if self.product_count > self.product_limit:
            refuse("products for the Hessian", self.product_limit)
        block.weight, block.a, block.b = weight, a, b
        self.blocks.push_back(block)
        return 0

    cdef int add_curvature(self) except -1 nogil:
        cdef int node, op, edge, count
        cdef Span u, v
        for node in range(self.gradients.tape.op.size() - 1, self.gradients.tape.variables - 1, -1):
            op, edge = self.gradients.tape.op[node], self.gradients.tape.first[node]
            count = rules.second_count(op)
            if count == 0:
                continue
            u = self.gradients.seen_as(self.gradients.tape.operand[edge])
            if rules.is_binary(op):
                v = self.gradients.seen_as(self.gradients.tape.operand[edge + 1])
                self.add_block(self.blocks.size(), u, v)
                if count > 1:
                    self.add_block(self.blocks.size(), v, Span(0, SAME))
            if count > 2 or not rules.is_binary(op):
                self.add_block(self.blocks.size(), u, Span(0, SAME))
        return 0

    cdef int file_products(self) except -1 nogil:
        """File the new blocks' products under the later atom of each pair, in lists linked through `into`."""
        cdef const int* target = self.gradients.target.data()
        cdef int p, q, later, product = self.into.size()
        cdef size_t k
        cdef Block block
        cdef Span b
        self.into.resize(self.product_count)
        self.partner.resize(self.product_count)
        for k in range(self.filed_blocks, self.blocks.size()):
            block = self.blocks[k]
            for p in range(block.a.count):
                b = block.b
                if b.count == SAME:
                    b = Span(block.a.start, p + 1)
                for q in range(b.start, b.start + b.count):
                    later = max(target[block.a.start + p], target[q])
                    self.partner[product] = min(target[block.a.start + p], target[q])
                    self.into[product] = self.last_product[later]
                    self.last_product[later] = product
                    product += 1
        self.filed_blocks = self.blocks.size()
        return 0

    cdef int assign_slots(self, int atom) except -1 nogil:
        """Give each pair filed under the atom a new slot, and append its other atom to `partners`."""
        cdef int begin = self.slot_count, product = self.last_product[atom], following, other
        while product >= 0:
            following, other = self.into[product], self.partner[product]
            if self.slot_of[other] < begin:
                self.slot_of[other] = self.slot_count
                self.slot_count += 1
                self.partners.push_back(other)
            self.into[product] = self.slot_of[other]
            product = following
        return 0

    cdef int push_wide_atoms(self) except -1 nogil:
        cdef int atom, other
        self.file_products()
        for atom in range(self.gradients.tape.op.size() - 1, self.gradients.tape.variables - 1, -1):
            if self.last_product[atom] >= 0:
                self.assign_slots(atom)
                for other in self.partners:
                    self.add_block(
                        self.slot_of[other],
                        self.gradients.gradient[atom],
                        Span(other, SAME if other == atom else 1),
                    )
                self.partners.clear()
                self.file_products()
        return 0

    cdef int plan_matrix(self) except -1 nogil:
        """Lay out both triangles with sorted rows, from the pairs of variables."""
        cdef int n = self.gradients.tape.variables, first_slot = self.slot_count, row, column, k
        cdef vector[int] pair_starts, upper_start, free
        pair_starts.resize(n + 1)
        upper_start.resize(n)
        self.row_starts.resize(n + 1)
        for row in range(n):
            self.assign_slots(row)
            pair_starts[row + 1] = self.partners.size()
            if 2 * <long long>self.partners.size() > self.entry_limit:
                refuse("entries in the Hessian", self.entry_limit)
            for k in range(pair_starts[row], pair_starts[row + 1]):
                self.row_starts[self.partners[k] + 1] += 1
                upper_start[row] += self.partners[k] != row
        for row in range(n):
            upper_start[row] += self.row_starts[row]
            self.row_starts[row + 1] += upper_start[row]
        self.columns.resize(self.row_starts[n])
        self.slots.resize(self.row_starts[n])
        # Transposing sorts: the pairs give the upper triangle, and that gives the lower one.
        free = upper_start
        for column in range(n):
            for k in range(pair_starts[column], pair_starts[column + 1]):
                row = self.partners[k]
                self.columns[free[row]], self.slots[free[row]] = column, first_slot + k
                free[row] += 1
        free = self.row_starts
        for column in range(n):
            for k in range(upper_start[column], self.row_starts[column + 1]):
                row = self.columns[k]
                if row == column:
                    self.diagonal_slots.push_back(self.slots[k])
                else:
                    self.columns[free[row]], self.slots[free[row]] = column, self.slots[k]
                    free[row] += 1
        return 0

    cdef void run(self, const double* d, double* h, double* entries) noexcept nogil:
        """Fill in the entries, given the gradients and the weights at the front of h."""
        cdef const int* into = self.into.data()
        cdef const Block* block
        cdef const double* a
        cdef const double* b
        cdef double weight, scaled
        cdef int p, q, count
        cdef size_t k
        memset(h + self.weight_count, 0, (self.slot_count - self.weight_count) * sizeof(double))
        for k in range(self.blocks.size()):
            block = &self.blocks[k]
            weight, a, b, count = h[block.weight], d + block.a.start, d + block.b.start, block.b.count
            if weight == 0:  # also keeps a function without weight from spreading its NaNs
                into += block.a.count * (block.a.count + 1) // 2 if count == SAME else block.a.count * count
            elif count == SAME:
                for p in range(block.a.count):
                    scaled = weight * a[p]
                    for q in range(p):
                        h[into[q]] += 2 * scaled * a[q]
                    h[into[p]] += scaled * a[p]
                    into += p + 1
            else:
                for p in range(block.a.count):
                    scaled = weight * a[p]
                    for q in range(count):
                        h[into[q]] += scaled * b[q]
                    into += count
        for p in self.diagonal_slots:
            h[p] *= 2
        for k in range(self.slots.size()):
            entries[k] = h[self.slots[k]]
