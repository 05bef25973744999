"""Multi-period dispatch of a power system."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.generators.arguments import MAX_TOTAL_NODES, check_sizes, seeded_rng
from centralpath.generators.network import planar_network
from centralpath.model.arrays import Floats
from centralpath.model.quadratic import LinearProgram

# These ratios are roughly those of European transmission grids.
LINES_PER_BUS, LOADS_PER_BUS = 1.4, 0.7
UNITS_PER_BUS, RENEWABLES_PER_BUS, STORES_PER_BUS = 0.15, 0.08, 0.04
THERMAL_RESERVE = 1.2  # the ratio of thermal capacity to peak load
LOST_LOAD_PRICE = 3000.0  # per MWh, far above any fuel cost
STORE_EFFICIENCY = 0.93  # of charging, and again of discharging
STORE_HOURS = 4.0
SUSCEPTANCE = 20.0  # MW per degree, on a line of unit length


def dispatch(buses: int, periods: int, seed: int = 0) -> LinearProgram:
    """Generate a multi-period economic dispatch with DC power flow, ramp limits, renewables and storage.

    Load may be shed at a high price, so the problem is always feasible.

    Args:
        buses: The number of buses of the grid.
        periods: The number of hours.
        seed: The seed of the random numbers. The same arguments always give the same problem.

    Returns:
        A problem with about 3.45 variables for each bus and period.

    Raises:
        InputError: If a size is not a positive integer, the product of the sizes exceeds 10
            million, or the seed is negative.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.generators import dispatch
        >>> problem = dispatch(buses=100, periods=4)
        >>> len(problem.c), str(solve(problem).status)
        (1380, 'optimal')
    """
    check_sizes(MAX_TOTAL_NODES, buses=buses, periods=periods)
    rng = seeded_rng(seed)
    network = planar_network(buses, LINES_PER_BUS, rng)
    lines = len(network.length)
    ratios = LOADS_PER_BUS, UNITS_PER_BUS, RENEWABLES_PER_BUS, STORES_PER_BUS
    at_load, at_unit, at_renewable, at_store = (_place_devices(buses, ratio, rng) for ratio in ratios)
    peak = rng.lognormal(3.5, 0.7, at_load.shape[1])
    capacity = _random_fractions(at_unit.shape[1], rng) * THERMAL_RESERVE * peak.sum()
    ramp = capacity * rng.uniform(0.08, 0.5, len(capacity))
    power = _random_fractions(at_store.shape[1], rng) * 0.1 * peak.sum()
    load = peak * _load_profile(periods, len(peak), rng)
    available = _random_fractions(at_renewable.shape[1], rng) * 0.5 * peak.sum()
    available = available * _availability(periods, len(available), rng)
    # Line ratings assume that all units share the peak in proportion, so the optimum congests some lines.
    planned = network.electrical_flow(at_unit @ capacity / THERMAL_RESERVE - at_load @ peak)
    rating = np.abs(planned) * rng.uniform(1.05, 1.8, lines) + 2 * peak.mean()
    angle_limit = np.where(np.arange(buses) == 0, 0.0, np.inf)  # bus 0 is the reference

    def hourly(block: Any) -> Any:
        return sp.kron(sp.eye_array(periods), block, format="coo")

    def per_hour(values: Floats | float, width: int) -> Floats:
        return np.broadcast_to(values, (periods, width)).ravel()

    units, stores = len(capacity), len(power)
    now, per_store = sp.eye_array(periods, format="csr"), sp.eye_array(stores)
    change = now - now[np.arange(periods) - 1]  # cyclic: the first hour follows the last
    drop = sp.diags_array(SUSCEPTANCE / network.length) @ network.incidence
    # For each kind of variable: the number per hour, the bounds, the cost, and the bus injection matrix.
    variables: list[tuple[int, Floats | float, Floats | float, Floats | float, Any]] = [
        (buses, -angle_limit, angle_limit, 0.0, None),
        (lines, -rating, rating, 0.0, -network.incidence.T),
        (units, 0.0, capacity, rng.lognormal(3.7, 0.5, units), at_unit),
        (available.shape[1], 0.0, available, rng.uniform(0, 2, available.shape[1]), at_renewable),
        (len(peak), 0.0, load, LOST_LOAD_PRICE, at_load),
        (stores, 0.0, power, 1.0, -at_store),  # charging
        (stores, 0.0, power, 1.0, at_store),  # discharging
        (stores, 0.0, STORE_HOURS * power, 0.0, None),  # stored energy
    ]
    balance = [None if injection is None else hourly(injection) for *_, injection in variables]
    flow_law = [hourly(-drop), hourly(sp.eye_array(lines)), *[None] * 6]
    storage = [*[None] * 5, hourly(-STORE_EFFICIENCY * per_store), hourly(per_store / STORE_EFFICIENCY)]
    storage.append(sp.kron(change, per_store, format="coo"))
    ramping = [None, None, sp.kron(change[1:], sp.eye_array(units), format="coo"), *[None] * 5]
    equations = np.concatenate([np.asarray(load @ at_load.T).ravel(), np.zeros(periods * (lines + stores))])
    ramps = np.tile(ramp, periods - 1)
    return LinearProgram(
        c=np.concatenate([per_hour(cost, width) for width, _, _, cost, _ in variables]),
        A=sp.block_array([balance, flow_law, storage, ramping], format="csr"),
        row_lower=np.concatenate([equations, -ramps]),
        row_upper=np.concatenate([equations, ramps]),
        lower=np.concatenate([per_hour(lower, width) for width, lower, *_ in variables]),
        upper=np.concatenate([per_hour(upper, width) for width, _, upper, *_ in variables]),
        name=f"dispatch-{buses}x{periods}",
    )


def _place_devices(buses: int, ratio: float, rng: np.random.Generator) -> "sp.csc_array[np.float64]":
    """Return the bus-device incidence matrix of devices at random buses."""
    chosen = np.sort(rng.choice(buses, max(1, round(ratio * buses)), replace=False))
    return sp.eye_array(buses, format="csc")[:, chosen]


def _random_fractions(count: int, rng: np.random.Generator) -> Floats:
    sizes = rng.lognormal(0.0, 0.6, count)
    return np.asarray(sizes / sizes.sum())


def _load_profile(periods: int, loads: int, rng: np.random.Generator) -> Floats:
    """Return each load by hour, as a fraction of its peak: low at night, highest in the evening."""
    day = 2 * np.pi * (np.arange(periods)[:, None] + rng.normal(0, 1, loads)) / 24
    shape = 0.72 - 0.18 * np.cos(day - 0.9) - 0.1 * np.cos(2 * day - 0.6)
    return np.asarray(shape * rng.uniform(0.97, 1.03, (periods, loads)))


def _availability(periods: int, plants: int, rng: np.random.Generator) -> Floats:
    """Return the available fraction of each plant's capacity by hour. Some are solar, and the rest wind."""
    hour = np.arange(periods)[:, None]
    sun = np.maximum(-np.cos(2 * np.pi * (hour + 0.5) / 24), 0.0) * rng.uniform(0.5, 1.0, (periods, plants))
    wind = 0.4 + 0.35 * np.sin(hour / rng.uniform(4, 15, plants) + rng.uniform(0, 2 * np.pi, plants))
    return np.where(rng.random(plants) < 0.4, sun, wind)
