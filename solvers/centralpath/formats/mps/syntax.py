"""The keywords of MPS, and a file's content once its lines are split."""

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
SECTIONS = frozenset(
    ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ENDATA", *DATA_SECTIONS, *UNSUPPORTED_SECTIONS)
)
# Those up to UI need a value.
BOUND_KINDS = ("LO", "UP", "FX", "LI", "UI", "FR", "MI", "PL", "BV", "SC")

# One value of a section, or one row of ROWS:
#   section      owner   name    kind
#   ROWS                 row     the type's letter
#   COLUMNS      column  row     1 between integer markers
#   RHS, RANGES  set     row
#   BOUNDS       set     column  the place in BOUND_KINDS
#   quadratic    column  column
ENTRY = np.dtype([("value", "f8"), ("owner", "i4"), ("name", "i4"), ("kind", "i4"), ("line", "u4")])
Entries = NDArray[np.void]


class Fault(Exception):
    """What is wrong with a line."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class Setting:
    """The word that follows a header, and its line."""

    text: str
    line: int


@dataclass
class Content:
    """What a file says, with names replaced by their places in the three lists."""

    settings: dict[str, Setting] = field(default_factory=dict)
    sections: dict[str, Entries] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    sets: list[str] = field(default_factory=list)

    def entries(self, section: str) -> Entries:
        return self.sections.get(section, np.empty(0, ENTRY))
