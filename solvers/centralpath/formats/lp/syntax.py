"""The words of the LP format. Repeats are possessive, so that no text takes more than linear time."""

import re

# Typeset operators are no part of a name: pasted from a document, they must be refused.
_STOPS = r"\s\x00-\x1f+\-*^<>=:\[\]\\\u2010-\u2015\u2212\u2264\u2265\xb2\xb7\xd7"
# Gurobi writes names such as flow[a,-1].
NAME = rf"[^{_STOPS}\d.,;/][^{_STOPS}]*+(?:\[[^\s\[\]*^]*+\][^{_STOPS}]*+)*+"
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"
_WORD_END = rf"(?![^{_STOPS}])"
_VALUE = rf"\s*+((?:[-+]\s*+)?+(?:{NUMBER}|(?i:inf(?:inity)?+))){_WORD_END}"
_RELATION = r"\s*+(<=?+|>=?+|=[<>=]?+)"
_LABEL = r"\s*+([^\s:<>=]++)[^\S\n]*+:"
_LINE_END = r"[^\S\n]*+(?:\n|\Z)"
_SIGNS = r"\s*+((?:[-+]\s*+)*+)"
_COEFFICIENT = rf"(?:({NUMBER})\s*+(?:\*\s*+(?={NAME}))?+)?+"

COMMENT = re.compile(r"\\.*")
# As CPLEX and Gurobi write it, among the comments at the top.
TITLE = re.compile(r"(?:\s*+\\.*+)*?\s*+\\ ?(?:Problem name:|Model) (.*)")
LETTER_THEN_COMMENT = re.compile(r"^[^\\\n]*([^\x00-\x7f])\\", re.MULTILINE)
SPACE = re.compile(r"\s*+")
LABEL = re.compile(_LABEL)
TERM = re.compile(rf"{_SIGNS}{_COEFFICIENT}({NAME})?+")
PRODUCT = re.compile(rf"{_SIGNS}{_COEFFICIENT}({NAME})\s*+(?:\^\s*+2(?![\w.])|\*\s*+({NAME}))")
HALVED = re.compile(r"\s*+\]\s*+/\s*+2(?:\.0*+)?+(?![\w.])")
LEFT_SIDE = re.compile(rf"{_VALUE}{_RELATION}(?!{_VALUE}{_LINE_END})")
RIGHT_SIDE = re.compile(_RELATION + _VALUE)
ROW_END = re.compile(rf"{_LINE_END}|(?={_LABEL})")
VARIABLE = re.compile(rf"\s*+({NAME})")
FREE = re.compile(rf"[^\S\n]++free{_WORD_END}", re.IGNORECASE)
# A number with a D exponent that nobody would write for a coefficient and a name, as 2d1 may be.
FORTRAN = re.compile(r"[0-9]*+\.[0-9]*+[dD][-+][0-9]{2,3}")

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
# A keyword opens its line.
# Before an operator, a colon or "free" it is a name; but a row may open with a sign.
SECTION = re.compile(
    r"\n[^\S\n]*+(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items())
    + r")(?!\S)(?![^\S\n]*+(?:[:<>=*^]|free(?!\S)))(?(rows)|(?![^\S\n]*+[-+]))",
    re.IGNORECASE,
)
NOT_NUMBERS = frozenset(("inf", "infinity", "nan"))
# Few programs read a row with two bounds, so it is written twice: the second time with this after its name.
UPPER_HALF = "~upper"
