"""Dolan and Moré's performance profile."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.solvers import OURS, SOLVERS
from benchmarks.summary import Table, best_times

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLORS = dict(zip(SOLVERS, ["#D55E00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7"], strict=True))


def draw_profile(table: Table, title: str, path: Path) -> None:
    """Plot the fraction of problems that each solver solves within a given factor of the best time."""
    best = best_times(table)
    factors = {
        solver: sorted(run.seconds / best[name] for name, run in runs.items() if run.solved)
        for solver, runs in table.items()
    }
    max_factor = 1.5 * max([2.0, *(ratios[-1] for ratios in factors.values() if ratios)])
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for solver, ratios in factors.items():
        fractions = [count / len(best) for count in (*range(len(ratios) + 1), len(ratios))]
        axes.step(
            [1.0, *ratios, max_factor],
            fractions,
            where="post",
            label=f"{solver} ({len(ratios)} of {len(table[solver])})",
            color=COLORS[solver],
            linewidth=2.6 if solver == OURS else 1.5,
            zorder=3 if solver == OURS else 2,
        )
    axes.set_xscale("log", base=2)
    axes.set(xlim=(1, max_factor), ylim=(0, 1.02), xlabel="time, as a multiple of the fastest solver's")
    axes.set_ylabel("problems solved within that time")
    axes.set_title(f"{title}: {len(best)} problems", parse_math=False)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)
