"""Computes a cold start from the network alone, ignoring the voltages and dispatch stored in the case.

A flat start drives very large currents through low-impedance transformers and phase shifters. Instead we
choose the voltages and angles that minimise the differences across the branches, weighted by admittance.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from centralpath.model.arrays import Floats
from centralpath.studies.power_flow.blocks import Blocks
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.settings import POWER_FLOW


def cold_start(net: PowerNetwork, costs: GeneratorCosts) -> Blocks:
    pg, qg = (_midpoint(*net.output_bounds(reactive)) for reactive in (False, True))
    min_angle, max_angle = net.angle_bounds()
    is_fixed = min_angle == max_angle
    targets = np.where(is_fixed, min_angle, 0)
    va = _least_squares(net, net.shift, POWER_FLOW.reference_weight * is_fixed, targets)
    lower, upper = net.voltage_bounds()
    nominal = np.where(net.energized, _midpoint(lower, upper, 1.0), 1.0)
    width = np.minimum(upper - lower, nominal)
    weights = POWER_FLOW.voltage_weight / np.maximum(width, POWER_FLOW.min_voltage_range) ** 2
    vm = np.exp(_least_squares(net, np.log(net.tap), weights, np.log(nominal)))
    vm = np.clip(vm, lower + POWER_FLOW.voltage_margin * width, upper - POWER_FLOW.voltage_margin * width)
    return {"va": va, "vm": vm, "pg": pg, "qg": qg, "cost": costs.piecewise_costs(np.concatenate([pg, qg]))}


def _least_squares(net: PowerNetwork, steps: Floats, weights: Floats, targets: Floats) -> Floats:
    """Fit bus values that differ by `steps` across the lines and are close to `targets`."""
    if not steps.any() and np.ptp(targets) == 0:
        return targets
    start, end, buses = net.start, net.end, np.arange(net.buses)
    admittance = 1 / np.maximum(np.abs(net.impedance), POWER_FLOW.min_impedance)
    # The normal equations: the weighted Laplacian of the network, plus the targets' weights.
    entries = np.concatenate([admittance, admittance, -admittance, -admittance, weights])
    places = np.concatenate([start, end, start, end, buses]), np.concatenate([start, end, end, start, buses])
    matrix = sp.csc_array((entries, places), shape=(net.buses, net.buses))
    rhs = np.bincount(start, admittance * steps, net.buses) - np.bincount(end, admittance * steps, net.buses)
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(rhs + weights * targets), np.float64)


def _midpoint(lower: Floats, upper: Floats, default: float = 0.0) -> Floats:
    return np.where(np.isfinite(upper - lower), (lower + upper) / 2, np.clip(default, lower, upper))
