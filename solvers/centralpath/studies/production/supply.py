"""Polishes a dispatch on the supply curve, which gives the most profitable outputs at each price."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.verify.production import Machines


class SupplyCurve:
    """The outputs are linear in the price between the `prices` at which a machine reaches a limit.

    Each of those prices has two vertices, because a machine of constant marginal cost jumps there from its
    minimum to its capacity. One segment between vertices corresponds to one active set.
    """

    def __init__(self, machines: Machines) -> None:
        self._machines = machines
        self.free_demand = max(machines.unmet(machines.minimum), 0.0)
        # This limit is finite, and no output can reach it unless it is the capacity.
        self.upper: Floats = np.minimum(machines.capacity, machines.minimum + 2 * self.free_demand)
        self.first_cost: Floats = machines.linear_cost + 2 * machines.quadratic_cost * machines.minimum
        self._last_cost = machines.linear_cost + 2 * machines.quadratic_cost * self.upper
        self.prices: Floats = np.unique([self.first_cost, self._last_cost])

    def polish(self, price: float) -> tuple[Floats, float]:
        """Return the exact outputs and price. The search tries the segments near this estimate first."""
        machines, low, high = self._machines, 0, 2 * len(self.prices) - 1
        nearest = 2 * int(np.searchsorted(self.prices, price))
        guesses = [nearest - 1, nearest, nearest - 2, nearest + 1]
        while high - low > 1:
            vertex = next((guess for guess in guesses if low < guess < high), (low + high) // 2)
            low, high = (vertex, high) if machines.unmet(self._outputs(vertex)) > 0 else (low, vertex)
        first, last = self._outputs(low), self._outputs(high)
        x, price, direction = first, self.prices[low // 2], last - first
        price_range = self.prices[high // 2] - price
        for _ in range(2 if direction.any() else 0):  # The second step removes the first's rounding error.
            step = machines.unmet(x) / direction.sum()
            x = np.clip(x + step * direction, first, last)
            price = np.clip(price + step * price_range, *self.prices[[low // 2, high // 2]])
        return x, float(price)

    def _outputs(self, vertex: int) -> Floats:
        machines, price = self._machines, self.prices[vertex // 2]
        is_low, is_high = price <= self.first_cost, price >= self._last_cost
        is_high &= ~is_low | bool(vertex % 2)
        free = (price - machines.linear_cost) / (2 * machines.quadratic_cost)
        free = np.clip(free, machines.minimum, self.upper)
        return np.where(is_high, self.upper, np.where(is_low, machines.minimum, free))
