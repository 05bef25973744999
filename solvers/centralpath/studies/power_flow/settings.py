"""The tuning constants of the optimal power flow solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PowerFlowSettings:
    """The constants of the cold start, the costs and the diagnosis. The barrier attempts are in solver.py."""

    # The cold start pulls each voltage to the middle of its range, with this weight divided by the squared
    # range. That gives a weight of 1 per unit for limits of +-10%.
    voltage_weight: float = 0.04
    # The weight that holds the angle of a reference bus.
    reference_weight: float = 1e10
    # Smaller voltage ranges and impedances are raised to these, so that the weights stay comparable.
    min_voltage_range: float = 1e-3
    min_impedance: float = 1e-6
    # The cold start stays this fraction of a voltage's range away from each limit.
    voltage_margin: float = 0.1
    # Costs are scaled so that the largest marginal cost is this, and the variable of a piecewise-linear cost
    # so that it has this weight in the objective. They correspond to 100 per MWh on a base of 100 MVA.
    max_marginal_cost: float = 1e4
    piecewise_weight: float = 100.0
    # The penalty on violating a limit in the elastic program, relative to that on shedding load.
    violation_weight: float = 100.0
    # Elastic variables below this, in per unit or radians, are reported as zero.
    negligible_violation: float = 1e-6


POWER_FLOW = PowerFlowSettings()
