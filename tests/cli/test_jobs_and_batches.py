"""`centralpath jobs` and `centralpath batch`."""

import csv
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from centralpath import read, solve
from centralpath_cli.main import main
from tests.cli.test_commands import PLAN, run_process
from tests.server.harness import COMMAND, ROOT, needs_proc, serving, wait_until

VALLEY = ROOT / "examples" / "studies" / "valley.m"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_plan("plan.mps", 8)

    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


def write_plan(name, demand):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(PLAN.format(demand=demand, bound="UP b doors 6"))


def table():
    with open("results.csv", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_a_job_from_its_submission_to_its_deletion(command, service):
    def jobs(*arguments):
        return command("jobs", *arguments, "--server", service.address)

    job = jobs("submit", "plan.mps", "--priority", 3, "--no-presolve")[1].strip()
    status, out, err = jobs("watch", job)
    assert (status, "status      optimal" in out, "priority    3" in out, "iter" in err) == (
        0,
        True,
        True,
        True,
    )
    assert json.loads(jobs("fetch", job, "--json")[1])["objective"] == pytest.approx(20)
    assert "doors" in jobs("fetch", job)[1]
    assert jobs()[1].splitlines()[1].split()[:3] == [job, "finished", "optimal"]
    listed = json.loads(
        command("jobs", "--server", service.address, "--json", "list", "--state", "finished")[1]
    )
    assert (
        listed[0]
        == json.loads(jobs("show", job, "--json")[1])
        == json.loads(jobs("cancel", job, "--json")[1])
    )
    assert jobs("delete", job)[0] == 0
    status, _, err = jobs("show", job)
    assert (status, "there is no job or batch" in err) == (2, True)


def test_a_folder_with_bad_files_through_a_queue_that_is_too_short(command):
    for name, demand in {
        "=a.mps": 8,
        "b.mps": 10,
        "c.mps": "many",
        "deeper/d.mps": 4,
        "notes.txt": 1,
    }.items():
        write_plan(f"plans/{name}", demand)
    Path("table.csv").write_text("scenario,rhs[demand]\n" + "".join(f"s{k},{k}\n" for k in range(1, 7)))
    with serving(pending_jobs=2) as service:
        status, out, _ = command("batch", "plans", "--server", service.address, "--solutions", "whole")
        statuses = {name: row["status"] for name, row in table().items()}
        assert statuses == {
            "'=a.mps": "optimal",
            "b.mps": "infeasible",
            "c.mps": "failed",
            "deeper/d.mps": "optimal",
        }
        assert (status, "'many' is not a number" in out, len(os.listdir("whole"))) == (1, True, 3)
        assert json.loads(Path("whole/4-deeper_d.mps.json").read_text())["objective"] == pytest.approx(8)

        scenarios = ("batch", "plan.mps", "--scenarios", "table.csv", "--server", service.address)
        status, _, err = command(*scenarios)
        assert (status, "results.csv exists" in err) == (2, True)
        assert command(*scenarios, "--overwrite")[0] == 0
    assert [float(row["objective"]) for row in table().values()] == pytest.approx([2, 4, 6, 8, 10, 12])


def test_a_warning_is_shown_once_for_a_job_and_once_for_a_whole_batch(command, service):
    flags = ("--server", service.address)
    for demand in range(4):
        write_plan(f"plans/{demand}.mps", demand)
    runs = [run_process("batch", "plans", "--hessian=bfgs", *flags)]
    job = command("jobs", "submit", "plan.mps", "--hessian=bfgs", *flags)[1].strip()
    runs += [run_process("jobs", "fetch", name, *flags) for name in (job, service.client.batches()[0].id)]
    assert [run.stderr.count("warning: option hessian='bfgs'") for run in runs] == [1, 1, 1]


@needs_proc
def test_the_same_command_resumes_after_an_interruption(command, service):
    Path("table.csv").write_text("scenario,offset\n" + "".join(f"s{k},{k}\n" for k in range(5)))
    arguments = ["batch", "plan.mps", "--scenarios", "table.csv", "--server", service.address]
    known = len(service.client.batches())
    with (
        service.frozen(),
        subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as first,
    ):
        wait_until(lambda: len(batches := service.client.batches()) > known and batches[0].queued)
        assert "another batch is writing" in command(*arguments)[2]
        first.send_signal(signal.SIGINT)
        assert (first.wait(), "run the same command to resume" in first.stderr.read()) == (130, True)
    with open("results.csv.resume", "a") as journal:  # one row arrived, and a crash cut the next short
        journal.write('{"index": 0, "row": {"name": "s0", "status": "optimal", "objective": -1}}\n{"ind')
    assert "options were not the same" in command(*arguments, "--tolerance", 1e-6)[2]
    assert command(*arguments)[0] == 0
    assert [float(row["objective"]) for row in table().values()] == pytest.approx([-1, 21, 22, 23, 24])
    batch, *others = service.client.batches()
    assert (len(others), batch.finished, os.path.exists("results.csv.resume")) == (known, 5, False)
    assert len(command("jobs", "fetch", batch.id, "--server", service.address)[1].splitlines()) == 6
    assert "5 of 5" in command("jobs", "watch", batch.id, "--server", service.address)[2]
    assert batch.id in command("jobs", "list", "--batches", "--server", service.address)[1]


def test_every_outage_of_a_network_is_screened_on_this_machine(command):
    status, out, _ = command("batch", VALLEY, "--outages", "--workers", 1)
    case, (intact, *outages) = read(VALLEY), table().values()
    assert (status, len(outages), "branch 9 (50-70)" in out) == (1, len(case.branch), True)
    for number, row in enumerate(outages, 1):
        alone = solve(case.changed(branches_out=[number]))
        assert row["status"] == alone.status
        if alone.status == "optimal":
            assert float(intact["objective"]) + float(row["change"]) == pytest.approx(alone.objective)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "no such file or folder"),
        (["plan.mps", "--outages"], "needs a power network"),
        ([".", "--outages"], "need one file"),
        (["plan.mps", "--output", "plan.mps", "--overwrite"], "is an input"),
        (["plan.mps", "--output", "."], "is a folder"),
        (["plan.mps", "--output", "plan.mps/results.csv"], "cannot write"),
        (["plan.mps", "--priority", 1000], "priority must be"),
        (["plan.mps", "--workers", 0], "workers must be"),
    ],
)
def test_a_bad_batch_is_status_2_and_leaves_nothing(command, arguments, message):
    status, _, err = command("batch", *arguments)
    assert (status, message in err, os.listdir()) == (2, True, ["plan.mps"])
