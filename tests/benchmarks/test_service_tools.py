"""Short runs of the load and chaos tools, which end with an error if an answer is lost or wrong."""

import pytest

from benchmarks import chaos, faults, load
from tests.server.harness import needs_proc

pytestmark = needs_proc


def test_many_clients_get_each_answer_once(capsys):
    load.main(["--only", "jobs", "--jobs", "128"])
    assert "128 jobs from 64 clients" in capsys.readouterr().out


def test_kills_of_the_server_and_its_workers_lose_no_job(capsys):
    chaos.main(["--kills", "3", "--dask-kills", "0", "--clients", "4"])
    assert "with the right answer" in capsys.readouterr().out


def test_the_kill_of_a_dask_worker_loses_no_job(capsys):
    pytest.importorskip("distributed", reason="needs the [cluster] extra")
    chaos.main(["--kills", "0", "--dask-kills", "1", "--workers", "1", "--clients", "2"])
    assert "1 of a Dask worker" in capsys.readouterr().out


def test_single_faults_give_no_wrong_answer_and_no_silent_loss(capsys):
    faults.main(["--faults", "25"])
    assert "25 faults" in capsys.readouterr().out
