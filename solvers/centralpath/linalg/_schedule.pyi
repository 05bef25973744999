from centralpath.model.arrays import Floats, Indices

class TreeSchedule:
    levels: int
    tasks: int
    def __init__(self, parent: Indices, work: Floats, min_work: float) -> None: ...
    def speedup(self, threads: int) -> float: ...
