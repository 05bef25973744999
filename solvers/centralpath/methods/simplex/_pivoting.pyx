"""The pivots of the simplex method, and the sparse LU under them."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, copysign, fabs
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np


cpdef enum Outcome:
    MOVED  # one iteration was made
    FINISHED
    NO_PIVOT  # nothing limits the step: a proof of infeasibility in the dual method, a ray in the primal
    BROKE_DOWN
    AGAIN  # the factors were renewed, and the iteration starts over


include "storage.pxi"
include "elimination.pxi"
include "factors.pxi"
include "basis.pxi"
include "dual.pxi"
include "primal.pxi"
include "crossover.pxi"
include "ranging.pxi"


cpdef enum Rule:
    DUAL
    PRIMAL
    DUAL_PUSH
    PRIMAL_PUSH
    RANGING


def begin(Basis b, Rule rule):
    """Get ready to `advance` by this rule."""
    b.cursor = b.stalled = b.refusals = 0
    if rule == DUAL:
        prepare_dual(b)
    elif rule == PRIMAL:
        prepare_primal(b)


def is_finished(Basis b, Rule rule):
    """Whether this rule has no iteration left to make."""
    if rule == DUAL or rule == PRIMAL:
        return b.best(b.lu.slots if rule == DUAL else b.size) < 0
    return (next_priced(b) if rule == DUAL_PUSH else next_adrift(b)) == b.size


def advance(Basis b, Rule rule, int most):
    """Make up to this many iterations. Returns how the last one ended; `b.moves` counts them."""
    cdef int outcome = MOVED
    b.moves = 0
    with nogil:
        while b.moves < most and (outcome == MOVED or outcome == AGAIN):
            if rule == DUAL:
                outcome = dual_iteration(b)
            elif rule == PRIMAL:
                outcome = primal_iteration(b)
            elif rule == DUAL_PUSH:
                outcome = dual_push(b)
            elif rule == PRIMAL_PUSH:
                outcome = primal_push(b)
            else:
                outcome = range_next(b)
            b.moves += outcome == MOVED
    return Outcome(outcome)
