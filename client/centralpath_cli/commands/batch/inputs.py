"""Collects the items of a batch: the files in folders, a table's scenarios, or a network's outages."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import centralpath
from centralpath.api.read import is_problem_file
from centralpath.formats.scenarios import read_scenarios
from centralpath.model.errors import InputError
from centralpath.model.scenario import Scenario
from centralpath.studies.power_flow.columns import Branch
from centralpath.studies.power_flow.data import OptimalPowerFlow


@dataclass(frozen=True)
class BatchInputs:
    title: str
    names: Sequence[str]
    items: Sequence[Path | Scenario]
    files: Sequence[Path]  # every file that the batch reads
    base: Any = None


def load_inputs(arguments: argparse.Namespace) -> BatchInputs:
    paths: list[Path] = arguments.paths
    for path in paths:
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file or folder")
        if path.suffix.lower() == ".csv":
            raise InputError(f"a table of scenarios goes with a base problem: BASE --scenarios {path}")
    if not (arguments.scenarios or arguments.outages):
        found = [file for path in paths for file in _files(path)]
        one_folder = len(paths) == 1 and paths[0].is_dir()
        names = [str(file.relative_to(paths[0]) if one_folder else file) for file in found]
        return BatchInputs(paths[0].resolve().name, names, found, found)
    if len(paths) > 1 or paths[0].is_dir():
        raise InputError("--scenarios and --outages need one file, the base problem")
    base = read_problem(paths[0], arguments)
    scenarios = _outages(base) if arguments.outages else read_scenarios(arguments.scenarios, base)
    files = [*paths, *filter(None, [arguments.scenarios])]
    return BatchInputs(paths[0].name, [scenario.name for scenario in scenarios], scenarios, files, base)


def read_problem(path: Path, arguments: argparse.Namespace) -> Any:
    problem = centralpath.read(path, relax_integers=arguments.relax_integers)
    return problem.changed(model=arguments.model) if isinstance(problem, OptimalPowerFlow) else problem


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]

    def fail(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    found: list[Path] = []
    for folder, folders, names in os.walk(path, onerror=fail):
        folders[:] = (name for name in folders if not name.startswith("."))
        found += filter(is_problem_file, (Path(folder, name) for name in names if not name.startswith(".")))
    if not found:
        raise InputError(f"{path} holds no file with the extension of a problem format")
    return sorted(found)


def _outages(case: object) -> list[Scenario]:
    if not isinstance(case, OptimalPowerFlow):
        raise InputError("--outages needs a power network: a MATPOWER case")
    ends = case.branch[:, [Branch.FROM_BUS, Branch.TO_BUS]].astype(int).tolist()
    return [Scenario("intact")] + [
        Scenario(f"branch {row} ({start}-{end})", branches_out=[row])
        for row, (start, end) in enumerate(ends, 1)
        if case.branch[row - 1, Branch.STATUS] > 0
    ]
