"""Runs batches of simplex iterations without the GIL. The iterations are inlined from the .pxd files."""

from centralpath.methods.simplex._basis cimport Basis, StepResult
from centralpath.methods.simplex._crossover cimport dual_push, next_dual_push, next_primal_push, primal_push
from centralpath.methods.simplex._dual cimport dual_iteration, perturb_costs, prepare_dual
from centralpath.methods.simplex._primal cimport prepare_primal, primal_iteration
from centralpath.methods.simplex._ranging cimport range_next


cpdef enum SimplexPhase:
    DUAL
    PRIMAL
    DUAL_PUSH
    PRIMAL_PUSH
    RANGING


def begin(Basis b, SimplexPhase phase, bint perturb=False):
    """Prepare the basis for a phase. With `perturb`, the dual method starts from perturbed costs."""
    b.cursor = b.degenerate_steps = b.rejected_pivots = 0
    if phase == DUAL:
        prepare_dual(b)
        if perturb:
            perturb_costs(b)
    elif phase == PRIMAL:
        prepare_primal(b)


def is_finished(Basis b, SimplexPhase phase):
    """Whether the phase has no iteration left to make."""
    if phase == DUAL or phase == PRIMAL:
        return b.argmax_merit(b.lu.slots if phase == DUAL else b.size) < 0
    return (next_dual_push(b) if phase == DUAL_PUSH else next_primal_push(b)) == b.size


def advance(Basis b, SimplexPhase phase, int max_iterations):
    """Iterate, and return the result of the last step. `b.batch_iterations` counts the iterations."""
    cdef int result = StepResult.STEPPED
    b.batch_iterations = 0
    with nogil:
        while b.batch_iterations < max_iterations and result in (StepResult.STEPPED, StepResult.RETRY):
            if phase == DUAL:
                result = dual_iteration(b)
            elif phase == PRIMAL:
                result = primal_iteration(b)
            elif phase == DUAL_PUSH:
                result = dual_push(b)
            elif phase == PRIMAL_PUSH:
                result = primal_push(b)
            else:
                result = range_next(b)
            b.batch_iterations += result == StepResult.STEPPED
    return <StepResult>result
