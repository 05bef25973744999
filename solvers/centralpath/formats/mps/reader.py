"""Walks the sections of an MPS file, and finds out whether its layout is fixed or free."""

from centralpath.formats.mps.meaning import build_problem
from centralpath.formats.mps.scanner import Scanner
from centralpath.formats.mps.syntax import (
    DATA_SECTIONS,
    SECTIONS,
    UNSUPPORTED_SECTIONS,
    Content,
    Fault,
    Setting,
)
from centralpath.formats.source import Source, quoted
from centralpath.model.quadratic import QuadraticProgram


def read_mps(source: Source, *, relax_integers: bool) -> QuadraticProgram:
    text = source.utf8()
    try:
        content = _in_either_layout(text)
        if text.startswith(b"*SENSE:Max") and "OBJSENSE" not in content.settings:
            source.warn(1, "only a comment asks to maximise, so the objective is minimised; add OBJSENSE MAX")
        return build_problem(content, source, relax_integers)
    except Fault as fault:
        raise source.error(fault.line or None, str(fault)) from None


def _in_either_layout(text: bytes) -> Content:
    """The layouts agree unless a fixed field holds a space; then only one of them may fit."""
    scanner = Scanner(text, fixed=True)
    fixed = _attempt(scanner)
    if isinstance(fixed, Content) and not scanner.spaced_names:
        return fixed
    free = _attempt(Scanner(text, fixed=False))
    if isinstance(fixed, Fault):
        if isinstance(free, Fault):
            raise fixed if fixed.line > free.line else free
        return free
    if isinstance(free, Fault):
        return fixed
    raise Fault(0, "a name with spaces reads differently as fixed and as free MPS; remove its spaces")


def _attempt(scanner: Scanner) -> Content | Fault:
    try:
        return _walk(scanner)
    except Fault as fault:
        return fault.with_traceback(None)  # the frames would keep the entries alive


def _walk(scanner: Scanner) -> Content:
    content = Content()
    while (line := scanner.next_line()) is not None:
        section, argument = _header(line)
        _check_header(section, line, content, scanner.line)
        if section == "ENDATA":
            _check_nothing_follows(scanner)
            content.rows, content.columns = scanner.row_names(), scanner.column_names()
            content.sets = scanner.set_names()
            return content
        if section in ("OBJSENSE", "OBJNAME") and not argument:
            argument = scanner.next_line() or ""
        content.settings[section] = Setting(argument, scanner.line)
        if section in DATA_SECTIONS:
            content.sections[section] = scanner.scan(section)
    if not content.settings:
        raise Fault(0, "the file is empty")
    raise Fault(scanner.line, "the file ends without ENDATA, so it may be truncated")


def _header(line: str) -> tuple[str, str]:
    keyword, *rest = line.split(None, 1) or [""]
    keyword = keyword.upper()
    return "OBJSENSE" if keyword == "OBJSENS" else keyword, "".join(rest)


def _check_header(section: str, line: str, content: Content, number: int) -> None:
    if section not in SECTIONS:
        raise Fault(number, f"{quoted(line)} is not a section of an MPS file")
    if section in UNSUPPORTED_SECTIONS:
        raise Fault(number, f"section {section} ({UNSUPPORTED_SECTIONS[section]}) is not supported")
    if section in content.settings:
        reason = " (quadratic constraints are not supported)" if section == "QSECTION" else ""
        raise Fault(number, f"a second {section} section{reason}")
    if section in DATA_SECTIONS and section != "QSECTION" and line.upper() != section:
        raise Fault(number, f"{section} must stand alone on its line, but found {quoted(line)}")
    if section in ("COLUMNS", "ENDATA") and "ROWS" not in content.sections:
        raise Fault(number, f"there is no ROWS section before {section}")


def _check_nothing_follows(scanner: Scanner) -> None:
    """Notes may follow ENDATA, but more of the model would be lost."""
    while (line := scanner.next_line()) is not None:
        if line.upper() in SECTIONS - {"NAME", "ENDATA"} or _header(line)[0] == "QSECTION":
            raise Fault(scanner.line, f"section {quoted(line)} comes after ENDATA")
