"""The result tables and messages of a sizing study."""

from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Result, Status
from centralpath.model.tables import Table
from centralpath.studies.sizing.circuit import Circuit
from centralpath.studies.sizing.program import SizingProgram
from centralpath.studies.tables import summary


def with_sizing_tables(circuit: Circuit, program: SizingProgram, result: Result) -> Result:
    study, widths = circuit.study, program.widths(result.x)
    area, sensitivities = float(study.length @ widths), program.sensitivities(result, program.area_unit)
    per_length = sensitivities.load * study.length
    wire_delays = circuit.resistance / widths * circuit.loads(widths)
    tables = {
        "summary": summary(
            area=area,
            sheet_resistance_elasticity=float(sensitivities.delay @ wire_delays) / area,
            area_capacitance_elasticity=float(per_length @ (study.area_capacitance * widths)) / area,
            fringe_capacitance_elasticity=float(per_length @ study.fringe_capacitance) / area,
        ),
        "segment": _segments(circuit, widths),
        "sensitivity": {
            "segment": np.array(study.segments),
            "max_delay": sensitivities.max_delay,
            "min_width": np.maximum(sensitivities.width_bound, 0),
            "max_width": np.minimum(sensitivities.width_bound, 0),
            "load_capacitance": sensitivities.load,
            "gate_delay": sensitivities.delay,
        },
        "bottleneck": _bottlenecks(circuit, widths) | {"sensitivity": sensitivities.bottleneck},
    }
    # The program is convex, so a verified local solution is global.
    return replace(program.unscale_result(result), objective=area, local=False, tables=tables)


def explain_delays(circuit: Circuit, program: SizingProgram, fastest: Result, infeasible: Result) -> Result:
    """Explain infeasible delay limits, from the result `fastest` of the minimum-stretch program."""
    if fastest.status is not Status.OPTIMAL:
        return replace(infeasible, message="no widths meet the delay limits; relax them, or add buffers")
    study, widths, weights = circuit.study, program.widths(fastest.x), program.stretch_weights(fastest)
    segment = _segments(circuit, widths) | {"share": weights}
    stretch, worst = float((segment["delay"] / study.max_delay).max()), int(np.argmax(weights))
    message = (
        f"no widths meet the delay limits: they would have to be {100 * (stretch - 1):.4g}% longer. "
        f"The most critical limit is on segment {str(segment['segment'][worst])!r}, where the fastest "
        f"widths give {segment['delay'][worst]:.6g} instead of {study.max_delay[worst]:.6g}. "
        "Relax the limits, or add buffers"
    )
    bottleneck = _bottlenecks(circuit, widths)
    tables = {"summary": summary(stretch=stretch), "segment": segment, "bottleneck": bottleneck}
    return replace(infeasible, message=message, tables=tables)


def explain_bottleneck(circuit: Circuit, infeasible: Result) -> Result:
    table = _bottlenecks(circuit, circuit.study.min_width)
    worst = int(np.argmax(table["width"] / circuit.max_total_width))
    message = (
        f"bottleneck {circuit.study.bottlenecks[worst].name!r} has room for {table['max_width'][worst]:.6g}, "
        f"but its segments' minimum widths add up to {table['width'][worst]:.6g}; widen it, or move a segment"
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
    return {"bottleneck": names, "width": circuit.members @ widths, "max_width": circuit.max_total_width}
