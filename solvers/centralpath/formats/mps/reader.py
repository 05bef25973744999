"""Reads the sections of an MPS file, and detects whether its layout is fixed or free."""

from centralpath.formats.mps import syntax
from centralpath.formats.mps.builder import build_problem
from centralpath.formats.mps.scanner import MpsScanner
from centralpath.formats.mps.syntax import DATA_SECTIONS, SECTIONS, MpsContent, MpsError, SectionHeader
from centralpath.formats.source import Source, quoted
from centralpath.model.quadratic import QuadraticProgram


def read_mps(source: Source, *, relax_integers: bool) -> QuadraticProgram:
    text = source.utf8()
    try:
        content = _parse_either_layout(text)
        if text.startswith(b"*SENSE:Max") and "OBJSENSE" not in content.headers:
            source.warn(1, "only a comment asks to maximise, so the objective is minimised; add OBJSENSE MAX")
        return build_problem(content, source, relax_integers)
    except MpsError as error:
        raise source.error(error.line or None, str(error)) from None


def _parse_either_layout(text: bytes) -> MpsContent:
    """The two layouts agree unless a fixed field contains a space. In that case, exactly one must parse."""
    scanner = MpsScanner(text, fixed=True)
    fixed = _try_parse(scanner)
    if isinstance(fixed, MpsContent) and not scanner.has_spaced_names:
        return fixed
    free = _try_parse(MpsScanner(text, fixed=False))
    if isinstance(fixed, MpsError):
        if isinstance(free, MpsError):
            raise fixed if fixed.line > free.line else free
        return free
    if isinstance(free, MpsError):
        return fixed
    raise MpsError(0, "a name with spaces reads differently as fixed and as free MPS; remove its spaces")


def _try_parse(scanner: MpsScanner) -> MpsContent | MpsError:
    try:
        return _parse(scanner)
    except MpsError as error:
        return error.with_traceback(None)  # the traceback would keep the parsed entries in memory


def _parse(scanner: MpsScanner) -> MpsContent:
    content = MpsContent()
    while (line := scanner.next_line()) is not None:
        section, argument = _header(line)
        _check_header(section, line, content, scanner.line)
        if section == "ENDATA":
            _check_nothing_follows(scanner)
            content.rows, content.columns, content.sets = scanner.names()
            return content
        if section in ("OBJSENSE", "OBJNAME") and not argument:
            argument = scanner.next_line() or ""
        content.headers[section] = SectionHeader(argument, scanner.line)
        if section in DATA_SECTIONS:
            content.sections[section] = scanner.scan(section)
    if not content.headers:
        raise MpsError(0, "the file is empty")
    raise MpsError(scanner.line, "the file ends without ENDATA, so it may be truncated")


def _header(line: str) -> tuple[str, str]:
    keyword, *rest = line.split(None, 1) or [""]
    keyword = keyword.upper()
    return "OBJSENSE" if keyword == "OBJSENS" else keyword, "".join(rest)


def _check_header(section: str, line: str, content: MpsContent, number: int) -> None:
    if section not in SECTIONS:
        raise MpsError(number, f"{quoted(line)} is not a section of an MPS file")
    if section in syntax.UNSUPPORTED_SECTIONS:
        raise MpsError(number, f"section {section} ({syntax.UNSUPPORTED_SECTIONS[section]}) is not supported")
    if section in content.headers:
        reason = " (quadratic constraints are not supported)" if section == "QSECTION" else ""
        raise MpsError(number, f"a second {section} section{reason}")
    if section in DATA_SECTIONS and section != "QSECTION" and line.upper() != section:
        raise MpsError(number, f"{section} must stand alone on its line, but found {quoted(line)}")
    if section in ("COLUMNS", "ENDATA") and "ROWS" not in content.sections:
        raise MpsError(number, f"there is no ROWS section before {section}")


def _check_nothing_follows(scanner: MpsScanner) -> None:
    """Free text may follow ENDATA. A further section is refused, because ignoring it would lose data."""
    while (line := scanner.next_line()) is not None:
        if line.upper() in SECTIONS - {"NAME", "ENDATA"} or _header(line)[0] == "QSECTION":
            raise MpsError(scanner.line, f"section {quoted(line)} comes after ENDATA")
