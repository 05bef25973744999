"""Progress on stderr, for one solve or for a batch. A terminal gets a live bar, and a pipe plain lines."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from centralpath.model.result import Progress, ProgressCallback
from centralpath.model.text import printable

if TYPE_CHECKING:
    from rich.console import Console

LOG_HEADER = (
    f"{'iter':>4} {'objective':>18} {'primal':>9} {'dual':>9} {'gap':>9} {'mu':>9} {'step':>6} {'time':>8}"
)
# The bar of a solve is full at this many correct digits, which is the default tolerance.
FULL_BAR_DIGITS = 8
# Without a terminal, a batch prints a line at most this often.
BATCH_LINE_SECONDS = 5.0


@contextlib.contextmanager
def progress_display(title: str, *, quiet: bool) -> Iterator[ProgressCallback | None]:
    """Yield a callback that logs one iteration, or None if `quiet`."""
    if quiet:
        yield None
        return
    with (_solve_bar if sys.stderr.isatty() else _solve_lines)(title) as show:
        yield show
    print(file=sys.stderr)


def batch_progress(
    title: str, total: int, done: int, quiet: bool = False
) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Return a context that yields a function to call when an item finishes."""
    if quiet:
        return contextlib.nullcontext(lambda: None)
    return (_batch_bar if sys.stderr.isatty() else _batch_lines)(printable(title) or "batch", total, done)


def _log_line(p: Progress) -> str:
    return (
        f"{p.iteration:4d} {p.objective:18.10e} {p.primal_residual:9.2e} {p.dual_residual:9.2e} "
        f"{p.gap:9.2e} {p.mu:9.2e} {p.step:6.3f} {p.seconds:7.2f}s"
    )


def _correct_digits(progress: Progress) -> float:
    """Interior-point methods gain digits at a roughly steady rate, so this is a fair measure of progress."""
    errors = [abs(error) for error in (progress.primal_residual, progress.dual_residual, progress.gap)]
    worst = max((error for error in errors if not math.isnan(error)), default=1.0)
    return -math.log10(min(1.0, max(worst, 10.0**-FULL_BAR_DIGITS)))


def _console() -> "Console":
    from rich.console import Console  # rich is slow to import, and only a terminal needs it

    return Console(stderr=True, markup=False, highlight=False, emoji=False)


@contextlib.contextmanager
def _solve_lines(title: str) -> Iterator[ProgressCallback]:
    header = f"{LOG_HEADER}\n"

    def show(progress: Progress) -> None:
        nonlocal header
        print(header + _log_line(progress), file=sys.stderr, flush=True)
        header = ""

    print(title, file=sys.stderr, flush=True)
    yield show


@contextlib.contextmanager
def _solve_bar(title: str) -> Iterator[ProgressCallback]:
    from rich import progress as bars

    console = _console()
    console.print(title, style="bold")
    columns = (bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def show(progress: Progress) -> None:
            if bar.tasks[0].total is None:
                console.print(LOG_HEADER, style="dim", no_wrap=True)
            description, digits = f"iteration {progress.iteration}", _correct_digits(progress)
            bar.update(task, description=description, total=FULL_BAR_DIGITS, completed=digits)
            console.print(_log_line(progress), no_wrap=True)

        yield show


@contextlib.contextmanager
def _batch_lines(title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    def show() -> float:
        print(f"{title}: {done:,} of {total:,}", file=sys.stderr, flush=True)
        return time.monotonic()

    shown_at = show()

    def advance() -> None:
        nonlocal done, shown_at
        done += 1
        if done == total or time.monotonic() - shown_at > BATCH_LINE_SECONDS:
            shown_at = show()

    yield advance


@contextlib.contextmanager
def _batch_bar(title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    from rich import progress as bars

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with bars.Progress(*columns, console=_console(), redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda: bar.advance(task)
