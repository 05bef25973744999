"""Reads the `--json` output of a solve, to start another from it."""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.formats.source import Source
from centralpath.model.start import HasPoint


def read_earlier(path: Path) -> HasPoint:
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
