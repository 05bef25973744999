from centralpath.linalg._panels import Panels
from centralpath.linalg._schedule import TreeSchedule
from centralpath.linalg._team import Team
from centralpath.model.arrays import Floats

class Substitution:
    schedule: TreeSchedule
    def __init__(self, layout: Panels, team: Team) -> None: ...
    def solve(self, vector: Floats) -> None: ...
