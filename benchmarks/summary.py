"""Means and ratios over a set of runs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import geometric_mean

from benchmarks.checking import VERDICTS
from benchmarks.runs import Run
from benchmarks.solvers import OURS

SHIFT_SECONDS = 0.01  # keeps the smallest problems from dominating a mean
HARD_SECONDS = 0.5  # a problem is hard if every peer needs longer than this

Table = dict[str, dict[str, Run]]  # by solver, then by problem


def tabulate(runs: Iterable[Run]) -> Table:
    table: Table = {}
    for run in runs:
        table.setdefault(run.solver, {})[run.problem] = run
    return table


def shifted_mean(runs: Iterable[Run], limit: float) -> float:
    """The shifted geometric mean of the times, in which an unsolved problem counts as the limit."""
    shifted = [(run.seconds if run.solved else limit) + SHIFT_SECONDS for run in runs]
    return geometric_mean(shifted) - SHIFT_SECONDS if shifted else math.nan


def best_times(table: Table) -> dict[str, float]:
    """The shortest time in which each problem was solved, or infinity if it was not."""
    best: dict[str, float] = {}
    for runs in table.values():
        for name, run in runs.items():
            best[name] = min(best.get(name, math.inf), run.seconds if run.solved else math.inf)
    return best


def report(table: Table, limit: float) -> Iterator[str]:
    yield f"Shifted geometric means (shift {SHIFT_SECONDS:g} s); an unsolved problem counts as {limit:g} s."
    yield f"{'solver':12}{'problems':>9}" + "".join(f"{verdict:>9}" for verdict in VERDICTS) + "   mean (s)"
    for solver, runs in table.items():
        counts = Counter(run.verdict for run in runs.values())
        tally = "".join(f"{counts[verdict]:9}" for verdict in VERDICTS)
        yield f"{solver:12}{len(runs):9}{tally}{shifted_mean(runs.values(), limit):11.4f}"
    peers = {solver: runs for solver, runs in table.items() if solver != OURS}
    if OURS not in table or not peers:
        return
    ours, best = table[OURS], best_times(peers)
    yield ""
    yield f"The mean of {OURS} divided by each peer's (number of problems); below 1, {OURS} is faster."
    yield f"{'peer':12}{'all':>16}{'both solve':>16}{f'best peer > {HARD_SECONDS:g} s':>20}"
    for peer, theirs in peers.items():
        both = [name for name in theirs if theirs[name].solved and ours[name].solved]
        hard = [name for name in theirs if best[name] > HARD_SECONDS]
        ratios = [_ratio(ours, theirs, names, limit) for names in (list(theirs), both, hard)]
        yield "{:12}{:>16}{:>16}{:>20}".format(peer, *ratios)


def common_problems_report(table: Table) -> Iterator[str]:
    """For each peer, a line about the problems that both it and centralpath solve."""
    ours = table.get(OURS, {})
    for peer, theirs in table.items():
        pairs = [(run, theirs[name]) for name, run in ours.items() if name in theirs]
        pairs = [(mine, other) for mine, other in pairs if mine.solved and other.solved]
        if peer != OURS and pairs:
            means = [1000 * shifted_mean(runs, math.inf) for runs in zip(*pairs, strict=True)]
            ratios = [mine.seconds / other.seconds for mine, other in pairs]
            yield (
                f"On the {len(pairs)} that {OURS} and {peer} both solve, their means are {means[0]:.1f} and "
                f"{means[1]:.1f} ms, the ratio without the shift is {geometric_mean(ratios):.2f}, "
                f"and {peer} is faster on {sum(ratio > 1 for ratio in ratios)}."
            )


def _ratio(ours: dict[str, Run], theirs: dict[str, Run], names: list[str], limit: float) -> str:
    mine, other = (shifted_mean((runs[name] for name in names), limit) for runs in (ours, theirs))
    return f"{mine / other:.2f} ({len(names)})" if names else "- (0)"
