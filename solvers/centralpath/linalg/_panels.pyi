from centralpath.linalg.analysis import Analysis
from centralpath.model.arrays import Indices

class Panels:
    size: int
    count: int
    tallest: int
    widest: int
    entries: int
    def __init__(self, analysis: Analysis) -> None: ...
    def tasks(self, threads: int) -> Indices: ...
