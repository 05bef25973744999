"""Writes a problem to a file, in the format that its extension names."""

import bz2
import gzip
import lzma
from collections.abc import Callable

from centralpath.formats import source
from centralpath.formats.lp.writer import lp_lines
from centralpath.formats.mps.writer import mps_lines
from centralpath.model.errors import InputError
from centralpath.model.quadratic import QuadraticProgram

WRITERS = {".mps": mps_lines, ".qps": mps_lines, ".lp": lp_lines}
_Compressor = Callable[[bytes], bytes]
_COMPRESSORS: dict[str, _Compressor] = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


def write(problem: QuadraticProgram, path: source.FilePath) -> None:
    """Write a linear or quadratic program to an MPS or LP file.

    Numbers are written in full precision, so `read` gives the same problem back. The one exception is a row
    with two bounds in MPS, where the larger bound may change in its last bit. A name that repeats, or that
    the format does not allow, is replaced, with a `UserWarning`.

    Args:
        problem: A `LinearProgram` or a `QuadraticProgram`.
        path: The file to create or overwrite. Its extension selects the format: `.mps` or `.qps` for free
            MPS, and `.lp` for CPLEX LP. Add `.gz`, `.bz2` or `.xz` to compress it.

    Raises:
        InputError: If the format cannot represent the problem, the extension is unknown, or the file cannot
            be written.

    Example:
        >>> from centralpath import LinearProgram, read, write
        >>> write(LinearProgram(c=[3, 5], A=[[3, 2]], row_upper=18), "plan.mps.gz")
        >>> read("plan.mps.gz").c.tolist()
        [3.0, 5.0]
    """
    if not isinstance(problem, QuadraticProgram):
        raise InputError(f"only linear and quadratic programs can be written, not {type(problem).__name__}")
    file = source.as_path(path)
    if (lines := WRITERS.get(source.format_suffix(file))) is None:
        raise InputError(
            f"cannot write {source.quoted(file.name)}: the name must end in one of {', '.join(WRITERS)}, "
            f"optionally followed by one of {', '.join(source.COMPRESSED_SUFFIXES)}"
        )
    # Build the whole content first, so that an error leaves an existing file unchanged.
    content = ("\n".join(lines(problem)) + "\n").encode()
    try:
        file.write_bytes(_COMPRESSORS.get(file.suffix.lower(), bytes)(content))
    except (OSError, ValueError) as error:
        raise source.write_error(file, error) from None
