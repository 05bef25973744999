"""Sizing as a geometric program in convex form, whose size is linear in the number of segments.

Each segment has a width w, a load C and a delay T. Expanded in the widths alone, the delays would have a term
for each pair of segments. With C and T as variables, each segment needs only two short rows:

    load    capacitance * w + fixed_capacitance + sum of the wired children's C  <=  C
    delay   the parent's T + (driver_resistance + resistance / w) * C  <=  T

The variables are log w, log C and T, and each load row is divided by C, which makes every row convex. All
variables are relative to their values at reference widths, so the caller's units do not matter. The gate
delays are left out of T, and subtracted from its limit.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.modelling import Model
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.result import Result
from centralpath.model.start import Start
from centralpath.studies.sizing.circuit import Circuit
from centralpath.verify.sizing import LimitMultipliers

# A certificate of infeasibility needs bounds on the log loads. This margin keeps them inactive.
LOAD_BOUND_MARGIN = 1.0


class SizingSensitivities(NamedTuple):
    """The derivative of the objective with respect to each quantity, per segment or per bottleneck."""

    load: Floats
    delay: Floats
    max_delay: Floats
    width_bound: Floats
    bottleneck: Floats


class SizingProgram:
    """Builds the programs of a circuit, scaled by reference `widths`, and interprets their results."""

    def __init__(self, circuit: Circuit, widths: Floats) -> None:
        self._circuit, self._widths = circuit, widths
        self._loads = circuit.loads(widths)
        self._delays = circuit.rc_delays(widths, self._loads)
        self._loading, self._timed = np.flatnonzero(circuit.loading), np.flatnonzero(circuit.timed)
        # The index of each segment's load and delay variable, for the segments that have one.
        self._load_index, self._delay_index = np.cumsum(circuit.loading) - 1, np.cumsum(circuit.timed) - 1
        self._limits: Floats = ((circuit.study.max_delay - circuit.gate_delays) / self._delays)[self._timed]
        # Dividing by this lower bound on the area makes the objective at least 1, so the tolerance is
        # relative.
        self.area_unit = float(circuit.study.length @ circuit.study.min_width)

    def min_area(self, margin: float = 0.0) -> NonlinearProgram:
        """Minimise the area, with the limits on delays and bottlenecks reduced by this fraction."""
        model, log_width, _ = self._model(self._limits * (1 - margin), 1 - margin)
        model.minimize((self._circuit.study.length * self._widths / self.area_unit) @ np.exp(log_width))
        return model.problem()

    def min_stretch(self) -> NonlinearProgram:
        """Minimise the factor by which all delay limits must grow. The extra variable and rows come last.

        The variable's distance from 1 is the factor's, magnified where gate delays fill most of the limits.
        """
        model, _, delay = self._model(np.full(len(self._timed), np.inf), 1.0)
        limited = np.flatnonzero(np.isfinite(self._limits))
        limits, units = self._limits[limited], self._stretch_units()
        stretch = model.variables(1, start=1 + np.max((1 - limits) / units))
        model.constrain(delay[limited] / units - stretch <= limits / units - 1)
        model.minimize(stretch)
        return model.problem()

    def _stretch_units(self) -> Floats:
        """Return the scaled delay that one unit of the variable of `min_stretch` adds to each limit."""
        limited = np.isfinite(self._limits)
        whole = (self._circuit.study.max_delay / self._delays)[self._timed][limited]
        return np.asarray(whole * min(np.max(np.maximum(np.abs(self._limits[limited]), 1) / whole), 1.0))

    def certificate(self, widths: Floats, multipliers: LimitMultipliers) -> tuple[Floats, Floats]:
        """Return the `x` and `y` of `min_area` that correspond to widths and to multipliers of the limits."""
        circuit, loading, timed = self._circuit, self._loading, self._timed
        loads, weights = circuit.loads(widths), circuit.sum_below(multipliers.delay, circuit.parent)
        resistances = circuit.study.driver_resistance + circuit.resistance / widths
        per_load = circuit.sum_above(weights * resistances, circuit.wired_parent)
        logs = np.log(np.append(widths / self._widths, (loads / self._loads)[loading]))
        rows = np.append((per_load * loads)[loading], (weights * self._delays)[timed]) / circuit.depth
        x = np.append(logs, (circuit.rc_delays(widths, loads) / self._delays)[timed])
        return x, -np.append(rows, multipliers.bottleneck * circuit.max_total_width)

    def stretch_weights(self, result: Result) -> Floats:
        """Return the multiplier of each segment's delay limit in `min_stretch`. They sum to 1."""
        limited = np.flatnonzero(np.isfinite(self._circuit.study.max_delay))
        return self._scatter(-result.y[-len(limited) :], limited)

    def stretch_multipliers(self, result: Result) -> LimitMultipliers:
        """Convert the multipliers of `min_stretch` to the caller's units."""
        circuit, delay = self._circuit, self.stretch_weights(result) / self._delays
        delay[np.isfinite(circuit.study.max_delay)] /= self._stretch_units()
        rows = result.y[len(self._loading) + len(self._timed) :][: len(circuit.max_total_width)]
        return LimitMultipliers(np.maximum(delay, 0), np.maximum(-rows, 0) / circuit.max_total_width)

    def widths(self, x: Floats) -> Floats:
        study = self._circuit.study
        widths: Floats = self._widths * np.exp(x[: len(self._widths)])
        return np.clip(widths, study.min_width, study.max_width)

    def sensitivities(self, result: Result, objective_unit: float) -> SizingSensitivities:
        """Convert the multipliers of a result to the caller's units."""
        count, loading, timed = len(self._widths), self._loading, self._timed
        bottleneck, depth = self._circuit.max_total_width, self._circuit.depth
        y = np.split(objective_unit * result.y, np.cumsum([len(loading), len(timed), len(bottleneck)]))
        z = np.split(objective_unit * result.z, np.cumsum([count, len(loading), len(timed)]))
        loads = self._loads[loading] * np.exp(result.x[count : count + len(loading)])
        return SizingSensitivities(
            load=self._scatter(-depth * y[0] / loads, loading),
            delay=self._scatter(-depth * y[1], timed) / self._delays,
            max_delay=self._scatter(np.minimum(z[2], 0), timed) / self._delays,
            width_bound=z[0] / self.widths(result.x),
            bottleneck=y[2] / bottleneck,
        )

    def _scatter(self, values: Floats, segments: Any) -> Floats:
        whole = np.zeros(len(self._widths))
        whole[segments] = values
        return whole

    def _model(self, limits: Floats, room: float) -> tuple[Model, Any, Any]:
        circuit, study, loading = self._circuit, self._circuit.study, self._loading
        extremes = study.min_width, study.max_width
        log_min, log_max = (np.log(circuit.loads(widths) / self._loads)[loading] for widths in extremes)
        model = Model(study.name)
        log_width = model.variables(len(self._widths), *(np.log(w / self._widths) for w in extremes))
        log_load = model.variables(len(loading), log_min - LOAD_BOUND_MARGIN, log_max + LOAD_BOUND_MARGIN)
        delay = model.variables(len(self._timed), np.minimum(limits, 0.0), limits, start=1.0)
        # Residuals accumulate along a path, so the rows are scaled by the depth of the tree.
        model.constrain(circuit.depth * (self._load_rows(log_width, log_load) - 1) <= 0)
        model.constrain(circuit.depth * self._delay_rows(log_width, log_load, delay) <= 0)
        if len(max_widths := circuit.max_total_width):
            weights = sp.diags_array(1 / max_widths) @ circuit.members @ sp.diags_array(self._widths)
            model.constrain(weights @ np.exp(log_width) <= room)
        return model, log_width, delay

    def _load_rows(self, log_width: Any, log_load: Any) -> Any:
        circuit, own, loads = self._circuit, self._loading, self._loads
        rows = (circuit.capacitance * self._widths / loads)[own] * np.exp(log_width[own] - log_load)
        rows = rows + (circuit.fixed_capacitance / loads)[own] * np.exp(-log_load)
        if len(children := own[circuit.wired_parent[own] >= 0]):
            parents = circuit.wired_parent[children]
            child, parent = self._load_index[children], self._load_index[parents]
            entries = loads[children] / loads[parents], (parent, np.arange(len(child)))
            weights: Any = sp.csr_array(entries, shape=(len(own), len(child)))
            rows = rows + weights @ np.exp(log_load[child] - log_load[parent])
        return rows

    def _delay_rows(self, log_width: Any, log_load: Any, delay: Any) -> Any:
        circuit, study, own, delays = self._circuit, self._circuit.study, self._timed, self._delays
        load, per_ohm = log_load[self._load_index[own]], (self._loads / delays)[own]
        children = own[circuit.parent[own] >= 0]
        parents = circuit.parent[children]
        child, parent = self._delay_index[children], self._delay_index[parents]
        inherited = sp.csr_array((delays[parents] / delays[children], (child, parent)), shape=(len(own),) * 2)
        return (
            per_ohm * (circuit.resistance / self._widths)[own] * np.exp(load - log_width[own])
            + per_ohm * study.driver_resistance[own] * np.exp(load)
            + (inherited - sp.eye_array(len(own))) @ delay
        )

    def unscale_result(self, result: Result) -> Result:
        """Make the point independent of the reference widths, so that it can be used as a warm start."""
        shift, column_unit, row_unit = self._units()
        y, z = result.y * self.area_unit / row_unit, result.z * self.area_unit / column_unit
        return replace(result, x=shift + column_unit * result.x, y=y, z=z)

    def scale_start(self, point: Start) -> Start:
        """Invert `unscale_result`."""
        shift, column_unit, row_unit = self._units()
        y, z = point.y * row_unit / self.area_unit, point.z * column_unit / self.area_unit
        return Start((point.x - shift) / column_unit, y, z)

    def _units(self) -> tuple[Floats, Floats, Floats]:
        logs, delays = np.log(np.append(self._widths, self._loads[self._loading])), self._delays[self._timed]
        rows = np.pad(delays, (len(self._loading), len(self._circuit.max_total_width)), constant_values=1.0)
        shift = np.append(logs, self._circuit.gate_delays[self._timed])
        return shift, np.append(np.ones(len(logs)), delays), rows
