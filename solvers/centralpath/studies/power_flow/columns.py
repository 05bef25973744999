"""The column indices of MATPOWER's four tables, and the codes that appear in them."""

from enum import IntEnum


class Bus(IntEnum):
    NUMBER = 0
    TYPE = 1
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    ZONE = 10
    VMAX = 11
    VMIN = 12


class Gen(IntEnum):
    BUS = 0
    PG = 1
    QG = 2
    QMAX = 3
    QMIN = 4
    VG = 5
    MBASE = 6
    STATUS = 7
    PMAX = 8
    PMIN = 9
    PC1 = 10
    PC2 = 11
    QC1MIN = 12
    QC1MAX = 13
    QC2MIN = 14
    QC2MAX = 15
    RAMP_AGC = 16
    RAMP_10 = 17
    RAMP_30 = 18
    RAMP_Q = 19
    APF = 20


class Branch(IntEnum):
    FROM_BUS = 0
    TO_BUS = 1
    R = 2
    X = 3
    B = 4
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    STATUS = 10
    ANGMIN = 11
    ANGMAX = 12


class Cost(IntEnum):
    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    COUNT = 3
    PARAMETERS = 4  # The parameters start at this column.


LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED_BUS = 1, 2, 3, 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2
FULL_TURN = 360.0  # An angle limit of this magnitude means no limit.
