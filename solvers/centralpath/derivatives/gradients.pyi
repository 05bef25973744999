from centralpath.derivatives.tape import Tape

class GradientPlan:
    def __init__(self, tape: Tape, product_limit: int, entry_limit: int) -> None: ...
