from pathlib import Path

import pytest

from centralpath import LinearProgram, Status, read, solve
from centralpath.model.result import default_advice, make_result
from centralpath.report.overview import status_card
from centralpath_cli.output.batch_table import summary
from centralpath_client.scipy import linprog

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("status", sorted(set(Status) - {Status.OPTIMAL}))
def test_every_other_status_says_why_and_what_to_try(status):
    why, advice = make_result(status, 0, 0, message="").message.split("; ")
    assert why
    assert advice == default_advice(status) != ""
    assert make_result(status, 0, 0, message="specific").message == "specific"


def test_an_optimal_result_needs_no_message():
    assert make_result(Status.OPTIMAL, 0, 0).message == ""


@pytest.mark.parametrize("file", ["workshop.lp", "studies/valley.m", "studies/routing/town_net.tntp"])
@pytest.mark.parametrize("limit", ["time_limit", "iteration_limit"])
def test_a_limit_names_its_option(file, limit):
    result = solve(read(EXAMPLES / file), **{limit: 0})
    assert (result.status, f"raise {limit}" in result.message) == (limit, True)


def test_a_message_is_shown_once():
    result = solve(LinearProgram(c=[1], A=[[1]], row_upper=-1))
    rows = [{"name": name, "status": "infeasible", "message": result.message} for name in "ab"]
    for text in (str(result), result._repr_html_(), status_card(result, 1e-8), summary(rows)):
        assert text.count(result.message) == 1


def test_scipys_message_gains_only_the_advice():
    result = linprog([-3, -5], A_ub=[[1, 2], [3, 2]], b_ub=[14, 18], options={"time_limit": 0}, server="")
    assert result.message == f"Time limit reached. ({default_advice(Status.TIME_LIMIT)})"
