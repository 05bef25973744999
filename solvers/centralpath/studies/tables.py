"""Helpers for the tables of a result."""

import numpy as np

from centralpath.model.study import Table


def summary(**figures: float | bool | str) -> Table:
    """A study's single figures, as a table of one row."""
    return {name: np.array([value]) for name, value in figures.items()}
