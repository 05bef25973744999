# distutils: language = c++
"""Plans the Hessian of the Lagrangian once, as a list of small outer products of gradients.

Each nonlinear node adds its second derivatives, times its adjoint, to the pairs of atoms in its operands'
gradients. Contributions to a wide atom are summed and then pushed down to its own gradient, as in edge
pushing (Gower and Mello, 2012). The Hessian is stored as M + M', so M has one slot for each unordered pair.

    h = [ adjoint times second derivative, in reverse order of the nodes | a slot for each pair of atoms ]
"""

cimport cython
from libc.string cimport memset

from centralpath.derivatives cimport rules
from centralpath.derivatives.gradients cimport raise_too_large

cdef enum:
    SAME = -1  # as the count of a block's gradient b, this means that b is a


@cython.final
cdef class HessianPlan:
    def __init__(self, GradientPlan gradients not None, long long product_limit, long long entry_limit):
        cdef size_t nodes = gradients.tape.op.size()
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
            vector[int]().swap(self.partner)  # frees the memory

    cdef int add_block(self, int weight, SlotRange a, SlotRange b) except -1 nogil:
        cdef long long count = a.count
        cdef OuterProduct block
        count = count * (count + 1) // 2 if b.count == SAME else count * b.count
        self.product_count += count
        if 2 * count > self.entry_limit:
            raise_too_large("entries in the Hessian", self.entry_limit)
        if self.product_count > self.product_limit:
            raise_too_large("products for the Hessian", self.product_limit)
        block.weight, block.a, block.b = weight, a, b
        self.blocks.push_back(block)

    cdef int add_curvature(self) except -1 nogil:
        cdef int node, op, edge, count
        cdef SlotRange u, v
        for node in range(self.gradients.tape.op.size() - 1, self.gradients.tape.variables - 1, -1):
            op, edge = self.gradients.tape.op[node], self.gradients.tape.first[node]
            count = rules.second_count(op)
            if count == 0:
                continue
            u = self.gradients.operand_gradient(self.gradients.tape.operand[edge])
            if rules.is_binary(op):
                v = self.gradients.operand_gradient(self.gradients.tape.operand[edge + 1])
                self.add_block(self.blocks.size(), u, v)
                if count > 1:
                    self.add_block(self.blocks.size(), v, SlotRange(0, SAME))
            if count > 2 or not rules.is_binary(op):
                self.add_block(self.blocks.size(), u, SlotRange(0, SAME))

    cdef int bucket_products(self) except -1 nogil:
        """Put each new product in the list of the later atom of its pair. `into` links the lists."""
        cdef const int* target = self.gradients.target.data()
        cdef int p, q, later, product = self.into.size()
        cdef size_t k
        cdef OuterProduct block
        cdef SlotRange b
        self.into.resize(self.product_count)
        self.partner.resize(self.product_count)
        for k in range(self.bucketed_blocks, self.blocks.size()):
            block = self.blocks[k]
            for p in range(block.a.count):
                b = block.b
                if b.count == SAME:
                    b = SlotRange(block.a.start, p + 1)
                for q in range(b.start, b.start + b.count):
                    later = max(target[block.a.start + p], target[q])
                    self.partner[product] = min(target[block.a.start + p], target[q])
                    self.into[product] = self.last_product[later]
                    self.last_product[later] = product
                    product += 1
        self.bucketed_blocks = self.blocks.size()

    cdef int assign_slots(self, int atom) except -1 nogil:
        """Give each pair in this atom's list a new slot, and append its other atom to `partners`."""
        cdef int begin = self.slot_count, product = self.last_product[atom], following, other
        while product >= 0:
            following, other = self.into[product], self.partner[product]
            if self.slot_of[other] < begin:
                self.slot_of[other] = self.slot_count
                self.slot_count += 1
                self.partners.push_back(other)
            self.into[product] = self.slot_of[other]
            product = following

    cdef int push_wide_atoms(self) except -1 nogil:
        cdef int atom, other
        self.bucket_products()
        for atom in range(self.gradients.tape.op.size() - 1, self.gradients.tape.variables - 1, -1):
            if self.last_product[atom] >= 0:
                self.assign_slots(atom)
                for other in self.partners:
                    self.add_block(
                        self.slot_of[other],
                        self.gradients.gradient[atom],
                        SlotRange(other, SAME if other == atom else 1),
                    )
                self.partners.clear()
                self.bucket_products()

    cdef int plan_matrix(self) except -1 nogil:
        """Lay out both triangles with sorted rows, from the pairs of variables."""
        cdef int n = self.gradients.tape.variables, first_slot = self.slot_count, row, column, k
        cdef vector[int] pair_starts, upper_start, cursor
        pair_starts.resize(n + 1)
        upper_start.resize(n)
        self.row_starts.resize(n + 1)
        for row in range(n):
            self.assign_slots(row)
            pair_starts[row + 1] = self.partners.size()
            if 2 * <long long>self.partners.size() > self.entry_limit:
                raise_too_large("entries in the Hessian", self.entry_limit)
            for k in range(pair_starts[row], pair_starts[row + 1]):
                self.row_starts[self.partners[k] + 1] += 1
                upper_start[row] += self.partners[k] != row
        for row in range(n):
            upper_start[row] += self.row_starts[row]
            self.row_starts[row + 1] += upper_start[row]
        self.columns.resize(self.row_starts[n])
        self.slots.resize(self.row_starts[n])
        # Transposing sorts the rows. Transpose the pairs into the upper triangle, and that into the lower.
        cursor = upper_start
        for column in range(n):
            for k in range(pair_starts[column], pair_starts[column + 1]):
                row = self.partners[k]
                self.columns[cursor[row]], self.slots[cursor[row]] = column, first_slot + k
                cursor[row] += 1
        cursor = self.row_starts
        for column in range(n):
            for k in range(upper_start[column], self.row_starts[column + 1]):
                row = self.columns[k]
                if row == column:
                    self.diagonal_slots.push_back(self.slots[k])
                else:
                    self.columns[cursor[row]], self.slots[cursor[row]] = column, self.slots[k]
                    cursor[row] += 1

    cdef void run(self, const double* d, double* h, double* entries) noexcept nogil:
        """Fill in the entries, given the gradients and the weights at the front of h."""
        cdef const int* into = self.into.data()
        cdef const OuterProduct* block
        cdef const double* a
        cdef const double* b
        cdef double weight, scaled
        cdef int p, q, count
        cdef size_t k
        memset(h + self.weight_count, 0, (self.slot_count - self.weight_count) * sizeof(double))
        for k in range(self.blocks.size()):
            block = &self.blocks[k]
            weight, a, b, count = h[block.weight], d + block.a.start, d + block.b.start, block.b.count
            if weight == 0:  # this also keeps the NaNs of a function with zero weight out of the result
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
