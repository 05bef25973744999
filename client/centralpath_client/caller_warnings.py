"""Issues a result's warnings at the line of user code that asked for the result."""

import inspect
from dataclasses import replace

from centralpath.model.result import Result, issue_warnings

# The user's line is the first stack frame outside these packages.
_INTERNAL_PACKAGES = ("centralpath_client", "cvxpy")


def warn_caller(result: Result, issued: set[str] | None = None) -> Result:
    """Issue the result's warnings and return it. Those in `issued` are skipped, and the rest are added."""
    issued = set() if issued is None else issued
    if new := tuple(message for message in result.warnings if message not in issued):
        issued.update(new)
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL_PACKAGES:
            frame, level = frame.f_back, level + 1
        issue_warnings(replace(result, warnings=new), level)
    return result
