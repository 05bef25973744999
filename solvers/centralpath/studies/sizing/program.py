"""Sizing as a geometric program in convex form, with a size in proportion to the number of segments.

Each segment has a width w, a load C and a delay T. Written out, the delays would have a term for each pair
of segments; with C and T as variables, each segment has two short rows:

    load    capacitance * w + fixed_capacitance + sum of the wired children's C  <=  C
    delay   the parent's T + gate_delay + (driver_resistance + resistance / w) * C  <=  T

The variables are log w, log C and T, and the load rows are divided by C, which makes every row convex.
All are measured against their values at reference widths, so that the caller's units do not matter.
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

# Loads have bounds, which proofs of infeasibility need. They are this much too wide, so that none binds.
LOAD_BOUND_MARGIN = 1.0


class Prices(NamedTuple):
    """For each segment or bottleneck, the objective's rate of change with a quantity, in its own units."""

    load: Floats
    delay: Floats
    max_delay: Floats
    width_bound: Floats
    room: Floats


class Program:
    def __init__(self, circuit: Circuit, widths: Floats) -> None:
        self._circuit, self._widths = circuit, widths
        self._loads = circuit.loads(widths)
        self._delays = circuit.delays(widths, self._loads)
        self._loading, self._timed = np.flatnonzero(circuit.loading), np.flatnonzero(circuit.timed)
        # Where each segment's load and delay are among those that count.
        self._load_place, self._delay_place = np.cumsum(circuit.loading) - 1, np.cumsum(circuit.timed) - 1
        self._limits: Floats = (circuit.study.max_delay / self._delays)[self._timed]
        # The least conceivable area: the objective is then 1 or more, and the tolerance is relative.
        self.area_unit = float(circuit.study.length @ circuit.study.min_width)

    def least_area(self) -> NonlinearProgram:
        model, log_width, _ = self._model(self._limits)
        model.minimize((self._circuit.study.length * self._widths / self.area_unit) @ np.exp(log_width))
        return model.problem()

    def least_stretch(self) -> NonlinearProgram:
        """Minimises the factor by which all delay limits grow. Its extra variable and rows come last."""
        model, _, delay = self._model(np.inf)
        limited = np.flatnonzero(np.isfinite(self._limits))
        stretch = model.variables(1, start=1 / self._limits.min())
        model.constrain(delay[limited] / self._limits[limited] - stretch <= 0)
        model.minimize(stretch)
        return model.problem()

    def without_stretch(self, result: Result) -> tuple[Floats, Floats]:
        """The x and y of `least_area`, from a result of `least_stretch`."""
        return result.x[:-1], result.y[: -np.isfinite(self._limits).sum()]

    def stretch_shares(self, result: Result) -> Floats:
        """How much of the least stretch is due to each segment's limit. They add up to 1."""
        limited = np.flatnonzero(np.isfinite(self._circuit.study.max_delay))
        return self._spread(-result.y[-len(limited) :], limited)

    def widths(self, x: Floats) -> Floats:
        study = self._circuit.study
        widths: Floats = self._widths * np.exp(x[: len(self._widths)])
        return np.clip(widths, study.min_width, study.max_width)

    def prices(self, result: Result, objective_unit: float) -> Prices:
        """From a result of either program."""
        count, loading, timed, room = len(self._widths), self._loading, self._timed, self._circuit.room
        y = np.split(objective_unit * result.y, np.cumsum([len(loading), len(timed), len(room)]))
        z = np.split(objective_unit * result.z, np.cumsum([count, len(loading), len(timed)]))
        loads = self._loads[loading] * np.exp(result.x[count : count + len(loading)])
        depth = self._circuit.depth
        return Prices(
            load=self._spread(-depth * y[0] / loads, loading),
            delay=self._spread(-depth * y[1], timed) / self._delays,
            max_delay=self._spread(np.minimum(z[2], 0), timed) / self._delays,
            width_bound=z[0] / self.widths(result.x),
            room=y[2] / room,
        )

    def _spread(self, values: Floats, segments: Any) -> Floats:
        whole = np.zeros(len(self._widths))
        whole[segments] = values
        return whole

    def _model(self, limits: Floats | float) -> tuple[Model, Any, Any]:
        circuit, study, loading = self._circuit, self._circuit.study, self._loading
        extremes = study.min_width, study.max_width
        least, most = (np.log(circuit.loads(widths) / self._loads)[loading] for widths in extremes)
        model = Model(study.name)
        log_width = model.variables(len(self._widths), *(np.log(w / self._widths) for w in extremes))
        log_load = model.variables(len(loading), least - LOAD_BOUND_MARGIN, most + LOAD_BOUND_MARGIN)
        delay = model.variables(len(self._timed), 0.0, limits, start=1.0)
        # The errors of the rows add up along a path, so each may have only its share of the tolerance.
        model.constrain(circuit.depth * (self._load_rows(log_width, log_load) - 1) <= 0)
        model.constrain(circuit.depth * self._delay_rows(log_width, log_load, delay) <= 0)
        if len(circuit.room):
            shares = sp.diags_array(1 / circuit.room) @ circuit.members @ sp.diags_array(self._widths)
            model.constrain(shares @ np.exp(log_width) <= 1)
        return model, log_width, delay

    def _load_rows(self, log_width: Any, log_load: Any) -> Any:
        circuit, own, loads = self._circuit, self._loading, self._loads
        rows = (circuit.capacitance * self._widths / loads)[own] * np.exp(log_width[own] - log_load)
        rows = rows + (circuit.fixed_capacitance / loads)[own] * np.exp(-log_load)
        if len(children := own[circuit.wired_parent[own] >= 0]):
            parents = circuit.wired_parent[children]
            child, parent = self._load_place[children], self._load_place[parents]
            shares = _matrix(
                loads[children] / loads[parents], parent, np.arange(len(child)), len(own), len(child)
            )
            rows = rows + shares @ np.exp(log_load[child] - log_load[parent])
        return rows

    def _delay_rows(self, log_width: Any, log_load: Any, delay: Any) -> Any:
        circuit, study, own, delays = self._circuit, self._circuit.study, self._timed, self._delays
        load, per_ohm = log_load[self._load_place[own]], (self._loads / delays)[own]
        children = own[circuit.parent[own] >= 0]
        parents = circuit.parent[children]
        child, parent = self._delay_place[children], self._delay_place[parents]
        inherited = _matrix(delays[parents] / delays[children], child, parent, len(own), len(own))
        return (
            per_ohm * (circuit.resistance / self._widths)[own] * np.exp(load - log_width[own])
            + per_ohm * study.driver_resistance[own] * np.exp(load)
            + (study.gate_delay / delays)[own]
            + (inherited - sp.eye_array(len(own))) @ delay
        )

    def portable(self, result: Result) -> Result:
        """The result with a point that does not depend on the reference widths, for later warm starts."""
        shift, column_unit, row_unit = self._units()
        y, z = result.y * self.area_unit / row_unit, result.z * self.area_unit / column_unit
        return replace(result, x=shift + column_unit * result.x, y=y, z=z)

    def start_from(self, point: Start) -> Start:
        """The reverse of `portable`."""
        shift, column_unit, row_unit = self._units()
        y, z = point.y * row_unit / self.area_unit, point.z * column_unit / self.area_unit
        return Start((point.x - shift) / column_unit, y, z)

    def _units(self) -> tuple[Floats, Floats, Floats]:
        logs, delays = np.log(np.append(self._widths, self._loads[self._loading])), self._delays[self._timed]
        rows = np.concatenate([np.ones(len(self._loading)), delays, np.ones(len(self._circuit.room))])
        return np.append(logs, 0 * delays), np.append(np.ones(len(logs)), delays), rows


def _matrix(values: Floats, rows: Any, columns: Any, height: int, width: int) -> Any:
    return sp.csr_array((values, (rows, columns)), shape=(height, width))
