"""Evaluates a problem that is given as Python callbacks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.model.arrays import Csr, Floats
from centralpath.model.errors import InputError
from centralpath.model.nonlinear import Callbacks

# A matrix without a pattern is dense. This many entries take about a gigabyte.
MAX_DENSE_ENTRIES = 25_000_000
# Relative to the largest entry. It is loose enough for a Hessian computed by finite differences.
SYMMETRY_TOLERANCE = 1e-3


class CallbackEvaluator:
    """An `Evaluator` that checks the shape of everything that the callbacks return."""

    def __init__(self, callbacks: Callbacks, m: int, n: int) -> None:
        self._callbacks = callbacks
        self._jacobian = _MatrixLayout("jacobian", callbacks.jacobian_pattern, (m, n), symmetric=False)
        self._hessian = None
        if callbacks.hessian is not None:
            self._hessian = _MatrixLayout("hessian", callbacks.hessian_pattern, (n, n), symmetric=True)
        self.jacobian_pattern = self._jacobian.pattern
        self.hessian_pattern = None if self._hessian is None else self._hessian.pattern

    def values(self, x: Floats, rows: Floats) -> float:
        if self._callbacks.constraints is not None:
            rows[:] = _vector("constraints", _call(self._callbacks.constraints, x), len(rows))
        return float(_vector("objective", _call(self._callbacks.objective, x), 1)[0])

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        gradient[:] = _vector("gradient", _call(self._callbacks.gradient, x), len(x))
        if self._callbacks.jacobian is not None:
            jacobian[:] = self._jacobian.entries(_call(self._callbacks.jacobian, x))

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        assert self._hessian is not None
        assert self._callbacks.hessian is not None
        returned = _call(self._callbacks.hessian, x, objective_weight, row_weights.copy())
        entries[:] = self._hessian.symmetric_entries(returned)


class _Undefined:
    """Marks the result of a callback that was evaluated outside its domain."""


def _call(function: Callable[..., object], x: Floats, *more: object) -> object:
    # The callback gets a copy, because it may keep or change it.
    try:
        with np.errstate(all="ignore"):
            return function(x.copy(), *more)
    except ArithmeticError:
        return _Undefined
    except ValueError as error:
        # The math module has no exception class of its own for log(-1); its wording changed in Python 3.14.
        if str(error).startswith(("math domain error", "expected a positive input", "expected a nonneg")):
            return _Undefined
        raise


def _real_array(field: str, returned: object) -> Floats:
    try:
        array = np.asarray(returned)
    except ValueError as error:
        raise InputError(f"{field} did not return an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        shown = array.dtype if array.ndim else type(returned).__name__
        raise InputError(f"{field} must return real numbers, not {shown}")
    return array.astype(np.float64, copy=False)


def _vector(field: str, returned: object, length: int) -> Floats:
    if returned is _Undefined:
        return np.full(length, np.nan)
    array = _real_array(field, returned)
    if array.size != length or np.squeeze(array).ndim > 1:
        raise InputError(f"{field} returned shape {array.shape}, but length {length} is needed")
    return array.ravel()


class _MatrixLayout:
    """Puts a callback's matrix in the order of a sorted pattern. An entry's key is `row * n + column`."""

    def __init__(
        self, field: str, given: tuple[object, object] | None, shape: tuple[int, int], *, symmetric: bool
    ) -> None:
        m, n = shape
        self._field, self._shape = field, shape
        self._source = None
        if given is None:
            if m * n > MAX_DENSE_ENTRIES:
                reason = f"a dense {field} has {m * n:,} entries, and the limit is {MAX_DENSE_ENTRIES:,}"
                raise InputError(f"{reason}; give {field}_pattern")
            self._keys = np.arange(m * n)
        else:
            rows, columns = _pattern(f"{field}_pattern", given, shape)
            keys, self._count = rows * n + columns, len(rows)
            self._source = np.arange(len(rows))
            if symmetric and ((rows >= columns).all() or (rows <= columns).all()):
                mirrored = np.flatnonzero(rows != columns)
                keys = np.concatenate([keys, (columns * n + rows)[mirrored]])
                self._source = np.concatenate([self._source, mirrored])
            elif symmetric and not np.isin(columns * n + rows, keys).all():
                raise InputError(f"{field}_pattern must list one triangle, or both in full")
            self._keys, self._target = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(self._keys, np.arange(m + 1) * n).astype(np.int32)
        self.pattern = Csr(starts, (self._keys % n).astype(np.int32), np.zeros(len(self._keys)), shape)
        if symmetric:
            self._transposed = np.searchsorted(self._keys, self._keys % n * n + self._keys // n)

    @np.errstate(all="ignore")
    def symmetric_entries(self, returned: object) -> Floats:
        """The symmetrised entries. A large asymmetry is an error, and usually means a missing triangle."""
        entries = self.entries(returned)
        mirrored = entries[self._transposed]
        difference = np.abs(entries - mirrored)
        if difference.max(initial=0) > SYMMETRY_TOLERANCE * np.abs(entries).max(initial=1):
            position = divmod(int(self._keys[difference.argmax()]), self._shape[1])
            raise InputError(f"{self._field} is not symmetric at {position}; return both of its triangles")
        return (entries + mirrored) / 2

    def entries(self, returned: object) -> Floats:
        if returned is _Undefined:
            return np.full(len(self._keys), np.nan)
        if sp.issparse(returned):
            return self._from_sparse(returned)
        array = _real_array(self._field, returned)
        if self._source is not None and array.shape == (self._count,):
            return self._accumulate(self._target, array[self._source])
        if array.ndim < 2 and 1 in self._shape and array.size == self._shape[0] * self._shape[1]:
            array = array.reshape(self._shape)
        self._check_shape(array.shape)
        if self._source is None:
            return array.ravel()
        keys = np.flatnonzero(array)
        return self._scatter(keys, array.ravel()[keys])

    def _from_sparse(self, matrix: Any) -> Floats:
        self._check_shape(matrix.shape)
        listed = matrix.tocoo()
        values = _real_array(self._field, listed.data)
        keys = listed.row.astype(np.int64) * self._shape[1] + listed.col
        return self._scatter(keys[values != 0], values[values != 0])

    def _scatter(self, keys: NDArray[Any], values: Floats) -> Floats:
        places = np.searchsorted(self._keys, keys)
        known = np.append(self._keys, -1)[places] == keys
        if (outside := ~known & np.isfinite(values)).any():
            row, column = divmod(int(keys[outside][0]), self._shape[1])
            raise InputError(f"{self._field} returned an entry at ({row}, {column}), outside its pattern")
        return self._accumulate(places[known], values[known])

    def _accumulate(self, places: NDArray[Any], values: Floats) -> Floats:
        return np.asarray(np.bincount(places, values, len(self._keys)), np.float64)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self._shape:
            also = "" if self._source is None else f" or the {self._count} entries of its pattern"
            raise InputError(f"{self._field} returned shape {shape}, but {self._shape}{also} is needed")


def _pattern(field: str, given: object, shape: tuple[int, int]) -> tuple[NDArray[Any], NDArray[Any]]:
    try:
        pair = np.asarray(given)
    except ValueError:
        pair = np.zeros(0)
    if pair.ndim != 2 or len(pair) != 2 or (pair.size and pair.dtype.kind not in "iu"):
        raise InputError(f"{field} must be two vectors of whole numbers of one length: (rows, columns)")
    rows, columns = pair.astype(np.int64)
    if (outside := (rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])).any():
        k = int(np.argmax(outside))
        raise InputError(f"{field} has the entry ({rows[k]}, {columns[k]}), outside the shape {shape}")
    return rows, columns
