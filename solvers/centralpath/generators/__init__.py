"""Reproducible test problems with realistic structure, at any size.

Each is feasible and bounded by construction.
"""

from centralpath.generators.control import optimal_control
from centralpath.generators.dense import l1_regression, portfolio
from centralpath.generators.flows import multicommodity_flow
from centralpath.generators.power import dispatch

__all__ = ["dispatch", "l1_regression", "multicommodity_flow", "optimal_control", "portfolio"]
