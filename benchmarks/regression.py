"""Records status, iterations and objective for folders of problems, and compares two commits.

The two versions take turns on each problem, so their times come from the same run. The exit status is 1 if
any status or iteration count differs.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PROBLEM_FILE = re.compile(r"\.(mps|qps|lp|nl|m)(\.(gz|bz2|xz))?$", re.IGNORECASE)
# A solve is repeated until it has taken this long in all, and the best time counts.
REPEAT_SECONDS = 1.0


class Record(NamedTuple):
    status: str
    iterations: int
    objective: float
    seconds: float


class Worker:
    """A process that solves with the library of one built checkout."""

    def __init__(self, checkout: Path, stack: ExitStack) -> None:
        command = [sys.executable, "-P", str(ROOT / "benchmarks/regression_worker.py")]
        environment = os.environ | {"PYTHONPATH": str(checkout / "solvers")}
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True)
        self._process = stack.enter_context(process)
        stack.callback(process.kill)
        if not Path(self._receive()).is_relative_to(checkout):
            sys.exit(f"{checkout} holds no centralpath; name a commit or a built checkout")

    def solve(self, path: Path, options: dict[str, Any]) -> Record:
        print(json.dumps([str(path), options]), file=self._process.stdin, flush=True)
        return Record(*self._receive())

    def _receive(self) -> Any:
        assert self._process.stdout is not None
        return json.loads(self._process.stdout.readline() or sys.exit("a worker failed; its error is above"))


def built_checkout(version: str) -> Path:
    """A folder is used as it is. A commit is exported to build/commits and compiled, once."""
    if Path(version).is_dir():
        return Path(version).resolve()
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run([*git, "rev-parse", "--verify", f"{version}^{{commit}}"], capture_output=True)
    if found.returncode:
        sys.exit(f"{version} is neither a commit nor a folder")
    commit = found.stdout.decode().strip()
    folder = ROOT / "build/commits" / commit
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output([*git, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "--inplace"], cwd=folder, check=True)
        (folder / "built").touch()
    return folder


def measure(workers: list[Worker], path: Path, options: dict[str, Any], repeats: int) -> list[Record]:
    """Each worker's quickest solve. The order is reversed in each round, so neither always goes first."""
    runs: dict[Worker, list[Record]] = {worker: [] for worker in workers}
    for number in range(repeats):
        for worker in workers[:: -1 if number % 2 else 1]:
            runs[worker].append(worker.solve(path, options))
        if number and sum(record.seconds for record in runs[workers[0]]) > REPEAT_SECONDS:
            break
    return [min(records, key=lambda record: record.seconds) for records in runs.values()]


def differs(base: Record, head: Record) -> bool:
    """Where both reach the time limit, the iteration count depends on the clock."""
    return base.status != head.status or (base.iterations != head.iterations and base.status != "time_limit")


def summary(pairs: list[list[Record]]) -> Iterator[str]:
    solved = [sum(pair[side].status == "optimal" for pair in pairs) for side in (0, 1)]
    yield f"{len(pairs)} problems; optimal: {solved[0]} in the base, {solved[1]} in the head"
    yield f"status or iterations differ: {sum(differs(*pair) for pair in pairs)}"
    yield f"objectives differ in any digit: {sum(repr(a.objective) != repr(b.objective) for a, b in pairs)}"
    if timed := [(base.seconds, head.seconds) for base, head in pairs if base.seconds and head.seconds]:
        mean = geometric_mean(head / base for base, head in timed)
        total = sum(head for _, head in timed) / sum(base for base, _ in timed)
        yield f"time of the head over the base: {mean:.3f} (geometric mean), {total:.3f} (total)"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="of problem files")
    parser.add_argument("--base", required=True, help="a commit, or the folder of a built checkout")
    parser.add_argument("--head", default=str(ROOT), help="the same; by default this checkout")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="filter by name")
    parser.add_argument("--limit", type=float, default=60.0, metavar="SECONDS", help="for each solve")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="of a quick solve")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks/regression.csv"))
    return parser


def main(words: list[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(words)
    files = sorted(path for folder in arguments.folders for path in folder.glob("*"))
    paths = [path for path in files if PROBLEM_FILE.search(path.name) and arguments.only.search(path.name)]
    if not paths or arguments.repeats < 1:
        parser.error("there is nothing to solve")
    options, pairs = {"method": arguments.method, "time_limit": arguments.limit}, []
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        workers = [Worker(built_checkout(version), stack) for version in (arguments.base, arguments.head)]
        writer = csv.writer(stack.enter_context(arguments.output.open("w", newline="", buffering=1)))
        writer.writerow(["file", *(f"{side}_{name}" for side in ("base", "head") for name in Record._fields)])
        for path in paths:
            base, head = pair = measure(workers, path, options, arguments.repeats)
            pairs.append(pair)
            writer.writerow([path.resolve(), *base, *head])
            if differs(base, head):
                print(
                    f"{path.name}: {base.status} in {base.iterations}, now {head.status} in {head.iterations}"
                )
    print(*summary(pairs), f"Wrote {arguments.output}", sep="\n")
    return int(any(differs(*pair) for pair in pairs))


if __name__ == "__main__":
    sys.exit(main())
