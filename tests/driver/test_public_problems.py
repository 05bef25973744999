import csv

import pytest

import centralpath
from tests.driver.claims import assert_infeasible, assert_optimal
from tests.shared_data import DATA, needs_shared_data

pytestmark = [needs_shared_data, pytest.mark.filterwarnings("ignore:.*a second BOUNDS set")]
# Larger files are left to the benchmarks.
MAX_BYTES = 300_000
# Infeasible by less than the tolerance, so that no proof of it survives rounding.
BARELY_INFEASIBLE = {"cplex2"}


def files(*suites):
    paths = [path for suite in suites for path in sorted(DATA.glob(f"{suite}/*"))]
    return [pytest.param(path, id=path.name) for path in paths if path.stat().st_size <= MAX_BYTES]


@pytest.fixture(scope="module")
def published():
    with (DATA / "objectives.csv").open() as table:
        return {(row["suite"], row["problem"]): float(row["objective"]) for row in csv.DictReader(table)}


@pytest.mark.parametrize("path", files("lp", "qp"))
def test_the_published_optimum_is_reached(path, published):
    problem = centralpath.read(path)
    result = centralpath.solve(problem, method="mehrotra")
    assert_optimal(problem, result)
    objective = published.get((path.parent.name, path.name.split(".")[0]))
    assert objective is None or result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("path", files("infeasible"))
def test_infeasibility_is_proved(path):
    problem = centralpath.read(path)
    result = centralpath.solve(problem, minimal_conflict=True)
    if path.name.split(".")[0] not in BARELY_INFEASIBLE or result.status != "inaccurate":
        assert_infeasible(problem, result)
