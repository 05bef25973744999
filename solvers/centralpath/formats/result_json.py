"""The JSON form of a result: `--json` writes it, and `--start` reads it."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.formats.source import Source
from centralpath.model.conflict import conflicting_bounds
from centralpath.model.problem import Problem
from centralpath.model.result import Result
from centralpath.model.start import HasPoint


def result_json(problem: Problem | None, result: Result) -> str:
    """Without the problem, the names and the conflict are null."""
    document = {
        "status": result.status,
        "objective": result.objective,
        "iterations": result.iterations,
        "method": result.method,
        "local": result.local,
        "message": result.message,
        "warnings": result.warnings,
        "residuals": asdict(result.residuals),
        "violation": asdict(result.violation),
        "statistics": asdict(result.statistics) | {"fill": result.statistics.fill},
        "conflict": [bound._asdict() for bound in conflicting_bounds(problem, result)] or None,
        "certificate": result.certificate and vars(result.certificate),
        "x": result.x,
        "y": result.y,
        "z": result.z,
        "column_names": getattr(problem, "column_names", None),
        "row_names": getattr(problem, "row_names", None),
        "tables": result.tables,
    }
    return json.dumps(json_compatible(document), allow_nan=False)


def json_compatible(value: object) -> Any:
    """Convert numpy values to Python ones. NaN and infinities, which JSON lacks, become None."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not (finite := np.isfinite(value)).all():
            value = np.where(finite, value.astype(object), np.array(None))
        elif value.dtype.kind == "O":
            return json_compatible(value.tolist())
        return value.tolist()
    if isinstance(value, np.generic):
        return json_compatible(value.item())
    if isinstance(value, dict):
        return {key: json_compatible(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(json_compatible, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_start(path: Path) -> HasPoint:
    """Read the point and the tables of a saved result, for a warm start."""
    source = Source.load(path)
    text = source.text()
    try:
        document = json.loads(text)
        tables = {
            name: {column: _array(values) for column, values in table.items()}
            for name, table in document.get("tables", {}).items()
        }
        return SimpleNamespace(tables=tables, **{part: _array(document[part]) for part in "xyz"})
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise source.error(None, "this is not the --json output of a solve") from None


def _array(values: list[Any]) -> NDArray[Any]:
    return np.array([np.nan if value is None else value for value in values])
