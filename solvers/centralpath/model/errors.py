"""The exceptions raised for invalid input."""


class InputError(ValueError):
    """A problem, a file or an option is invalid.

    The message names the field at fault, or the file and the line. A valid problem that turns out to be
    infeasible or unbounded does not raise this error: its result has that status.

    Example:
        >>> from centralpath import InputError, LinearProgram
        >>> try:
        ...     LinearProgram(c=[1, 2], lower=[0, 0, 0])
        ... except InputError as error:
        ...     print(error)
        lower has length 3, but 2 is needed
    """


class EmptyBoundsError(InputError):
    """No number lies between a lower and an upper bound.

    The adapters report this as an infeasible problem, because the modelling tools that they serve do.
    """
