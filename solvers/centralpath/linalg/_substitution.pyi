from centralpath.linalg._schedule import TreeSchedule
from centralpath.model.arrays import Floats

class Substitution:
    schedule: TreeSchedule
    def solve(self, vector: Floats) -> None: ...
