from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import centralpath
from centralpath import InputError, solve
from centralpath.api.solve import run
from centralpath.model.options import Options
from centralpath.model.stop import Stop
from centralpath.studies import DataNetwork, RoadNetwork
from tests.shared_data import DATA, needs_shared_data
from tests.studies.routing.samples import (
    eight_nodes,
    independent_solve,
    largest_fraction,
    objective_at,
    random_data,
    random_roads,
    town,
)

BEST_KNOWN = {
    "SiouxFalls": (4231335.28710744, {}),
    "Anaheim": (1286032.171096, {}),
    "Barcelona": (1265654.92203176, {}),
    "ChicagoSketch": (17313018.7387477, {"toll_weight": 0.02, "length_weight": 0.04}),
}
STUDIES = {
    "equilibrium": town,
    "system": lambda: town(system_optimum=True),
    "all paths": eight_nodes,
    "given paths": lambda: eight_nodes(given=True),
    "nearly full": lambda: eight_nodes(scale=1.26),
}
each_study = pytest.mark.parametrize("make", STUDIES.values(), ids=STUDIES)


def optimal(study, **options):
    result = solve(study, **options)
    assert result.status == "optimal", result.message
    return result


def changed(study, field, index, by):
    values = getattr(study, field).copy()
    values[index] += by
    return replace(study, **{field: values})


@needs_shared_data
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_public_networks_reach_their_best_known_objectives(name):
    best, weights = BEST_KNOWN[name]
    folder = DATA / "routing"
    result = optimal(
        centralpath.read(folder / f"{name}_net.tntp", trips=folder / f"{name}_trips.tntp", **weights)
    )
    assert result.objective == pytest.approx(best, rel=1e-8)
    published = np.loadtxt(folder / f"{name}_flow.tntp", skiprows=1)
    assert result.tables["link"]["cost"] == pytest.approx(published[:, 3], rel=1e-3)


@each_study
@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_examples_agree_with_an_independent_solve(make, method):
    study = make()
    result, (objective, flow) = optimal(study, method=method), independent_solve(study)
    assert result.objective == pytest.approx(objective, rel=1e-7)
    assert result.tables["link"]["flow"] == pytest.approx(flow, abs=1e-3 * flow.max())


@pytest.mark.parametrize("seed", range(20))
def test_random_roads_with_free_constant_and_parallel_links(seed):
    study = random_roads(seed)
    if seed % 2:  # node 0 may not be passed, so the ring needs a way round it
        study = changed(changed(study, "tail", -1, 5 - study.tail[-1]), "head", -1, 1 - study.head[-1])
    result = optimal(study)
    assert result.objective == pytest.approx(objective_at(study, result.x), rel=1e-12)
    assert result.objective == pytest.approx(independent_solve(study)[0], rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_random_data_networks_on_both_sides_of_their_limit(seed):
    study = random_data(seed)
    limit = largest_fraction(study)[0] * study.demand
    over = solve(replace(study, demand=1.25 * limit))
    assert over.status == "infeasible"
    assert [over.tables["summary"][key][0] for key in ("fraction", "fraction_bound")] == pytest.approx(
        [0.8, 0.8]
    )
    fitting = replace(study, demand=0.9 * limit)
    assert optimal(fitting).objective == pytest.approx(independent_solve(fitting)[0], rel=1e-6)
    assert optimal(replace(study, demand=0.9999 * limit)).tables["link"]["utilisation"].max() < 1


def test_braess_paradox():
    roads = RoadNetwork(
        tail=[1, 1, 3, 4, 3],
        head=[3, 4, 2, 2, 4],
        capacity=1,
        free_flow_time=[1e-9, 50, 50, 1e-9, 10],
        b=[1e10, 0.02, 0.02, 1e10, 0.1],
        power=1,
        origin=[1],
        destination=[2],
        demand=6,
    )
    costs = [
        optimal(study).tables["demand"]["cost"][0]
        for study in (roads, changed(roads, "capacity", 4, -1), replace(roads, system_optimum=True))
    ]
    assert costs == pytest.approx([92, 83, 83])


def test_marginal_tolls_make_the_system_optimum_an_equilibrium():
    link = optimal(town(system_optimum=True), tolerance=1e-12).tables["link"]
    tolled = town(fixed_cost=town().fixed_cost + link["price"] - link["cost"])
    assert optimal(tolled, tolerance=1e-12).x == pytest.approx(link["flow"], abs=1e-4)


def test_zones_are_not_passed_through():
    for first, passes in ((4, False), (1, True)):
        nodes = optimal(town(first_thru_node=first)).tables["path"]["nodes"]
        assert any("> 3 >" in path for path in nodes) == passes


@each_study
def test_tables_agree_with_each_other(make):
    study = make()
    tables = optimal(study).tables
    path, link, flow = tables["path"], tables["link"], np.zeros(len(study.tail))
    for row, (first, steps) in enumerate(zip(path["first_step"], path["steps"], strict=True)):
        links = tables["step"]["link"][first : first + steps]
        flow[links] += path["flow"][row]
        assert path["nodes"][row] == " > ".join(map(str, [path["origin"][row], *study.head[links]]))
        assert path["cost"][row] == pytest.approx(link["cost"][links].sum())
    assert link["flow"] == pytest.approx(flow)
    assert tables["summary"]["total_cost"][0] == pytest.approx(flow @ link["cost"])


def test_given_paths_keep_their_order_even_when_unused_or_closed():
    study = eight_nodes(given=True, scale=0.5)
    study = changed(replace(study, paths=study.paths[::-1]), "capacity", 8, -10)
    path = optimal(study).tables["path"]
    assert list(path["nodes"]) == [" > ".join(nodes) for nodes in study.paths]
    assert list(path["flow"][:2]) == [0, 3.75]


@each_study
def test_sensitivities_agree_with_finite_differences(make):
    study = make()
    result = optimal(study, tolerance=1e-10)
    link = result.tables["link"]
    claims = {
        "demand": result.tables["demand"]["price"],
        "capacity": -link["capacity_value"],
        "delay" if isinstance(study, DataNetwork) else "fixed_cost": link["flow"],
    }
    for field, claimed in claims.items():
        for index in np.flatnonzero(getattr(study, field))[::2]:
            step = (1e-5 if field in ("demand", "capacity") else 1e-3) * getattr(study, field)[index]
            low, high = (optimal(changed(study, field, index, by), tolerance=1e-10) for by in (-step, step))
            noise = 2e-10 * result.objective / step
            assert (high.objective - low.objective) / (2 * step) == pytest.approx(
                claimed[index], rel=1e-4, abs=noise
            )


def test_the_bottleneck_and_the_fraction_that_fits():
    study = eight_nodes(scale=2)
    result = solve(study)
    link = result.tables["link"]
    assert result.status == "infeasible"
    assert "from '4' to '5', from '6' to '5'" in result.message
    assert result.tables["summary"]["fraction"][0] == pytest.approx(26 / 41)
    assert list(link["utilisation"][link["bottleneck"]]) == pytest.approx([1, 1])
    assert study.demand @ result.certificate.y > study.capacity @ result.certificate.z
    wider = solve(changed(study, "capacity", 18, 0.01)).tables["summary"]["fraction"][0]
    assert (wider - 26 / 41) / 0.01 == pytest.approx(link["fraction_gain"][18], rel=1e-4)


@pytest.mark.parametrize("given", [False, True])
def test_a_demand_that_exactly_fills_a_cut_does_not_fit(given):
    result = solve(replace(eight_nodes(given), demand=[16, 10]))
    assert result.status == "infeasible"
    assert result.tables["summary"]["fraction_bound"][0] == pytest.approx(1)


def test_unreachable_demand_is_named():
    result = solve(changed(town(), "capacity", 0, -9000))
    assert result.status == "infeasible"
    assert "from 1 to 2, from 1 to 3" in result.message
    assert result.tables["summary"]["unreachable_demand"][0] == 2600.5
    assert list(result.tables["demand"]["reachable"]) == [False] * 2 + [True] * 5
    study = eight_nodes(given=True)
    assert "from '2' to '5'" in solve(replace(study, paths=study.paths[:2])).message


def test_demands_that_need_no_path():
    result = optimal(town(origin=[1, 1, 99], destination=[1, 99, 99], demand=[5, 0, 2]))
    assert (result.objective, list(result.y)) == (0, [0, np.inf, 0])
    assert optimal(town(origin=[], destination=[], demand=[])).objective == 0
    assert optimal(eight_nodes(given=True, scale=0)).objective == 0


def test_overflowing_costs_give_a_numerical_error():
    assert solve(town(capacity=1e-10, power=100)).status == "numerical_error"


def test_a_tolerance_out_of_reach_ends_with_the_best_point():
    result = solve(eight_nodes(scale=1.268), tolerance=1e-30)
    assert result.status == "inaccurate" or result.residuals.gap == 0
    assert result.residuals.gap < 1e-8


@pytest.mark.parametrize("make", [town, eight_nodes, STUDIES["given paths"]])
def test_a_warm_start_from_the_solution_needs_no_iteration(make):
    cold = optimal(make(), tolerance=1e-10)
    assert cold.iterations > 0
    assert optimal(make(), start=cold).iterations == 0


def test_warm_starts_survive_changes():
    study = eight_nodes()
    earlier, columns = optimal(study), ("tail", "head", "capacity", "delay")
    without_a_link = {field: np.delete(getattr(study, field), 14)[::-1] for field in columns}
    for after in (
        changed(study, "capacity", 21, -4),  # the earlier flow is now over capacity
        changed(study, "capacity", 14, -10),
        replace(study, **without_a_link),
        replace(study, origin=[8, 7], destination=[4, 5]),
        eight_nodes(given=True),
        town(),
    ):
        assert optimal(after, start=earlier).objective == pytest.approx(optimal(after).objective, rel=2e-8)
    through_a_zone = optimal(town(first_thru_node=1))
    assert optimal(town(), start=through_a_zone).objective == pytest.approx(optimal(town()).objective)


def test_a_corrupt_start_does_not_change_the_optimum():
    study, random = town(), np.random.default_rng(0)
    earlier = optimal(study)
    for _ in range(60):
        tables = {name: {c: v.copy() for c, v in table.items()} for name, table in earlier.tables.items()}
        name, column = random.choice(
            [("step", "link"), ("path", "steps"), ("path", "flow"), ("link", "head")]
        )
        values = tables[name][column]
        values[random.integers(len(values), size=2)] = random.integers(-2, 20, 2)
        result = optimal(study, start=SimpleNamespace(x=[], tables=tables))
        assert result.objective == pytest.approx(earlier.objective)


def test_progress_limits_and_cancellation():
    study, seen, stop = eight_nodes(scale=1.26), [], Stop()
    whole = optimal(study, on_progress=seen.append)
    assert [progress.iteration for progress in seen] == list(range(whole.iterations + 1))
    assert seen[-1].objective == pytest.approx(whole.objective)
    assert solve(study, time_limit=0).status == "time_limit"
    limited = solve(town(), iteration_limit=0)
    assert limited.status == "iteration_limit"
    assert limited.tables["path"]["flow"].sum() == pytest.approx(4600.5)
    assert run(study, Options(), lambda _: stop.cancel(), stop).status == "cancelled"


@pytest.mark.parametrize(
    ("make", "changes", "message"),
    [
        (town, {"head": [1]}, "head has length 1"),
        (town, {"demand": -1}, r"demand\[0\] is -1"),
        (town, {"origin": [1.5] * 7}, "number of a node"),
        (town, {"capacity": np.nan}, "capacity"),
        (town, {"power": 101}, "at most 100"),
        (town, {"first_thru_node": "4"}, "first_thru_node"),
        (eight_nodes, {"origin": ["7", "x"]}, "'x', which is a node of no link"),
        (eight_nodes, {"origin": [7.0, 2.0]}, "a name or a whole number"),
        (eight_nodes, {"paths": [[7, 5]]}, "one link from '7' to '5'"),
        (eight_nodes, {"paths": [[7, 6]]}, "one demand from '7' to '6'"),
        (eight_nodes, {"paths": [[7, 6, 7, 6, 5]]}, "twice"),
        (eight_nodes, {"paths": ["765"]}, "sequence of nodes"),
    ],
)
def test_invalid_data_is_rejected(make, changes, message):
    with pytest.raises(InputError, match=message):
        replace(make(), **changes)
