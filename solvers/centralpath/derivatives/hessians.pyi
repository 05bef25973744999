from centralpath.derivatives.gradients import GradientPlan

class HessianPlan:
    def __init__(self, gradients: GradientPlan, product_limit: int, entry_limit: int) -> None: ...
