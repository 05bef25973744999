"""The value and the first two derivatives of each scalar operation."""

from libc cimport math

from centralpath.model cimport graph_check as ops

# Operations that only a tape has. `c` is the node's constant.
cdef enum:
    LINEAR = 0  # c plus a weighted sum of the operands
    SECOND_POWER = 64
    RECIPROCAL = 65
    INTEGER_POWER = 66  # u ** c for a small integer c of at least 3
    FIXED_POWER = 67  # u ** c
    FIXED_BASE = 68  # c ** u


cdef inline double integer_power(double u, int exponent) noexcept nogil:
    cdef double product = u
    cdef int _
    for _ in range(1, exponent):
        product *= u
    return product


cdef inline double times_power(double factor, double u, double exponent) noexcept nogil:
    """factor * u**exponent, taken as zero if the factor is zero, even if the power is infinite."""
    return 0 if factor == 0 else factor * math.pow(u, exponent)


cdef inline double times_log(double factor, double u) noexcept nogil:
    return 0 if factor == 0 else factor * math.log(u)


cdef inline double unary_value(int op, double u, double c) noexcept nogil:
    if op == SECOND_POWER:
        return u * u
    elif op == RECIPROCAL:
        return 1 / u
    elif op == INTEGER_POWER:
        return integer_power(u, <int>c)
    elif op == FIXED_POWER:
        return math.pow(u, c)
    elif op == FIXED_BASE:
        return math.pow(c, u)
    elif op == ops.ABS:
        return math.fabs(u)
    elif op == ops.SQRT:
        return math.sqrt(u)
    elif op == ops.EXP:
        return math.exp(u)
    elif op == ops.EXPM1:
        return math.expm1(u)
    elif op == ops.LOG:
        return math.log(u)
    elif op == ops.LOG10:
        return math.log10(u)
    elif op == ops.LOG1P:
        return math.log1p(u)
    elif op == ops.SIN:
        return math.sin(u)
    elif op == ops.COS:
        return math.cos(u)
    elif op == ops.TAN:
        return math.tan(u)
    elif op == ops.ASIN:
        return math.asin(u)
    elif op == ops.ACOS:
        return math.acos(u)
    elif op == ops.ATAN:
        return math.atan(u)
    elif op == ops.SINH:
        return math.sinh(u)
    elif op == ops.COSH:
        return math.cosh(u)
    elif op == ops.TANH:
        return math.tanh(u)
    elif op == ops.ASINH:
        return math.asinh(u)
    elif op == ops.ACOSH:
        return math.acosh(u)
    return math.atanh(u)


cdef inline double unary_first(int op, double u, double c, double f) noexcept nogil:
    """The derivative, given the value f."""
    cdef double t
    if op == SECOND_POWER:
        return 2 * u
    elif op == RECIPROCAL:
        return -f * f
    elif op == INTEGER_POWER:
        return c * integer_power(u, <int>c - 1)
    elif op == FIXED_POWER:
        return c * (f / u) if math.isnormal(f) else c * math.pow(u, c - 1)
    elif op == FIXED_BASE:
        return times_log(f, c)
    elif op == ops.ABS:
        return 1 if u > 0 else -1 if u < 0 else u
    elif op == ops.SQRT:
        return 0.5 / f
    elif op == ops.EXP:
        return f
    elif op == ops.EXPM1:
        return math.exp(u)
    elif op == ops.LOG:
        return 1 / u
    elif op == ops.LOG10:
        return math.M_LOG10E / u
    elif op == ops.LOG1P:
        return 1 / (1 + u)
    elif op == ops.SIN:
        return math.cos(u)
    elif op == ops.COS:
        return -math.sin(u)
    elif op == ops.TAN:
        return 1 + f * f
    elif op == ops.ASIN:
        return 1 / math.sqrt((1 - u) * (1 + u))
    elif op == ops.ACOS:
        return -1 / math.sqrt((1 - u) * (1 + u))
    elif op == ops.ATAN:
        return 1 / (1 + u * u)
    elif op == ops.SINH:
        return math.cosh(u)
    elif op == ops.COSH:
        return math.sinh(u)
    elif op == ops.TANH:
        t = 1 / math.cosh(u)  # 1 - f * f would cancel to zero for large u
        return t * t
    elif op == ops.ASINH:
        return 1 / math.hypot(u, 1)
    elif op == ops.ACOSH:
        return 1 / math.sqrt((u - 1) * (u + 1))
    return 1 / ((1 - u) * (1 + u))


cdef inline double unary_second(int op, double u, double c, double f, double d) noexcept nogil:
    """The second derivative, given the value f and the first derivative d."""
    if op == SECOND_POWER:
        return 2
    elif op == RECIPROCAL:
        return -2 * f * d
    elif op == INTEGER_POWER:
        return c * (c - 1) * integer_power(u, <int>c - 2)
    elif op == FIXED_POWER:
        return (c - 1) * (d / u) if math.isnormal(d) else c * (c - 1) * math.pow(u, c - 2)
    elif op == FIXED_BASE:
        return times_log(d, c)
    elif op == ops.ABS:
        return 0
    elif op == ops.SQRT:
        return -0.5 * d / u
    elif op == ops.EXP or op == ops.EXPM1:
        return d
    elif op == ops.LOG or op == ops.LOG10:
        return -d / u
    elif op == ops.LOG1P:
        return -d * d
    elif op == ops.SIN or op == ops.COS:
        return -f
    elif op == ops.TAN:
        return 2 * f * d
    elif op == ops.ASIN or op == ops.ACOS:
        return u * d * d * d
    elif op == ops.ATAN:
        return -2 * u * d * d
    elif op == ops.SINH or op == ops.COSH:
        return f
    elif op == ops.TANH:
        return -2 * f * d
    elif op == ops.ASINH or op == ops.ACOSH:
        return -u * d * d * d
    return 2 * u * d * d


cdef inline bint is_binary(int op) noexcept nogil:
    return ops.MULTIPLY <= op <= ops.ATAN2


cdef inline double binary_value(int op, double u, double v) noexcept nogil:
    if op == ops.MULTIPLY:
        return u * v
    elif op == ops.DIVIDE:
        return u / v
    elif op == ops.POWER:
        return math.pow(u, v)
    return math.atan2(u, v)


cdef inline void binary_first(int op, double u, double v, double f, double* d) noexcept nogil:
    """Set d to the derivatives with respect to u and v."""
    if op == ops.MULTIPLY:
        d[0], d[1] = v, u
    elif op == ops.DIVIDE:
        d[0], d[1] = 1 / v, -f / v
    elif op == ops.POWER:
        d[0], d[1] = times_power(v, u, v - 1), times_log(f, u)
    else:
        d[0], d[1] = v / (u * u + v * v), -u / (u * u + v * v)


cdef inline void binary_second(int op, double u, double v, const double* d, double* h) noexcept nogil:
    """Set h to the second derivatives with respect to uv, vv and uu."""
    if op == ops.MULTIPLY:
        h[0], h[1], h[2] = 1, 0, 0
    elif op == ops.DIVIDE:
        h[0], h[1], h[2] = -d[0] * d[0], -2 * d[0] * d[1], 0
    elif op == ops.POWER:
        h[0] = math.pow(u, v - 1) + times_log(d[0], u)
        h[1], h[2] = times_log(d[1], u), times_power(v * (v - 1), u, v - 2)
    else:
        h[0], h[1], h[2] = d[1] * d[1] - d[0] * d[0], -2 * d[0] * d[1], 2 * d[0] * d[1]


cdef inline int second_count(int op) noexcept nogil:
    """How many second derivatives can be nonzero, in the order of `binary_second` for a binary operation."""
    if op == LINEAR or op == ops.ABS:
        return 0
    return 2 if op == ops.DIVIDE else 3 if op == ops.POWER or op == ops.ATAN2 else 1
