"""The array types that pass between the layers."""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]


class Csr(NamedTuple):
    """A compressed-row matrix known to be sound: sorted rows, no duplicates, contiguous arrays.

    Making a scipy matrix costs as much as an iteration on a small problem, so the solver passes these.
    The arrays may be read-only; kernels take them as `const`.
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
        """A view of a scipy matrix in canonical form."""
        indptr, indices = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, matrix.data, (matrix.shape[0], matrix.shape[1]))

    def to_scipy(self) -> "sp.csr_array[np.float64]":
        return sp.csr_array((self.data, self.indices, self.indptr), shape=self.shape)

    def times(self, vector: Floats) -> Floats:
        return np.asarray(self.to_scipy() @ vector)

    def transpose_times(self, vector: Floats) -> Floats:
        return np.asarray(vector @ self.to_scipy())

    @property
    def nnz(self) -> int:
        return len(self.indices)
