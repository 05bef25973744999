"""A batch's progress on stderr: a bar on a terminal, and otherwise a line now and then."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from centralpath.model.text import printable

LINE_SECONDS = 5.0


@contextlib.contextmanager
def meter(title: str, total: int, done: int, *, quiet: bool = False) -> Iterator[Callable[[], None]]:
    """Gives the function that counts one more item."""
    if quiet:
        yield lambda: None
        return
    with (_bar if sys.stderr.isatty() else _lines)(printable(title) or "batch", total, done) as advance:
        yield advance


@contextlib.contextmanager
def _lines(title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    def show() -> float:
        print(f"{title}: {done:,} of {total:,}", file=sys.stderr, flush=True)
        return time.monotonic()

    shown = show()

    def advance() -> None:
        nonlocal done, shown
        done += 1
        if done == total or time.monotonic() - shown > LINE_SECONDS:
            shown = show()

    yield advance


@contextlib.contextmanager
def _bar(title: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    from rich import progress as bars  # a pipe need not wait for it to load
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with bars.Progress(*columns, console=console, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda: bar.advance(task)
