"""Time centralpath's MPS reader and that of HiGHS on the same file."""

import argparse
import math
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import centralpath
from benchmarks.isolation import SetDeadline, isolated
from benchmarks.solvers import highs_model
from benchmarks.timing import best_time
from centralpath.generators import dispatch

PERIODS = 24
BUSES_PER_MEGABYTE = 73  # of MPS as HiGHS writes it
READS = 3

Size = tuple[int, int]


def _quiet_highs() -> Any:
    highs = import_module("highspy").Highs()
    highs.silent()
    return highs


def _read_with_highs(path: Path) -> Size:
    highs = _quiet_highs()
    highs.readModel(str(path))
    return highs.getNumRow(), highs.getNumCol()


def _read_with_ours(path: Path) -> Size:
    problem = centralpath.read(path)
    assert isinstance(problem, centralpath.QuadraticProgram)
    return len(problem.row_lower), len(problem.lower)


READERS = {"centralpath": _read_with_ours, "highs": _read_with_highs}


def _time_reader(reader: str, path: Path, _set_deadline: SetDeadline) -> tuple[float, Size]:
    return best_time(partial(READERS[reader], path), READS, math.inf)


def _compare(path: Path) -> None:
    (ours, size), (theirs, their_size) = (isolated(partial(_time_reader, name, path)) for name in READERS)
    if size != their_size:
        raise SystemExit(f"the readers disagree on the size: {size} and {their_size}")
    print(f"{path.stat().st_size / 1e6:.1f} MB, {size[0]:,} rows, {size[1]:,} columns; best of {READS}")
    print(f"centralpath {ours:.3f} s, HiGHS {theirs:.3f} s, ratio {ours / theirs:.2f}")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="by default, a generated dispatch problem")
    parser.add_argument("--megabytes", type=float, default=100.0, help="of the generated file")
    options = parser.parse_args(arguments)
    if options.file:
        _compare(options.file)
        return
    with tempfile.TemporaryDirectory() as folder:
        path, highs = Path(folder, "dispatch.mps"), _quiet_highs()
        highs.passModel(highs_model(dispatch(round(options.megabytes * BUSES_PER_MEGABYTE) + 1, PERIODS)))
        highs.writeModel(str(path))
        _compare(path)


if __name__ == "__main__":
    main()
