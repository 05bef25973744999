"""The linked nodes behind expressions, and their flattening into arrays."""

from collections.abc import Iterable, Sequence
from itertools import count
from operator import attrgetter

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats, Indices
from centralpath.model.errors import InputError
from centralpath.model.graph import MAX_EXPANDED_ENTRIES, Nodes
from centralpath.model.operations import UFUNCS, Op

_serials = count()


class Term:
    """One node, with its arrays as bytes: these are immutable, and cheap to make and join by the thousand."""

    __slots__ = ("indices", "numbers", "op", "operands", "owner", "serial", "size")

    def __init__(
        self, op: Op, size: int, operands: tuple["Term", ...] = (), indices: bytes = b"", numbers: bytes = b""
    ) -> None:
        self.op, self.size, self.operands, self.indices, self.numbers = op, size, operands, indices, numbers
        self.serial = next(_serials)  # higher than those of its operands
        self.owner: object = None  # stands for the model whose variables it uses
        for operand in operands:
            if self.owner is None:
                self.owner = operand.owner
            elif operand.owner is not None and operand.owner is not self.owner:
                raise InputError("an expression mixes the variables of two models")
        if size > MAX_EXPANDED_ENTRIES:
            raise InputError(f"an expression has {size:,} entries; the limit is {MAX_EXPANDED_ENTRIES:,}")

    def index_array(self) -> Indices:
        return np.frombuffer(self.indices, np.int32)


def reachable(roots: Sequence[Term]) -> list[Term]:
    """The roots and all that they rest on, each after its operands."""
    found, pending = set(roots), list(roots)
    while pending:
        for operand in pending.pop().operands:
            if operand not in found:
                found.add(operand)
                pending.append(operand)
    return sorted(found, key=attrgetter("serial"))


def flatten(roots: Sequence[Term]) -> tuple[Nodes, list[int]]:
    """The nodes under the roots, and the roots' positions among them."""
    terms = reachable(roots)
    position = dict(zip(terms, count()))
    indices, numbers = [term.indices for term in terms], [term.numbers for term in terms]
    nodes = Nodes(
        operations=np.fromiter((term.op for term in terms), np.int32),
        operand_starts=offsets_from_lengths(len(term.operands) for term in terms),
        operands=np.fromiter((position[operand] for term in terms for operand in term.operands), np.int32),
        index_starts=offsets_from_lengths(len(part) // 4 for part in indices),
        indices=np.frombuffer(b"".join(indices), np.int32),
        number_starts=offsets_from_lengths(len(part) // 8 for part in numbers),
        numbers=np.frombuffer(b"".join(numbers)),
    )
    return nodes, [position[root] for root in roots]


def offsets_from_lengths(lengths: Iterable[int]) -> Indices:
    return np.cumsum([0, *lengths], dtype=np.int32)


@np.errstate(all="ignore")
def evaluate(root: Term, x: Floats) -> Floats:
    """The value by numpy alone, so that a client can compute it without the solver."""
    values: dict[Term, Floats] = {}
    for term in reachable([root]):
        values[term] = _value(term, [values[operand] for operand in term.operands], x)
    return np.array(values[root])


def _value(term: Term, operands: list[Floats], x: Floats) -> Floats:
    match term.op:
        case Op.VARIABLE:
            if term.size and term.index_array().max() >= len(x):
                raise InputError(f"x has length {len(x)}, but must hold all of the model's variables")
            return x[term.index_array()]
        case Op.CONSTANT:
            return np.frombuffer(term.numbers)
        case Op.INDEX:
            return operands[0][term.index_array()]
        case Op.CONCATENATE:
            return np.concatenate([np.zeros(0), *operands])
        case Op.SUM:
            return np.array([operands[0].sum()])
        case Op.MATRIX:
            starts, columns = np.split(term.index_array(), [term.size + 1])
            shape = (term.size, len(operands[0]))
            return np.asarray(
                sp.csr_array((np.frombuffer(term.numbers), columns, starts), shape) @ operands[0]
            )
    return np.asarray(UFUNCS[term.op](*operands))


starts_of = offsets_from_lengths  # TEMPORARY
