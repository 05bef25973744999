import copy
import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf, nan

from centralpath import InputError, LinearProgram, QuadraticProgram
from centralpath.model.checks import csr_from_parts

pytestmark = pytest.mark.filterwarnings("error")
DENSE = np.array([[1, 0, 2], [0, 3, 4]])
FORMATS = [
    getattr(sp, f"{layout}_{kind}")
    for layout in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
]


def tampered(layout, **parts):
    """A scipy matrix with arrays that its constructor would have refused."""
    matrix = sp.coo_array(DENSE).asformat(layout)
    for name, part in parts.items():
        setattr(matrix, name, np.array(part))
    return matrix


def tampered_lists(rows, data):
    matrix = sp.lil_array(DENSE)
    matrix.rows[0], matrix.data[0] = rows, data
    return matrix


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"A": tampered("csr", indptr=[0, 4, 2])}, "A.indptr decreases at position 2"),
        ({"A": tampered("csc", indptr=[0, 3, 1, 4])}, "A.indptr decreases"),
        ({"A": tampered("csr", indptr=[1, 2, 4])}, "A.indptr must run from 0 to 4"),
        ({"A": tampered("csr", indptr=[0, 4])}, "A.indptr has length 2, but 3"),
        ({"A": tampered("csr", indptr=[0, 2, 2**40])}, r"A.indptr\[2\] .* out of range"),
        ({"A": tampered("csr", indices=[0, 3, 1, 2])}, r"A.indices\[1\] = 3 is out of range"),
        ({"A": tampered("csr", indices=[0, -1, 1, 2])}, r"A.indices\[1\] = -1 is out of range"),
        ({"A": tampered("csr", indices=[0, 2**32 + 2, 1, 2])}, "out of range"),
        ({"A": tampered("csr", indices=[0, 0.5, 1, 2])}, "whole numbers"),
        ({"A": tampered("csr", data=[1, 2])}, "A.indices has length 4, but A.data has 2"),
        ({"A": tampered("coo", row=[0, 0, 1, 7])}, r"A.row\[3\] = 7 is out of range"),
        ({"A": tampered("coo", data=[1.0])}, "differ in length"),
        ({"A": tampered("bsr", indptr=[0, 99, 1])}, "A.indptr"),
        ({"A": tampered("dia", offsets=[0])}, "A.offsets must have one entry"),
        ({"A": tampered_lists([0, 9], [1, 2])}, "A is not a valid sparse matrix"),
        ({"A": tampered_lists([0], [1] * 1000)}, "differ in length"),
        ({"A": [[1, 2]]}, "A has 2 columns, but c has length 3"),
        ({"A": [1, 2, 3]}, "A must be a matrix"),
        ({"A": [[1, 2, 3], [4]]}, "A is not an array of numbers"),
        ({"A": DENSE * 1j}, "A must hold real numbers"),
        ({"A": [[0, 0, 0], [0, nan, 0]]}, r"A\[1, 1\] is NaN"),
        ({"A": sp.coo_array((10**9, 3))}, "the limit is"),
        ({"c": [1, nan, 3]}, r"c\[1\] is NaN"),
        ({"c": [1, None, 3]}, r"c\[1\] is NaN"),
        ({"c": [1, 2, inf]}, r"c\[2\] is inf"),
        ({"c": [1, 2, 10**400]}, "c is not an array of numbers"),
        ({"c": np.array([1, 2, "1e4000"], np.longdouble)}, r"c\[2\] is"),
        ({"c": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "c has masked entries"),
        ({"c": ["1", "2", "3"]}, "c must hold real numbers"),
        ({"c": np.ones((3, 3))}, "c must be a vector"),
        ({"lower": [0, 0]}, "lower has length 2, but 3"),
        ({"row_upper": [1, 2, 3]}, "row_upper has length 3, but 2"),
        ({"row_lower": [0, nan]}, r"row_lower\[1\] is NaN"),
        ({"lower": inf}, r"lower\[0\] is inf"),
        ({"upper": [1, -1, 1], "column_names": list("xyz")}, r"lower\[1\] \('y'\) = 0.0 is above upper\[1\]"),
        ({"offset": nan}, "offset is NaN"),
        ({"offset": [1, 2]}, "offset must be one number"),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"row_names": ["a"]}, "row_names has length 1"),
        ({"column_names": [1, 2, 3]}, "column_names must hold only strings"),
        ({"Q": np.eye(2)}, "Q has shape"),
        ({"Q": np.triu(np.ones((3, 3)))}, "Q is not symmetric"),
        ({"Q": np.diag([1, nan, 1])}, r"Q\[1, 1\] is NaN"),
    ],
)
def test_bad_input_names_its_field(fields, message):
    with pytest.raises(InputError, match=message):
        QuadraticProgram(**{"c": [1, 2, 3], "A": DENSE, **fields})


@pytest.mark.parametrize("convert", [*FORMATS, np.asarray, np.asfortranarray, np.ndarray.tolist])
def test_any_matrix_format(convert):
    A = LinearProgram(A=convert(DENSE)).A
    assert (A.format, A.dtype, A.indices.dtype, A.indptr.dtype) == ("csr", np.float64, np.int32, np.int32)
    assert np.array_equal(A.toarray(), DENSE)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u8", "i8", "f2", "f4", ">f8", np.longdouble, object])
def test_any_real_dtype(dtype):
    problem = LinearProgram(np.array([1, 2, 3], dtype), DENSE.astype(dtype), upper=np.array([4, 5, 6], dtype))
    assert problem.c.dtype == problem.upper.dtype == np.float64
    assert np.array_equal(problem.A.toarray(), DENSE)


@pytest.mark.parametrize("dtype", ["i1", "u1", "u8", "i8", "f4"])
def test_unsorted_and_duplicate_entries_are_summed_without_overflow(dtype):
    parts = (np.array(part, dtype) for part in ([0, 3, 4], [2, 0, 2, 1], [100, 1, 100, 0]))
    A = LinearProgram(A=csr_from_parts("A", *parts, (2, 3))).A
    assert (A.indptr.tolist(), A.indices.tolist(), A.data.tolist()) == ([0, 2, 2], [0, 2], [1, 200])


@pytest.mark.parametrize(
    ("fields", "shape"),
    [
        ({}, (0, 0)),
        ({"c": [1, 2]}, (0, 2)),
        ({"c": [1], "A": []}, (0, 1)),
        ({"A": np.ones((2, 0))}, (2, 0)),
        ({"Q": np.eye(2)}, (0, 2)),
    ],
)
def test_empty_problems(fields, shape):
    problem = QuadraticProgram(**fields)
    assert problem.A.shape == shape == (len(problem.row_lower), len(problem.c))


def test_defaults_and_huge_bounds():
    problem = LinearProgram(A=DENSE, row_upper=[1e20, 5], lower=[-1e30, 0, 1])
    assert problem.row_lower.tolist() == [-inf, -inf]
    assert problem.row_upper.tolist() == [inf, 5]
    assert problem.lower.tolist() == [-inf, 0, 1]
    assert problem.upper.tolist() == [inf] * 3


def test_rounding_errors_in_q_are_averaged():
    Q = QuadraticProgram(Q=[[2, 1 + 1e-9], [1 - 1e-9, 2]]).Q.toarray()
    assert Q[0, 1] == Q[1, 0] == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_array])
def test_the_callers_arrays_are_neither_changed_nor_shared(layout):
    matrix = layout(([5.0, 0.0, 1.0, 2.0], np.int32([1, 0, 1, 0]), np.int32([0, 3, 4])), shape=(2, 2))
    c, upper = np.array([1.0, 2.0]), np.array([1e30, 4.0])
    given = [matrix.data, matrix.indices, matrix.indptr, c, upper]
    before = copy.deepcopy(given)
    problem = LinearProgram(c, matrix, upper=upper)
    kept = [problem.A.data, problem.A.indices, problem.A.indptr, problem.c, problem.upper]
    for theirs, original, ours in zip(given, before, kept, strict=True):
        assert np.array_equal(theirs, original)
        assert theirs.flags.writeable
        assert not ours.flags.writeable
        assert not np.shares_memory(theirs, ours)


def test_replace_checks_the_changed_problem():
    problem = LinearProgram([1, 2, 3], DENSE, name="kept")
    assert dataclasses.replace(problem, upper=2).name == "kept"
    with pytest.raises(InputError, match="upper"):
        dataclasses.replace(problem, upper=-2)
    with pytest.raises(InputError, match="has no Q"):
        dataclasses.replace(problem, Q=np.eye(3))
