"""Small MPS texts, and ways to read and compare them."""

import numpy as np

import centralpath

FIXED = """\
NAME          SAMPLE
* A comment, and a blank line.

ROWS
 N  COST
 L  CAP
 G  NEED
 E  MIX
COLUMNS
    X         COST               1.5   CAP                 2.
    X         MIX                 1.
    Y         COST               -2.   NEED               .25
    Y         MIX                -1.
    Z         CAP              1.0D1
RHS
    RHS       CAP                40.   NEED                3.
    RHS       COST               -7.
RANGES
    RNG       NEED                5.
BOUNDS
 UP BND       X                   4.
 MI BND       Y
 UP BND       Y                 1e30
 FX BND       Z                   2.
QUADOBJ
    X         X                   2.
    X         Y                  -1.
    Y         Y                   3.
ENDATA
"""
FREE = "".join(" " * line.startswith(" ") + " ".join(line.split()) + "\n" for line in FIXED.splitlines())


def read_text(folder, content, name="model.mps", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return centralpath.read(path, **options)


def assert_is_sample(problem):
    assert problem.c.tolist() == [1.5, -2, 0]
    assert problem.A.toarray().tolist() == [[2, 0, 10], [0, 0.25, 0], [1, -1, 0]]
    assert problem.row_lower.tolist() == [-np.inf, 3, 0]
    assert problem.row_upper.tolist() == [40, 8, 0]
    assert problem.lower.tolist() == [0, -np.inf, 2]
    assert problem.upper.tolist() == [4, np.inf, 2]
    assert problem.Q.toarray().tolist() == [[2, -1, 0], [-1, 3, 0], [0, 0, 0]]
    assert (problem.offset, problem.maximize) == (7, False)
