"""A small disk that results, or another program, have filled."""

import urllib.error

import pytest

from benchmarks.disk_faults import fill_disk, small_disk
from benchmarks.stored_jobs import box
from centralpath import Scenario
from centralpath_client import Client, ServiceError
from tests.operation.conftest import start_server
from tests.server.harness import wait_until


def test_a_batch_that_fills_the_disk_can_be_read_and_deleted_after_a_restart(tmp_path):
    with small_disk(6 << 20) as disk:
        if disk is None:
            pytest.skip("needs the right to mount a tmpfs")
        flags = "--workers", "1", "--data-dir", str(disk / "jobs"), "--limit", "free_disk_bytes=1MB"
        server = start_server(tmp_path, *flags)
        try:
            with Client(server.address) as client:
                batch_id = client.submit_batch([Scenario(offset=k) for k in range(100)], box(5000, 0)).id
                wait_until(lambda: any("cannot save" in entry["message"] for entry in server.log()))
                with pytest.raises(ServiceError) as caught:
                    client.solve(box(3, 0))
            assert caught.value.reason == "DISK_FULL"
            with pytest.raises(urllib.error.HTTPError, match="503") as refusal:
                server.page("/readyz")
            assert b"disk is full" in refusal.value.read()
            assert (
                server.metric("ready") == 0 < server.metric("stored_bytes") < server.metric("disk_size_bytes")
            )
            server.process.kill()
            server.process.wait()
            fill_disk(disk / "filler", 0)
            server = start_server(tmp_path, *flags)
            with Client(server.address) as client:
                assert next(client.batch(batch_id).results()).result.objective == pytest.approx(-5000)
                client.batch(batch_id).delete()
                wait_until(lambda: server.metric("ready") == 1)
                assert client.submit(box(3, 0)).result().objective == pytest.approx(-3)
        finally:
            server.process.kill()
            server.process.wait()
