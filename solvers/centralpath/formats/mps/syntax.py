"""The keywords of MPS, and the types that hold a parsed file."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION")
DATA_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC_SECTIONS)
UNSUPPORTED_SECTIONS = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
    "PWLNAM": "piecewise-linear constraints",
    "PWLCON": "piecewise-linear constraints",
    "LAZYCONS": "lazy constraints",
    "DELAYEDROWS": "lazy constraints",
    "USERCUTS": "cuts",
    "MODELCUTS": "cuts",
    "SCENARIOS": "scenarios",
}
SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ENDATA", *DATA_SECTIONS, *UNSUPPORTED_SECTIONS}
# The types up to and including UI require a value.
BOUND_KINDS = ("LO", "UP", "FX", "LI", "UI", "FR", "MI", "PL", "BV", "SC")

# An entry is one value of a section, or one line of ROWS. The meaning of its fields depends on the section:
#   section      owner   name    kind
#   ROWS                 row     the type's character
#   COLUMNS      column  row     1 between integer markers
#   RHS, RANGES  set     row
#   BOUNDS       set     column  the index in BOUND_KINDS
#   quadratic    column  column
ENTRY = np.dtype([("value", "f8"), ("owner", "i4"), ("name", "i4"), ("kind", "i4"), ("line", "u4")])
Entries = NDArray[np.void]


class MpsError(Exception):
    """An error at a line of the file. Line 0 stands for the file as a whole."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class SectionHeader:
    """The text that follows a section's keyword, and its line number."""

    text: str
    line: int


@dataclass
class MpsContent:
    """A parsed file. Entries refer to names by their indices in `rows`, `columns` and `sets`."""

    headers: dict[str, SectionHeader] = field(default_factory=dict)
    sections: dict[str, Entries] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    sets: list[str] = field(default_factory=list)

    def entries(self, section: str) -> Entries:
        return self.sections.get(section, np.empty(0, ENTRY))
