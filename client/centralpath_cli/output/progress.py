"""Progress on stderr: a line for each iteration and, on a terminal, a live status line below them."""

import contextlib
import math
import sys
from collections.abc import Iterator

from centralpath.model.result import Progress, ProgressCallback

COLUMNS = (
    f"{'iter':>4} {'objective':>18} {'primal':>9} {'dual':>9} {'gap':>9} {'mu':>9} {'step':>6} {'time':>8}"
)
# The bar is full at the default tolerance.
FULL_DIGITS = 8


@contextlib.contextmanager
def progress_display(title: str, *, quiet: bool) -> Iterator[ProgressCallback | None]:
    if quiet:
        yield None
        return
    with (_live if sys.stderr.isatty() else _plain)(title) as show:
        yield show
    print(file=sys.stderr)


def _line(p: Progress) -> str:
    return (
        f"{p.iteration:4d} {p.objective:18.10e} {p.primal_residual:9.2e} {p.dual_residual:9.2e} "
        f"{p.gap:9.2e} {p.mu:9.2e} {p.step:6.3f} {p.seconds:7.2f}s"
    )


def _digits(progress: Progress) -> float:
    """Interior-point methods gain digits at a roughly steady pace, so these make a fair progress bar."""
    errors = [abs(error) for error in (progress.primal_residual, progress.dual_residual, progress.gap)]
    worst = max((error for error in errors if not math.isnan(error)), default=1.0)
    return -math.log10(min(1.0, max(worst, 10.0**-FULL_DIGITS)))


@contextlib.contextmanager
def _plain(title: str) -> Iterator[ProgressCallback]:
    started = False

    def show(progress: Progress) -> None:
        nonlocal started
        print(_line(progress) if started else f"{COLUMNS}\n{_line(progress)}", file=sys.stderr, flush=True)
        started = True

    print(title, file=sys.stderr, flush=True)
    yield show


@contextlib.contextmanager
def _live(title: str) -> Iterator[ProgressCallback]:
    from rich import progress as bars  # a pipe need not wait for it to load
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    console.print(title, style="bold")
    columns = (bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as status:
        task = status.add_task("starting", total=None)

        def show(progress: Progress) -> None:
            if status.tasks[0].total is None:
                console.print(COLUMNS, style="dim", no_wrap=True)
            description = f"iteration {progress.iteration}"
            status.update(task, description=description, total=FULL_DIGITS, completed=_digits(progress))
            console.print(_line(progress), no_wrap=True)

        yield show
