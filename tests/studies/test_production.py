from dataclasses import replace

import numpy as np
import pytest

from centralpath import InputError, solve
from centralpath.studies import Production, read_production
from tests.studies.differences import EXAMPLES, entry_slope, figures, optimum, slope


@pytest.fixture
def kilns():
    return read_production(EXAMPLES / "machines.csv", demand=170)


def test_the_free_machines_share_one_marginal_cost(kilns):
    # 14 + 0.16 a = 19 + 0.1 b, with a + b = 170 - 90 - 5.
    a = 12.5 / 0.26
    result = optimum(kilns)
    assert result.tables["machine"]["output"] == pytest.approx([a, 90, 75 - a, 5])
    assert figures(result)["marginal_price"] == pytest.approx(14 + 0.16 * a)
    assert result.tables["machine"]["cost"].sum() == pytest.approx(result.objective)


def test_sensitivities_agree_with_differences(kilns):
    result = optimum(kilns)
    price = slope(lambda by: replace(kilns, demand=170 + by), 0.1)
    assert figures(result)["marginal_price"] == pytest.approx(price)
    for column, field, sign in ("capacity_value", "capacity", -1), ("minimum_cost", "minimum", 1):
        slopes = [sign * entry_slope(kilns, field, k, 0.1) for k in range(4)]
        assert max(slopes) > 1
        assert result.tables["machine"][column] == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize(
    ("demand", "price", "last", "following"),
    [(0, 1, -np.inf, 1), (10, 3, 1, 3), (15, 3, 3, 3), (30, 3, 3, np.inf)],
)
def test_the_price_at_a_step_of_the_supply_curve(demand, price, last, following):
    found = figures(optimum(Production(demand=demand, capacity=[10, 20], linear_cost=[1, 3])))
    assert [found[name] for name in ("marginal_price", "last_unit_cost", "next_unit_cost")] == pytest.approx(
        [price, last, following]
    )


@pytest.mark.parametrize(("demand", "words", "misses"), [(250, "10 more", [10, 0]), (30, "5 less", [0, 5])])
def test_a_demand_out_of_range_is_explained(kilns, demand, words, misses):
    result = solve(replace(kilns, demand=demand))
    assert result.status == "infeasible"
    assert words in result.message
    assert list(figures(result).values()) == misses


def test_an_outage_from_a_warm_start(kilns):
    changed = kilns.without("rented kiln")
    warm = optimum(changed, start=optimum(kilns))
    assert warm.tables["machine"]["output"] == pytest.approx([60, 90, 0, 20], abs=1e-5)
    with pytest.raises(InputError, match="no machine 'oven'"):
        kilns.without("oven")
    with pytest.raises(InputError, match="no machine"):
        kilns.without(["rented kiln"])


def test_an_unusable_start_is_ignored(kilns):
    for other in Production(demand=1, capacity=[2]), replace(kilns, demand=1e4):
        assert optimum(kilns, start=solve(other)).objective == pytest.approx(optimum(kilns).objective)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"capacity": []}, "at least one machine"),
        ({"capacity": [1, np.nan, 1, 1]}, r"capacity\[1\] is nan"),
        ({"minimum": 55}, r"minimum\[2\] is 55; it must be at most the capacity"),
        ({"quadratic_cost": -1}, "zero or more"),
        ({"linear_cost": [1, 2]}, "length 2"),
        ({"machines": list("abca")}, r"machines\[3\] repeats 'a'"),
        ({"demand": None}, "demand"),
        ({"demand": 1e25}, "demand is 1e"),
    ],
)
def test_invalid_data_is_rejected(kilns, change, words):
    with pytest.raises(InputError, match=words):
        replace(kilns, **change)


@pytest.mark.parametrize(("large", "tolerance"), [(1e7, 1e-8), (5, 1e-2)])
def test_a_machine_near_its_limits_still_sets_the_price(large, tolerance):
    study = Production(demand=large + 2, capacity=[large, 5, 5], linear_cost=[10, 20, 30])
    result = optimum(study, tolerance=tolerance)
    for name in "marginal_price", "next_unit_cost", "last_unit_cost":
        assert figures(result)[name] == pytest.approx(20, rel=0.02)
    assert result.tables["machine"]["capacity_value"] == pytest.approx([10, 0, 0], rel=0.02)
    assert result.tables["machine"]["minimum_cost"] == pytest.approx([0, 0, 10], rel=0.02)


def test_the_barrier_method_gives_the_same_statuses(kilns):
    assert not optimum(kilns, method="barrier").local
    result = solve(replace(kilns, demand=250), "barrier")
    assert (result.status, figures(result)["shortfall"]) == ("infeasible", 10)
