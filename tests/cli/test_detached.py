"""What works locally works for a job: studies and their flags, names, reports and changes to a matrix."""

import json
import shutil
from pathlib import Path

import pytest

from centralpath import InputError, LinearProgram, QuadraticProgram, Scenario, read, solve
from centralpath_cli.main import main
from tests.cli.test_jobs_and_batches import command, table
from tests.server.harness import ROOT, small_problem

__all__ = ["command"]
STUDIES = ROOT / "examples" / "studies"


@pytest.fixture
def remote(command, service, monkeypatch):
    shutil.copytree(STUDIES, ".", dirs_exist_ok=True)
    monkeypatch.setenv("CENTRALPATH_SERVER", service.address)
    return command


def answer(output):
    return {key: value for key, value in json.loads(output).items() if key != "statistics"}


@pytest.mark.parametrize(
    ("words", "later"),
    [
        ("power-flow valley.m --model dc --load-scale 1.05", ""),
        ("production machines.csv --demand 100", ""),
        ("sizing wires.csv --bottlenecks bottlenecks.csv", ""),
        ("regression deliveries.csv --target minutes --no-intercept", "--predict deliveries.csv"),
        ("classification welds.csv --label quality --penalty 2", "--predict new-welds.csv"),
        ("routing routing/town_net.tntp --scale 0.9 --system-optimum", ""),
        ("plan.mps --find-feasible", ""),
    ],
)
def test_a_fetched_job_gives_what_the_local_command_does(remote, words, later):
    local = ("solve " * words.startswith("plan") + words).split()
    status, expected, errors = remote(
        *local, *later.split(), "--json", "--server", "", "--no-minimal-conflict"
    )
    assert status == 0, errors
    job = remote("jobs", "submit", *words.split())[1].strip()
    status, fetched, errors = remote("jobs", "fetch", job, "--json", "--report", "job.html", *later.split())
    assert (status, errors, answer(fetched)) == (0, "", answer(expected))
    assert "<svg" in Path("job.html").read_text()


def test_flags_for_the_result_belong_to_fetch(remote):
    status, _, errors = remote("jobs", "submit", "power-flow", "valley.m", "--save", "solved.m")
    assert (status, "jobs fetch" in errors) == (2, True)
    job = remote("jobs", "submit", "power-flow", "valley.m")[1].strip()
    assert remote("jobs", "fetch", job, "--predict", "welds.csv")[0] == 2
    assert remote("jobs", "fetch", job, "--save", "solved.m", "--export", "tables")[0] == 0
    assert solve(read("solved.m")).objective == pytest.approx(solve(read("valley.m")).objective)
    assert Path("tables/bus.csv").exists()


def test_names_and_reports_need_the_problem_to_be_kept(remote):
    kept, dropped = (
        remote("jobs", "submit", "plan.mps", *flag)[1].strip() for flag in ([], ["--no-keep-problem"])
    )
    assert ["doors" in remote("jobs", "fetch", job)[1] for job in (kept, dropped)] == [True, False]
    status, _, errors = remote("jobs", "fetch", dropped, "--report", "job.html")
    assert (status, "keep_problem" in errors) == (2, True)


def test_keeping_the_problem_does_not_make_a_retry_another_request(service):
    jobs = [
        service.client.submit(small_problem(), idempotency_key="kept", keep_problem=k) for k in (True, False)
    ]
    assert (jobs[0].id, jobs[1].problem().A.toarray().tolist()) == (jobs[1].id, [[1, 0], [0, 2], [3, 2]])


@pytest.mark.parametrize(
    "words", ["solve plan.mps", "compare plan.mps", "batch plan.mps", "jobs", "power-flow valley.m"]
)
def test_every_command_uses_the_server_in_the_environment(remote, service, monkeypatch, words):
    monkeypatch.setenv("CENTRALPATH_SERVER", "http://not an address")
    assert "must be HOST:PORT" in "".join(remote(*words.split())[1:])
    assert remote(*words.split(), "--server", service.address)[0] == 0


def test_a_table_of_scenarios_changes_matrix_entries(remote):
    Path("base.lp").write_text(
        "Maximize\n obj: x(1,2) + y\nSubject To\n cap(a,b): 2 x(1,2) <= 8\nBounds\n y <= 1\nEnd\n"
    )
    Path("cases.csv").write_text('scenario,"A[cap(a,b),x(1,2)]","A[cap(a,b), y]"\nbase,,\nhalf,4,\nnew,,1\n')
    assert remote("batch", "base.lp", "--scenarios", "cases.csv")[0] == 0
    assert [float(row["objective"]) for row in table().values()] == pytest.approx([5, 3, 4.5])


def test_misplaced_words_get_the_next_step(remote, capsys):
    Path("cases.csv").write_text("scenario,A[0,0]\nhalf,4\n")
    assert "in double quotes" in remote("batch", "plan.mps", "--scenarios", "cases.csv")[2]
    with pytest.raises(SystemExit):
        main(["jobs", "submit", "--priority", "3", "production", "machines.csv"])
    assert "directly after `submit`" in capsys.readouterr().err


def test_the_symmetric_entries_of_q_must_agree():
    base = QuadraticProgram([-1, -1], Q=[[2, 0], [0, 2]])
    assert Scenario(Q={(0, 1): 1, (1, 0): 1}).apply(base).Q.toarray().tolist() == [[2, 1], [1, 2]]
    with pytest.raises(InputError, match="give only one"):
        Scenario(Q={(0, 1): 1, (1, 0): 0.5}).apply(base)


def test_a_scenario_that_changes_q_is_tested_for_convexity_again(service):
    base = QuadraticProgram([-1, -1], Q=[[2, 0], [0, 2]], upper=1)
    changes = [Scenario(Q={(0, 1): 1}), Scenario(Q={(0, 0): -2}), Scenario(Q={(0, 2): 1})]
    convex, concave, wrong = sorted(
        service.client.submit_batch(changes, base).results(), key=lambda item: item.index
    )
    assert (convex.result.objective, convex.result.local) == (pytest.approx(-1 / 3), False)
    assert (concave.result.objective, concave.result.local) == (pytest.approx(-2.25), True)
    assert "no entry (0, 2)" in wrong.error


@pytest.mark.parametrize("changes", [{"A": [[1]]}, {"A": {0: 1}}, {"A": {(0, "x"): 1}}, {"Q": {(0, 0): 1}}])
def test_a_malformed_change_to_a_matrix_is_refused(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        Scenario(**changes).apply(LinearProgram([1], [[1]], 1))
