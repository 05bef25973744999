from enum import IntEnum

from centralpath.model.arrays import Csr, Floats, Indices
from centralpath.model.stop import Stop

class Outcome(IntEnum):
    MOVED = 0
    FINISHED = 1
    NO_PIVOT = 2
    BROKE_DOWN = 3
    AGAIN = 4

class Rule(IntEnum):
    DUAL = 0
    PRIMAL = 1
    DUAL_PUSH = 2
    PRIMAL_PUSH = 3
    RANGING = 4

class Basis:
    values: Floats
    reduced_costs: Floats
    multipliers: Floats
    costs: Floats
    lowers: Floats
    uppers: Floats
    slots: Indices
    ranges: Floats
    ray: Floats
    moves: int
    step: float
    primal_tolerance: float
    dual_tolerance: float
    least_pivot: float
    perturbation: float
    factor_nonzeros: int
    nonzeros: int
    def __init__(self, A: Csr, stop: Stop) -> None: ...
    def choose(self, variables: Indices, smallest: float = ...) -> None: ...
    def recompute(self) -> None: ...

def begin(b: Basis, rule: Rule) -> None: ...
def is_finished(b: Basis, rule: Rule) -> bool: ...
def advance(b: Basis, rule: Rule, most: int) -> Outcome: ...
def perturb_costs(b: Basis) -> None: ...
