from enum import IntEnum

from centralpath.methods.simplex._basis import Basis, StepResult

class SimplexPhase(IntEnum):
    DUAL = 0
    PRIMAL = 1
    DUAL_PUSH = 2
    PRIMAL_PUSH = 3
    RANGING = 4

def begin(b: Basis, phase: SimplexPhase, perturb: bool = False) -> None: ...
def is_finished(b: Basis, phase: SimplexPhase) -> bool: ...
def advance(b: Basis, phase: SimplexPhase, max_iterations: int) -> StepResult: ...
