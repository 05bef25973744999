"""The error for bad input."""


class InputError(ValueError):
    """The problem, a file or an option is not valid. The message names the field, or the file and line."""


class EmptyBoundsError(InputError):
    """No number lies between a pair of bounds. The adapters report it as infeasible, as their tools do."""
