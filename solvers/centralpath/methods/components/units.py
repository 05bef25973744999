"""The units in which a nonlinear method measures the variables."""

from typing import NamedTuple

import numpy as np

from centralpath.linalg._vectors import norm_inf
from centralpath.methods.components.settings import COMPONENTS
from centralpath.model.arrays import Floats
from centralpath.model.smooth import SmoothData


class VariableUnits(NamedTuple):
    """The caller's x is `shift + unit * x`."""

    shift: Floats
    unit: Floats


def variable_units(data: SmoothData, magnitudes: Floats | None = None) -> VariableUnits | None:
    """Units for variables of these magnitudes, where zero is unknown. None if the caller's units will do.

    By default the magnitudes are those of the stated start. Ordinary ones are left alone, since a start says
    little about the solution. The caller's scale factors take precedence.
    """
    origin, width, (small, large) = data.origin, data.upper - data.lower, COMPONENTS.ordinary_magnitudes
    if magnitudes is None:
        magnitudes = np.abs(data.stated_start - origin)
    # A wide interval is no evidence of a large variable, since its bounds may stand for none.
    magnitudes = np.where((magnitudes == 0) & (width < small), width, magnitudes)
    is_extreme = ((magnitudes < small) | (magnitudes > large)) & (magnitudes > 0)
    is_scaled, count = magnitudes > 0, np.count_nonzero(is_extreme)
    if not (count or np.count_nonzero(data.scales.variables) or norm_inf(origin) > large):
        return None
    if count < COMPONENTS.min_extreme_fraction * np.count_nonzero(is_scaled):
        # A few small values may only be where a trajectory passes zero. Their slopes are then ordinary.
        is_scaled = is_extreme & ((magnitudes > large) | (_slopes(data) > 1 / small if count else False))
    unit = np.where((count > 0) & is_scaled, magnitudes, 1.0)
    unit = np.where(np.greater(data.scales.variables, 0), data.scales.variables, unit)
    is_changed = ((unit != 1) | (np.abs(origin) > large)) & (width > 0)
    if not is_changed.any():
        return None
    # Powers of two cause no rounding error.
    return VariableUnits(origin * is_changed, np.where(is_changed, np.exp2(np.round(np.log2(unit))), 1.0))


def _slopes(data: SmoothData) -> Floats:
    """The largest derivative of any function with respect to each variable, at the start."""
    J = data.evaluator.jacobian_pattern
    gradient, jacobian = np.empty(J.shape[1]), np.empty(J.nnz)
    data.evaluator.derivatives(data.stated_start, gradient, jacobian)
    slopes = np.abs(gradient)
    np.maximum.at(slopes, J.indices, np.abs(jacobian))
    return slopes
