"""Detects when a method has stopped making progress."""

import math


class StallDetector:
    """Counts consecutive iterations without progress. The method has stalled after `limit` of them."""

    def __init__(self, limit: int, reduction: float = 0.5) -> None:
        self._limit, self._reduction = limit, reduction
        self._best: dict[int, float] = {}
        self.count = 0

    @property
    def is_stalled(self) -> bool:
        return self.count >= self._limit

    def record(self, has_progressed: bool) -> None:
        self.count = 0 if has_progressed else self.count + 1

    def record_errors(self, *errors: float) -> None:
        """An iteration makes progress if any error falls below `reduction` times its best value."""
        self.count += 1
        for index, error in enumerate(errors):
            if error < self._reduction * self._best.get(index, math.inf):
                self._best[index], self.count = error, 0

    def reset(self) -> None:
        self.count = 0
