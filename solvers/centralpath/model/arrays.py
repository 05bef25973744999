"""The array types that are passed between the layers."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]

# With fewer entries, a product takes less time than constructing a scipy matrix.
MIN_SCIPY_ENTRIES = 3000


class Csr(NamedTuple):
    """A matrix in canonical CSR form: sorted column indices, no duplicates, and contiguous arrays.

    Constructing a scipy matrix costs as much as one iteration on a small problem, so the solver uses this
    type internally. The arrays may be read-only, so kernels take them as `const`.
    """

    indptr: Indices
    indices: Indices
    data: Floats
    shape: tuple[int, int]

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Self:
        return cls(np.zeros(rows + 1, np.int32), np.zeros(0, np.int32), np.zeros(0), (rows, columns))

    @classmethod
    def from_scipy(cls, matrix: "sp.csr_array[np.float64]") -> Self:
        """Wrap a scipy matrix that is already in canonical form, sharing its values."""
        indptr, indices = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, matrix.data, (matrix.shape[0], matrix.shape[1]))

    def to_scipy(self) -> "sp.csr_array[np.float64]":
        return sp.csr_array((self.data, self.indices, self.indptr), shape=self.shape)

    def times(self, vector: Floats) -> Floats:
        if self.nnz < MIN_SCIPY_ENTRIES:
            return _sums(self._entry_rows(), self.data * vector[self.indices], self.shape[0])
        return np.asarray(self.to_scipy() @ vector)

    def transpose_times(self, vector: Floats) -> Floats:
        if self.nnz < MIN_SCIPY_ENTRIES:
            return _sums(self.indices, self.data * vector[self._entry_rows()], self.shape[1])
        return np.asarray(vector @ self.to_scipy())

    def _entry_rows(self) -> Indices:
        return np.arange(self.shape[0], dtype=np.int32).repeat(self.indptr[1:] - self.indptr[:-1])

    @property
    def nnz(self) -> int:
        return len(self.indices)


def _sums(groups: Indices, terms: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(groups, terms, count), np.float64)


def offsets_from_lengths(lengths: Iterable[int]) -> Indices:
    """Return where each of consecutive segments starts, followed by the total length, as in CSR `indptr`."""
    return np.cumsum([0, *lengths], dtype=np.int32)
