"""Vector expressions, written with Python's operators and numpy's functions."""

import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from centralpath.model import checks
from centralpath.model.arrays import Floats, Indices
from centralpath.model.errors import InputError
from centralpath.model.graph_nodes import GraphNode, evaluate
from centralpath.model.operations import UFUNCS, Op

_BinaryMethod = Callable[["Expression", object], "Expression"]


def _operator_methods(op: Op) -> tuple[_BinaryMethod, _BinaryMethod]:
    """Return the method for a binary operator, and its reflected form."""
    return (lambda self, other: _binary(op, self, other)), (lambda self, other: _binary(op, other, self))


class Expression:
    """An immutable vector of functions of a model's variables.

    `Model.variables` returns one, and the operations below build others from it. Do not call the
    constructor. Numbers, lists and numpy vectors may stand on either side of an operator, and an operand with
    one entry is broadcast.

    | Kind | Forms |
    |---|---|
    | Arithmetic | `+ - * / **`, `abs` |
    | Products | `A @ e` and `e @ A` for a dense or scipy matrix; `e @ e`, `np.dot` |
    | Indexing | `e[3]`, `e[1:]`, `e[positions]`, `e[mask]` |
    | Elementwise functions | numpy's `exp`, `log`, `sqrt`, `sin`, `arctan2` and the like |
    | Other numpy functions | `sum`, `mean`, `diff`, `concatenate`, `hstack` |
    | Comparisons, for `Model.constrain` | `<=`, `>=`, `==` |

    Args:
        term: The root node of the expression's graph, which is internal.

    Example:
        >>> import numpy as np
        >>> from centralpath import Model
        >>> x = Model().variables(3)
        >>> steps = np.sqrt(x[1:] - x[:-1])
        >>> len(steps), steps.value([0, 4, 13]).tolist()
        (2, [2.0, 3.0])
    """

    __slots__ = ("_node",)

    def __init__(self, term: GraphNode) -> None:
        self._node = term

    @property
    def indices(self) -> Indices:
        """The positions of these variables in a result's `x` and `z`.

        Raises:
            InputError: If the expression is anything other than a selection of variables.
        """
        if self._node.op != Op.VARIABLE:
            raise InputError("only variables have indices; use value(x) for any other expression")
        return self._node.index_array()

    def value(self, x: ArrayLike) -> Floats:
        """Evaluate the expression at a point.

        Args:
            x: Values for all of the model's variables, such as a result's `x`.

        Returns:
            The value of each entry. It is NaN or infinite where the entry is undefined.

        Raises:
            InputError: If `x` is not a vector of numbers, or is too short.
        """
        return evaluate(self._node, checks.real_vector("x", x))

    def sum(self) -> "Expression":
        """Add up the entries.

        Returns:
            An expression with one entry.
        """
        return Expression(GraphNode(Op.SUM, 1, (self._node,)))

    def __len__(self) -> int:
        return self._node.size

    def __iter__(self) -> Iterator["Expression"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: int | slice | ArrayLike) -> "Expression":
        node = self._node
        if type(key) is int and 0 <= key < node.size:  # a fast path without numpy, for Python loops
            size, variable = 1, node.indices[4 * key : 4 * key + 4]
            selected = variable if node.op == Op.VARIABLE else struct.pack("i", key)
        else:
            positions = _positions(key, node.size)
            size = len(positions)
            selected = (node.index_array()[positions] if node.op == Op.VARIABLE else positions).tobytes()
        if node.op == Op.VARIABLE:
            return variables(selected, node.owner)
        return Expression(GraphNode(Op.INDEX, size, (node,), selected))

    __add__, __radd__ = _operator_methods(Op.ADD)
    __sub__, __rsub__ = _operator_methods(Op.SUBTRACT)
    __mul__, __rmul__ = _operator_methods(Op.MULTIPLY)
    __truediv__, __rtruediv__ = _operator_methods(Op.DIVIDE)
    __pow__, __rpow__ = _operator_methods(Op.POWER)

    def __matmul__(self, other: object) -> "Expression":
        return _matmul(self, other)

    def __rmatmul__(self, other: object) -> "Expression":
        return _matmul(other, self)

    def __neg__(self) -> "Expression":
        return _unary(Op.NEGATE, self)

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> "Expression":
        return _unary(Op.ABS, self)

    def __le__(self, other: object) -> "Comparison":
        return _compare(self, other, at_most=True)

    def __ge__(self, other: object) -> "Comparison":
        return _compare(self, other, at_least=True)

    def __eq__(self, other: object) -> "Comparison":  # type: ignore[override]
        return _compare(self, other, at_least=True, at_most=True)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError("a constraint cannot use <, > or !=; use <=, >= or ==")

    __gt__ = __ne__ = __lt__

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression has no truth value until the problem is solved")

    def __float__(self) -> NoReturn:
        raise TypeError("an expression is not a number; use numpy's functions (np.exp), not those of math")

    def __repr__(self) -> str:
        return f"<Expression: {self._node.op.name.lower()}, length {len(self)}>"

    if not TYPE_CHECKING:  # otherwise a type checker infers that `array * expression` is an array

        def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
            # Convert to a scalar object array, so that scipy passes `matrix @ self` on to __rmatmul__.
            holder = np.empty((), object)
            holder[()] = self
            return holder

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if "out" in keywords:
            raise TypeError("an array cannot hold an expression; write `a = a + x`, not `a += x`")
        if method != "__call__" or keywords:
            return NotImplemented
        if op := _OPERATIONS.get(ufunc):
            return _unary(op, *inputs) if ufunc.nin == 1 else _binary(op, *inputs)
        return _numpy_function(ufunc)(*inputs)

    def __array_function__(self, function: Any, types: object, inputs: Any, keywords: Any) -> Any:
        if keywords.get("axis") not in (None, 0, -1) or keywords.keys() - {"axis"}:
            raise TypeError(f"numpy's {function.__name__} takes no {', '.join(keywords)} for an expression")
        return _numpy_function(function)(*inputs)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`lower <= body <= upper`, to be passed to `Model.constrain`."""

    body: Expression
    lower: object
    upper: object

    def __bool__(self) -> NoReturn:
        raise TypeError("a constraint has no truth value; for `a <= e <= b` write constrain(e, a, b)")


def variables(indices: bytes, owner: object) -> Expression:
    node = GraphNode(Op.VARIABLE, len(indices) // 4, indices=indices)
    node.owner = owner
    return Expression(node)


def as_node(value: object) -> GraphNode:
    """Return an expression's node, or make a node for a number, a vector, or a list of expressions."""
    if isinstance(value, Expression):
        return value._node
    if isinstance(value, float | int) and abs(value) <= checks.MAX_COEFFICIENT:
        return GraphNode(Op.CONSTANT, 1, numbers=struct.pack("d", value))
    if isinstance(value, Comparison):
        raise InputError("a comparison is a constraint, and cannot be part of an expression")
    if _contains_expressions(value):
        return concatenate(value)._node  # type: ignore[arg-type]
    if value is None or sp.issparse(value):
        raise InputError(f"{type(value).__name__} is not a number or a vector; a matrix multiplies with @")
    is_vector = isinstance(value, list | tuple) or np.asarray(value).ndim
    vector = checks.finite_vector("constant", value, None if is_vector else 1)
    return GraphNode(Op.CONSTANT, len(vector), numbers=vector.tobytes())


def _contains_expressions(value: Any) -> bool:
    is_object_vector = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    if is_object_vector or isinstance(value, list | tuple):
        return any(isinstance(item, Expression) for item in value)
    return isinstance(value, Expression)


def _positions(key: Any, size: int) -> Indices:
    if isinstance(key, slice):
        return np.arange(*key.indices(size), dtype=np.int32)
    array = np.atleast_1d(key)
    if isinstance(key, tuple) or array.ndim > 1 or (array.size and array.dtype.kind not in "biu"):
        raise IndexError("an expression is a vector: its index is a whole number, a slice, or one vector")
    if array.dtype.kind == "b":
        if len(array) != size:
            raise IndexError(f"the mask has length {len(array)}, but the expression has {size}")
        return np.flatnonzero(array).astype(np.int32)
    if (outside := (array < -size) | (array >= size)).any():
        raise IndexError(f"index {array[outside][0]} is out of range for an expression of length {size}")
    positions = array.astype(np.int32)
    positions[positions < 0] += size
    return positions


def _unary(op: Op, operand: object) -> Expression:
    node = as_node(operand)
    return Expression(GraphNode(op, node.size, (node,)))


def _binary(op: Op, left: object, right: object) -> Expression:
    u, v = as_node(left), as_node(right)
    if u.size != v.size and u.size != 1 and v.size != 1:
        raise InputError(f"cannot {op.name.lower()} vectors of lengths {u.size} and {v.size}")
    return Expression(GraphNode(op, v.size if u.size == 1 else u.size, (u, v)))


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(row, list | tuple | np.ndarray) for row in value)
    return not isinstance(value, Expression) and np.ndim(value) == 2


def _matmul(left: object, right: object) -> Expression:
    if _is_matrix(left):
        return _matrix_times(checks.finite_matrix("matrix", left), as_node(right))
    if _is_matrix(right):
        return _matrix_times(checks.finite_matrix("matrix", right).T.tocsr(), as_node(left))
    u, v = as_node(left), as_node(right)
    if u.size != v.size:
        raise InputError(f"cannot take the inner product of vectors of lengths {u.size} and {v.size}")
    return Expression(GraphNode(Op.MULTIPLY, u.size, (u, v))).sum()


def _matrix_times(matrix: "sp.csr_array[np.float64]", vector: GraphNode) -> Expression:
    rows, columns = matrix.shape
    if columns != vector.size:
        raise InputError(f"the matrix needs a vector of length {columns}, not {vector.size}")
    indices = np.concatenate([matrix.indptr, matrix.indices], dtype=np.int32)
    return Expression(GraphNode(Op.MATRIX, rows, (vector,), indices.tobytes(), matrix.data.tobytes()))


def concatenate(parts: Iterable[object]) -> Expression:
    nodes = tuple(map(as_node, parts))
    return Expression(GraphNode(Op.CONCATENATE, sum(node.size for node in nodes), nodes))


def _diff(u: Expression, order: int = 1) -> Expression:
    if order < 0:
        raise InputError(f"the order of a difference must be 0 or more, not {order}")
    for _ in range(order):
        u = u[1:] - u[:-1]
    return u


def _compare(left: object, right: object, *, at_least: bool = False, at_most: bool = False) -> Comparison:
    """A constant side becomes the row's bound, so that the multiplier is the sensitivity to that constant."""
    if not isinstance(left, Expression):
        left, right, at_least, at_most = right, left, at_most, at_least
    if right is None:
        raise InputError("an expression cannot be compared with None")
    if _contains_expressions(right):
        left, right = _binary(Op.SUBTRACT, left, right), 0.0
    elif as_node(left).size == 1 and len(shape := np.asarray(right, object).shape) == 1:
        left = _binary(Op.ADD, left, np.zeros(shape))  # broadcast to one row for each bound
    return Comparison(Expression(as_node(left)), right if at_least else None, right if at_most else None)


_OPERATIONS = {ufunc: op for op, ufunc in UFUNCS.items()} | {np.fabs: Op.ABS, np.float_power: Op.POWER}
_FUNCTIONS: dict[object, Callable[..., object]] = {
    np.positive: lambda u: u,
    np.square: lambda u: u**2,
    np.reciprocal: lambda u: 1 / u,
    np.log2: lambda u: _unary(Op.LOG, u) / np.log(2),
    np.matmul: _matmul,
    np.dot: _matmul,
    np.sum: Expression.sum,
    np.mean: lambda u: u.sum() / len(u),
    np.diff: _diff,
    np.concatenate: concatenate,
    np.hstack: concatenate,
    np.less_equal: lambda u, v: _compare(u, v, at_most=True),
    np.greater_equal: lambda u, v: _compare(u, v, at_least=True),
    np.equal: lambda u, v: _compare(u, v, at_least=True, at_most=True),
}


def _numpy_function(function: Any) -> Callable[..., object]:
    if function not in _FUNCTIONS:
        raise TypeError(f"numpy's {function.__name__} cannot be applied to an expression")
    return _FUNCTIONS[function]
