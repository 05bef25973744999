"""Validates a caller's input and copies it into read-only arrays. Invalid input raises `InputError`."""

from collections.abc import Callable, Iterable, Sized
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.errors import EmptyBoundsError, InputError

# A bound this large means "no bound", as it does in MPS files and in other solvers.
INFINITE_BOUND = 1e20
# With this limit, products of two coefficients and sums of such products cannot overflow.
MAX_COEFFICIENT = 1e100
# The kernels use 32-bit indices, and a KKT matrix holds the entries of Q and two copies of those of A.
MAX_DIMENSION = 200_000_000
MAX_NONZEROS = 500_000_000


def _real_array(field: str, value: object) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise InputError(f"{field} has masked entries; fill them first")
    try:
        array = np.asarray(value)
        if array.dtype in (object, np.longdouble):
            with np.errstate(over="ignore"):  # an overflow is reported later, with its index
                array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{field} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{field} must hold real numbers, not {array.dtype}")
    return array


def _check_range(values: Floats, place: Callable[[int], str]) -> None:
    """Refuse NaN and huge values. `place` names the entry at an index, for the message."""
    if not (valid := np.abs(values) <= MAX_COEFFICIENT).all():
        bad = int(np.argmin(valid))
        rule = f"it must be finite and at most {MAX_COEFFICIENT:g} in size"
        raise InputError(f"{place(bad)} is {'NaN' if np.isnan(values[bad]) else values[bad]}; {rule}")


def _check_vector(field: str, array: NDArray[Any]) -> None:
    if array.ndim != 1:
        raise InputError(f"{field} must be a vector, but has shape {array.shape}")


def real_vector(field: str, value: object, length: int | None = None) -> Floats:
    """Copy a vector that may hold NaN and infinities. A scalar is broadcast if `length` is given."""
    array = _real_array(field, value)
    if array.ndim == 0 and length is not None:
        return np.full(length, array, np.float64)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    _check_vector(field, array)
    check_length(field, array, length)
    check_dimension(field, len(array))
    return np.array(array, np.float64)


def real_table(field: str, value: object) -> NDArray[Any]:
    """Check a dense matrix, which may hold NaN and infinities, without copying it. Empty input is 0 by 0."""
    array = _real_array(field, value)
    if array.size and array.ndim != 2:
        raise InputError(f"{field} must be a table of rows and columns, but has shape {array.shape}")
    return array if array.size else np.zeros((0, 0))


def check_length(field: str, values: Sized, length: int | None) -> None:
    if length is not None and len(values) != length:
        raise InputError(f"{field} has length {len(values)}, but {length} is needed")


def check_dimension(field: str, size: int) -> None:
    if size > MAX_DIMENSION:
        raise InputError(f"{field} has dimension {size:,}; the limit is {MAX_DIMENSION:,}")


def finite_number(field: str, value: object) -> float:
    array = _real_array(field, value)
    if value is None or array.size != 1:
        raise InputError(f"{field} must be one number")
    number = array.ravel().astype(np.float64)
    _check_range(number, lambda _: field)
    return float(number[0])


def finite_vector(field: str, value: object, length: int | None = None) -> Floats:
    """Return a read-only copy of a vector of finite numbers. A scalar is broadcast if `length` is given."""
    vector = real_vector(field, value, length)
    _check_range(vector, lambda k: f"{field}[{k}]")
    vector.flags.writeable = False
    return vector


def scale_vector(field: str, value: object, length: int) -> Floats:
    """Return a read-only copy of typical magnitudes, where 0 means automatic. A scalar is broadcast."""
    vector = finite_vector(field, value, length)
    _check_scales(vector, lambda k: f"{field}[{k}]")
    return vector


def scale_number(field: str, value: object) -> float:
    """Return one typical magnitude, where 0 means automatic."""
    number = finite_number(field, value)
    _check_scales(np.array([number]), lambda _: field)
    return number


def _check_scales(values: Floats, place: Callable[[int], str]) -> None:
    if (invalid := (values != 0) & (values < 1 / MAX_COEFFICIENT)).any():
        bad = int(np.argmax(invalid))
        rule = f"it must be a magnitude of at least {1 / MAX_COEFFICIENT:g}, or 0 to choose one automatically"
        raise InputError(f"{place(bad)} is {values[bad]}; {rule}")


def finite_table(field: str, value: object) -> Floats:
    """Return a read-only copy of a dense matrix of finite numbers. A vector becomes one column."""
    array = _real_array(field, value)
    array = array[:, None] if array.ndim == 1 else array
    _check_size(field, array.shape, array.size)
    table = np.array(array, np.float64, order="C")
    _check_range(table.ravel(), lambda k: f"{field}{list(divmod(k, table.shape[1]))}")
    table.flags.writeable = False
    return table


def bound_pair(
    fields: tuple[str, str], lower: object, upper: object, length: int, names: tuple[str, ...] | None = None
) -> tuple[Floats, Floats]:
    """Return read-only copies of the bounds. None and huge values become infinite."""
    low = real_vector(fields[0], -np.inf if lower is None else lower, length)
    high = real_vector(fields[1], np.inf if upper is None else upper, length)

    def place(field: str, index: int) -> str:
        return f"{field}[{index}]" + (f" ({names[index]!r})" if names else "")

    for field, bound, direction in ((fields[0], low, -1.0), (fields[1], high, 1.0)):
        outward = bound if direction > 0 else -bound
        valid = outward > -INFINITE_BOUND
        bound[outward >= INFINITE_BOUND] = direction * np.inf
        if not valid.all():
            bad = int(np.argmin(valid))
            shown = "NaN" if np.isnan(bound[bad]) else bound[bad]
            error = EmptyBoundsError if np.isinf(bound[bad]) else InputError
            rule = f"; a bound of {INFINITE_BOUND:g} or more is infinite, so use larger units"
            rule = rule if np.isfinite(bound[bad]) else ""
            raise error(f"{place(field, bad)} is {shown}, which no finite value can satisfy{rule}")
        bound.flags.writeable = False
    if (low > high).any():
        bad = int(np.argmax(low > high))
        exceeded = f"{fields[1]}[{bad}] = {high[bad]}"
        raise EmptyBoundsError(f"{place(fields[0], bad)} = {low[bad]} is above {exceeded}")
    return low, high


def string(field: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field} must be a string, not {value!r}")
    return value


def program_fields(
    shape: tuple[int, int],
    row_bounds: tuple[object, object],
    bounds: tuple[object, object],
    maximize: object,
    name: object,
    row_names: Iterable[str] | None,
    column_names: Iterable[str] | None,
) -> dict[str, object]:
    """Validate the fields that every class of program has, and return them by name."""
    if not isinstance(maximize, bool | np.bool_):
        raise InputError(f"maximize must be True or False, not {maximize!r}")
    fields: dict[str, object] = {"maximize": bool(maximize), "name": string("name", name)}
    rows = fields["row_names"] = name_list("row_names", row_names, shape[0])
    columns = fields["column_names"] = name_list("column_names", column_names, shape[1])
    row_lower, row_upper = bound_pair(("row_lower", "row_upper"), *row_bounds, shape[0], rows)
    lower, upper = bound_pair(("lower", "upper"), *bounds, shape[1], columns)
    return fields | {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}


def name_list(field: str, names: Iterable[str] | None, length: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{field} must be a sequence of strings")
    checked = tuple(names)
    check_length(field, checked, length)
    if not all(issubclass(kind, str) for kind in set(map(type, checked))):
        raise InputError(f"{field} must hold only strings")
    return checked


def positive_number(field: str, value: object, *, zero_allowed: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{field} must be a number, not {value!r}")
    number = float(value)
    if not (number > 0 or (zero_allowed and number == 0)):
        raise InputError(f"{field} must be {'zero or more' if zero_allowed else 'positive'}, not {value}")
    return number


def _index_array(field: str, value: object, limit: int) -> NDArray[Any]:
    """Check that the value is a vector of integers in [0, limit)."""
    array = _real_array(field, value)
    _check_vector(field, array)
    if array.dtype.kind == "f" and (array != np.floor(array)).any():
        raise InputError(f"{field} must hold whole numbers")
    if len(array) and (array.min() < 0 or array.max() >= limit):
        bad = int(np.argmax((array < 0) | (array >= limit)))
        raise InputError(f"{field}[{bad}] = {array[bad]} is out of range: it must be from 0 to {limit - 1}")
    return array


def _check_size(field: str, shape: tuple[int, ...], nonzeros: int) -> None:
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"{field} must be a matrix, but has shape {shape}")
    check_dimension(field, max(shape))
    if nonzeros > MAX_NONZEROS:
        raise InputError(f"{field} has {nonzeros:,} entries; the limit is {MAX_NONZEROS:,}")


def _compressed_parts(
    field: str, indptr: object, indices: object, entries: int, lines: int, width: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    positions = _index_array(f"{field}.indices", indices, width)
    if len(positions) != entries:
        raise InputError(f"{field}.indices has length {len(positions)}, but {field}.data has {entries}")
    starts = _index_array(f"{field}.indptr", indptr, entries + 1).astype(np.int32)
    check_length(f"{field}.indptr", starts, lines + 1)
    if (decreases := np.diff(starts) < 0).any():
        bad = int(np.argmax(decreases)) + 1
        raise InputError(f"{field}.indptr decreases at position {bad}: {starts[bad - 1]} then {starts[bad]}")
    if starts[0] != 0 or starts[-1] != entries:
        raise InputError(f"{field}.indptr must run from 0 to {entries}, not {starts[0]} to {starts[-1]}")
    return starts, positions.astype(np.int32)


def csr_from_parts(
    field: str, indptr: object, indices: object, data: object, shape: tuple[int, int]
) -> "sp.csr_array[np.float64]":
    """Build a scipy matrix from untrusted CSR arrays, which are checked because invalid ones crash scipy."""
    values = _real_array(f"{field}.data", data)
    _check_vector(f"{field}.data", values)
    _check_size(field, shape, len(values))
    starts, positions = _compressed_parts(field, indptr, indices, len(values), *shape)
    return sp.csr_array((values.astype(np.float64), positions, starts), shape=shape)


def _check_convertible(field: str, matrix: Any) -> None:
    """Check a matrix's internal arrays. A caller may have replaced them, and scipy does not check them."""
    rows, columns = matrix.shape
    if matrix.format == "bsr":
        height, width = matrix.blocksize
        blocks = len(matrix.data)
        _compressed_parts(field, matrix.indptr, matrix.indices, blocks, rows // height, columns // width)
    elif matrix.format == "dia":
        if np.ndim(matrix.data) != 2 or np.shape(matrix.offsets) != (len(matrix.data),):
            raise InputError(f"{field}.offsets must have one entry for each row of {field}.data")
    elif matrix.format == "lil":
        lengths = list(map(len, matrix.rows))
        if len(lengths) != rows or lengths != list(map(len, matrix.data)):
            raise InputError(f"{field}.rows and {field}.data differ in length")


def _from_sparse(field: str, matrix: Any) -> "sp.csr_array[np.float64]":
    _check_size(field, matrix.shape, 0)
    rows, columns = matrix.shape
    if matrix.format == "csr":
        return csr_from_parts(field, matrix.indptr, matrix.indices, matrix.data, (rows, columns))
    if matrix.format == "csc":
        return csr_from_parts(field, matrix.indptr, matrix.indices, matrix.data, (columns, rows)).T.tocsr()
    _check_convertible(field, matrix)
    try:
        entries = matrix if matrix.format == "coo" else matrix.tocoo()
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{field} is not a valid sparse matrix: {error}") from None
    values = _real_array(f"{field}.data", entries.data).astype(np.float64)
    _check_size(field, matrix.shape, len(values))
    row = _index_array(f"{field}.row", entries.row, rows)
    column = _index_array(f"{field}.col", entries.col, columns)
    if not len(row) == len(column) == len(values):
        raise InputError(f"{field}.row, {field}.col and {field}.data differ in length")
    return sp.coo_array((values, (row, column)), shape=(rows, columns)).tocsr()


def finite_matrix(field: str, value: object, columns: int | None = None) -> "sp.csr_array[np.float64]":
    """Copy a dense array or any scipy matrix into read-only canonical CSR form, summing duplicates."""
    if sp.issparse(value):
        matrix = _from_sparse(field, value)
    else:
        dense = _real_array(field, value)
        if dense.shape == (0,):
            dense = dense.reshape(0, columns or 0)
        _check_size(field, dense.shape, int(np.count_nonzero(dense)))
        matrix = sp.csr_array(dense.astype(np.float64))
    if columns is not None and matrix.shape[1] != columns:
        raise InputError(f"{field} has {matrix.shape[1]} columns, but c has length {columns}")
    matrix.sum_duplicates()
    _check_range(matrix.data, lambda k: f"{field}[{matrix.tocoo().row[k]}, {matrix.indices[k]}]")
    matrix.eliminate_zeros()
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    for part in (matrix.indptr, matrix.indices, matrix.data):
        part.flags.writeable = False
    return matrix
