"""The tables and messages of a sizing study."""

from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Result, Status
from centralpath.model.study import Table
from centralpath.studies.sizing.circuit import Circuit
from centralpath.studies.sizing.program import Program
from centralpath.studies.tables import summary


def sized(circuit: Circuit, program: Program, result: Result) -> Result:
    study, widths = circuit.study, program.widths(result.x)
    area, prices = float(study.length @ widths), program.prices(result, program.area_unit)
    per_length = prices.load * study.length
    wire_delays = circuit.resistance / widths * circuit.loads(widths)
    tables = {
        "summary": summary(
            area=area,
            sheet_resistance_elasticity=float(prices.delay @ wire_delays) / area,
            area_capacitance_elasticity=float(per_length @ (study.area_capacitance * widths)) / area,
            fringe_capacitance_elasticity=float(per_length @ study.fringe_capacitance) / area,
        ),
        "segment": _segments(circuit, widths),
        "sensitivity": {
            "segment": np.array(study.segments),
            "max_delay": prices.max_delay,
            "min_width": np.maximum(prices.width_bound, 0),
            "max_width": np.minimum(prices.width_bound, 0),
            "load_capacitance": prices.load,
            "gate_delay": prices.delay,
        },
        "bottleneck": _bottlenecks(circuit, widths) | {"sensitivity": prices.room},
    }
    # The program is convex, so a point that passed the check of a local solution is the global one.
    return replace(program.portable(result), objective=area, local=False, tables=tables)


def too_slow(circuit: Circuit, program: Program, fastest: Result, infeasible: Result) -> Result:
    if fastest.status is not Status.OPTIMAL:
        return replace(infeasible, message="no widths meet the delay limits")
    study, widths, shares = circuit.study, program.widths(fastest.x), program.stretch_shares(fastest)
    segment = _segments(circuit, widths) | {"share": shares}
    stretch, worst = float((segment["delay"] / study.max_delay).max()), int(np.argmax(shares))
    message = (
        f"no widths meet the delay limits: they would have to be {100 * (stretch - 1):.4g}% longer. "
        f"The limit most to blame is that of segment {str(segment['segment'][worst])!r}, which the fastest "
        f"widths reach in {segment['delay'][worst]:.6g} instead of {study.max_delay[worst]:.6g}"
    )
    tables = {
        "summary": summary(stretch=stretch),
        "segment": segment,
        "bottleneck": _bottlenecks(circuit, widths),
    }
    return replace(infeasible, message=message, tables=tables)


def overfull(circuit: Circuit, infeasible: Result) -> Result:
    table = _bottlenecks(circuit, circuit.study.min_width)
    worst = int(np.argmax(table["width"] / circuit.room))
    message = (
        f"bottleneck {circuit.study.bottlenecks[worst].name!r} has room for {circuit.room[worst]:.6g}, but "
        f"its segments' least widths add up to {table['width'][worst]:.6g}"
    )
    return replace(infeasible, message=message, tables={"bottleneck": table})


def _segments(circuit: Circuit, widths: Floats) -> Table:
    study, loads = circuit.study, circuit.loads(widths)
    delays = circuit.delays(widths, loads)
    return {
        "segment": np.array(study.segments),
        "width": widths,
        "area": study.length * widths,
        "load": loads,
        "delay": delays,
        "slack": np.where(np.isfinite(study.max_delay), study.max_delay - delays, np.nan),
    }


def _bottlenecks(circuit: Circuit, widths: Floats) -> Table:
    names = np.array([bottleneck.name for bottleneck in circuit.study.bottlenecks], str)
    return {"bottleneck": names, "width": circuit.members @ widths, "max_width": circuit.room}
