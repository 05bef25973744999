"""The error for bad input."""


class InputError(ValueError):
    """The problem, a file or an option is not valid. The message names the field, or the file and line."""
