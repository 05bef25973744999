"""A small disk that results, or another program, have filled."""

import urllib.error

import pytest

from benchmarks.disk_faults import fill_disk, small_disk
from benchmarks.stored_jobs import box
from centralpath import Scenario
from centralpath_client import Client, ServiceError
from tests.operation.conftest import start_server
from tests.server.harness import wait_until


@pytest.fixture
def disk():
    with small_disk(6 << 20) as disk:
        yield disk or pytest.skip("needs the right to mount a tmpfs")


@pytest.fixture
def start(tmp_path, disk):
    servers = []

    def start():
        flags = "--workers", "1", "--data-dir", str(disk / "jobs"), "--limit", "free_disk_bytes=1MB"
        servers.append(start_server(tmp_path, *flags))
        return servers[-1]

    yield start
    for server in servers:
        server.process.kill()
        server.process.wait()


def fill_with_results(server, client):
    batch = client.submit_batch([Scenario(offset=k) for k in range(100)], box(5000, 0))
    wait_until(lambda: any("cannot save" in entry["message"] for entry in server.log()))
    return batch


def test_jobs_whose_results_do_not_fit_can_be_cancelled(start):
    server = start()
    with Client(server.address) as client:
        batch = fill_with_results(server, client)
        assert batch.cancel().finished == 100
        assert {item.result.status for item in batch.results()} == {"optimal", "cancelled"}


def test_a_batch_that_fills_the_disk_can_be_read_and_deleted_after_a_restart(start, disk):
    server = start()
    with Client(server.address) as client:
        batch_id = fill_with_results(server, client).id
        with pytest.raises(ServiceError) as caught:
            client.solve(box(3, 0))
    assert caught.value.reason == "DISK_FULL"
    with pytest.raises(urllib.error.HTTPError, match="503") as refusal:
        server.page("/readyz")
    assert b"disk is full" in refusal.value.read()
    assert server.metric("ready") == 0 < server.metric("stored_bytes") < server.metric("disk_size_bytes")
    server.process.kill()
    server.process.wait()
    fill_disk(disk / "filler", 0)
    server = start()
    with Client(server.address) as client:
        assert next(client.batch(batch_id).results()).result.objective == pytest.approx(-5000)
        client.batch(batch_id).delete()
        wait_until(lambda: server.metric("ready") == 1)
        assert client.submit(box(3, 0)).result().objective == pytest.approx(-3)
