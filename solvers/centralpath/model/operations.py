"""The operations of an expression graph."""

from enum import IntEnum

import numpy as np


class Op(IntEnum):
    """The values are part of the gRPC protocol and must never change. `graph_check.pxd` repeats them."""

    VARIABLE = 1  # x[indices]
    CONSTANT = 2  # numbers
    INDEX = 3  # operand[indices]
    CONCATENATE = 4
    SUM = 5  # of the entries of one operand
    MATRIX = 6  # matrix @ operand; `indices` holds the row starts, then the columns of `numbers`
    # The remaining operations are elementwise. An operand with one entry is broadcast.
    ADD = 7  # one or more operands
    SUBTRACT = 8
    MULTIPLY = 9
    DIVIDE = 10
    POWER = 11
    ATAN2 = 12
    NEGATE = 13
    ABS = 14
    SQRT = 15
    EXP = 16
    EXPM1 = 17
    LOG = 18
    LOG10 = 19
    LOG1P = 20
    SIN = 21
    COS = 22
    TAN = 23
    ASIN = 24
    ACOS = 25
    ATAN = 26
    SINH = 27
    COSH = 28
    TANH = 29
    ASINH = 30
    ACOSH = 31
    ATANH = 32


# The numpy function for each elementwise operation. numpy uses the same names, except for NEGATE.
UFUNCS: dict[Op, np.ufunc] = {
    op: np.negative if op is Op.NEGATE else getattr(np, op.name.lower()) for op in Op if op >= Op.ADD
}
