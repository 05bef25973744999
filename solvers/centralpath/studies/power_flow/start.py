"""A starting point from the network alone, whatever state the case was saved in.

A flat start drives huge currents through taps and phase shifters of low impedance. This one has the
voltages and angles that leave the least difference across the branches, weighted by their admittances.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from centralpath.model.arrays import Floats
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.program import Blocks

# A voltage is tied to the middle of its range by this over the square of the range: 1 per unit at +-10%.
VOLTAGE_TIE = 0.04
# Narrower ranges and lower impedances than these count as these, so that the weights stay comparable.
LEAST_RANGE, LEAST_IMPEDANCE = 1e-3, 1e-6
REFERENCE_TIE = 1e10
# The start keeps this share of a voltage's range from each limit.
VOLTAGE_MARGIN = 0.1


def cold_start(net: Network, costs: Costs) -> Blocks:
    pg, qg = (_middle(*net.output_bounds(reactive)) for reactive in (False, True))
    held, open_end = net.angle_bounds()
    is_held = held == open_end
    va = _smoothed(net, net.shift, REFERENCE_TIE * is_held, np.where(is_held, held, 0))
    lower, upper = net.voltage_bounds()
    nominal = np.where(net.energised, _middle(lower, upper, 1.0), 1.0)
    width = np.minimum(upper - lower, nominal)
    ties = VOLTAGE_TIE / np.maximum(width, LEAST_RANGE) ** 2
    vm = np.exp(_smoothed(net, np.log(net.tap), ties, np.log(nominal)))
    vm = np.clip(vm, lower + VOLTAGE_MARGIN * width, upper - VOLTAGE_MARGIN * width)
    return {"va": va, "vm": vm, "pg": pg, "qg": qg, "cost": costs.highest_lines(np.concatenate([pg, qg]))}


def _smoothed(net: Network, steps: Floats, ties: Floats, targets: Floats) -> Floats:
    """Values at the buses that differ by `steps` across the lines and meet `targets`, in least squares."""
    if not steps.any() and np.ptp(targets) == 0:
        return targets
    incidence = net.into_buses(net.start) - net.into_buses(net.end)
    weighted = incidence @ sp.diags_array(1 / np.maximum(np.abs(net.impedance), LEAST_IMPEDANCE))
    matrix = sp.csc_array(weighted @ incidence.T + sp.diags_array(ties))
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(weighted @ steps + ties * targets), np.float64)


def _middle(lower: Floats, upper: Floats, otherwise: float = 0.0) -> Floats:
    return np.where(np.isfinite(upper - lower), (lower + upper) / 2, np.clip(otherwise, lower, upper))
