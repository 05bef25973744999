"""Finite-difference derivatives of a study's optimal value."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from centralpath import solve

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "studies"


def optimum(study, **options):
    result = solve(study, **options)
    assert result.status == "optimal", result.message
    return result


def figures(result):
    return {name: values[0] for name, values in result.tables["summary"].items()}


def slope(changed, step, measure=lambda result: result.objective):
    """Return the central difference at 0, where `changed(step)` returns the perturbed study."""
    up, down = (measure(optimum(changed(side * step), tolerance=1e-10)) for side in (1, -1))
    return (up - down) / (2 * step)


def entry_slope(study, field, index, step):
    def changed(by):
        values = np.array(getattr(study, field))
        values[index] += by
        return replace(study, **{field: values})

    return slope(changed, step)
