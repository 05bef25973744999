"""The tokens of the LP format. Quantifiers are possessive, so that matching takes linear time."""

import re

# Typeset operators such as the Unicode minus sign end a name, so that pasted formulas are not misread.
_DELIMITERS = r"\s\x00-\x1f+\-*^<>=:\[\]\\\u2010-\u2015\u2212\u2264\u2265\xb2\xb7\xd7"
# Gurobi writes names such as flow[a,-1].
NAME = rf"[^{_DELIMITERS}\d.,;/][^{_DELIMITERS}]*+(?:\[[^\s\[\]*^]*+\][^{_DELIMITERS}]*+)*+"
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"
_WORD_END = rf"(?![^{_DELIMITERS}])"
_VALUE = rf"\s*+((?:[-+]\s*+)?+(?:{NUMBER}|(?i:inf(?:inity)?+))){_WORD_END}"
_RELATION = r"\s*+(<=?+|>=?+|=[<>=]?+)"
_LABEL = r"\s*+([^\s:<>=]++)[^\S\n]*+:"
_LINE_END = r"[^\S\n]*+(?:\n|\Z)"
_SIGNS = r"\s*+((?:[-+]\s*+)*+)"
_COEFFICIENT = rf"(?:({NUMBER})\s*+(?:\*\s*+(?={NAME}))?+)?+"

COMMENT = re.compile(r"\\.*")
# CPLEX and Gurobi write the problem's name in a comment at the top of the file.
TITLE = re.compile(r"(?:\s*+\\.*+)*?\s*+\\ ?(?:Problem name:|Model) (.*)")
LETTER_THEN_COMMENT = re.compile(r"^[^\\\n]*([^\x00-\x7f])\\", re.MULTILINE)
SPACE = re.compile(r"\s*+")
LABEL = re.compile(_LABEL)
TERM = re.compile(rf"{_SIGNS}{_COEFFICIENT}({NAME})?+")
PRODUCT = re.compile(rf"{_SIGNS}{_COEFFICIENT}({NAME})\s*+(?:\^\s*+2(?![\w.])|\*\s*+({NAME}))")
QUADRATIC_END = re.compile(r"\s*+\]\s*+/\s*+2(?:\.0*+)?+(?![\w.])")
LEFT_SIDE = re.compile(rf"{_VALUE}{_RELATION}(?!{_VALUE}{_LINE_END})")
RIGHT_SIDE = re.compile(_RELATION + _VALUE)
ROW_END = re.compile(rf"{_LINE_END}|(?={_LABEL})")
VARIABLE = re.compile(rf"\s*+({NAME})")
FREE = re.compile(rf"[^\S\n]++free{_WORD_END}", re.IGNORECASE)
# An unambiguous Fortran number such as 1.5D+01. In contrast, 2d1 could also mean 2 times the variable d1.
FORTRAN_NUMBER = re.compile(r"[0-9]*+\.[0-9]*+[dD][-+][0-9]{2,3}")

OBJECTIVE = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?+(?!\S)", re.IGNORECASE)
_SECTIONS = {
    "unsupported": r"sos[12]?+|pwl(?:obj)?+|lazy\s++constraints|user\s++cuts|general\s++constraints",
    "rows": r"(?:subject\s++to|such\s++that):?+|s\.t\.?+|st\.?+",
    "bounds": r"bounds?+",
    "integer": r"gen(?:erals?+)?+|integers?+",
    "binary": r"bin(?:ary|aries)?+",
    "semi": r"semi(?:-continuous|s)?+",
    "end": r"end",
}
# A section keyword must start its line. If an operator, a colon or "free" follows, the word is a name,
# except that a sign may follow Subject To, because a row may start with one.
SECTION = re.compile(
    r"\n[^\S\n]*+(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items())
    + r")(?!\S)(?![^\S\n]*+(?:[:<>=*^]|free(?!\S)))(?(rows)|(?![^\S\n]*+[-+]))",
    re.IGNORECASE,
)
NON_FINITE_WORDS = frozenset(("inf", "infinity", "nan"))
# Few solvers read a row with two bounds, so it is written as two rows. The second has this suffix.
UPPER_ROW_SUFFIX = "~upper"
