"""Controls which warnings a command shows."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def filtered_warnings(*ignored_prefixes: str) -> Iterator[None]:
    """Show each distinct warning once, and none whose message starts with one of the prefixes.

    Python's default filter is not enough, because it forgets what it has shown whenever any library
    changes the filters.
    """
    shown: set[str] = set()
    show = warnings.showwarning

    def show_once(message: Warning | str, *details: Any, **keywords: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show(message, *details, **keywords)

    with warnings.catch_warnings():
        for prefix in ignored_prefixes:
            warnings.filterwarnings("ignore", re.escape(prefix))
        warnings.showwarning = show_once
        yield
