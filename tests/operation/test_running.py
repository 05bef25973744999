"""Limits, metrics, logs and keepalive of a running server."""

import contextlib
import logging
import re
import select
import socket
import threading
import time
import urllib.error
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np
import pytest

from centralpath import LinearProgram
from centralpath_client import TLS, Client, ServiceError
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_server import probe
from centralpath_server.telemetry.logs import TextFormatter
from tests.operation.conftest import frozen_workers
from tests.server.harness import needs_proc, small_problem, wait_until

EXHAUSTED = grpc.StatusCode.RESOURCE_EXHAUSTED


def raw_call(client, method, request, **options):
    """Call the generated stub directly, with the client's channel and token."""
    return getattr(client._calls.stub, method)(request, metadata=client._calls.metadata, **options)


def test_a_large_problem_is_refused_with_the_limit(secured):
    with secured.client("bob") as bob, pytest.raises(ServiceError, match="limit is 8,388,608") as caught:
        bob.solve(LinearProgram(np.ones(400_000)))
    assert caught.value.code == EXHAUSTED


@needs_proc
def test_a_compressed_message_is_refused_before_it_is_unpacked(secured):
    def peak_bytes():
        status = Path(f"/proc/{secured.process.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    before, size = peak_bytes(), 80 << 20
    with secured.client("bob") as bob, pytest.raises(grpc.RpcError, match="Decompressed") as caught:
        raw_call(bob, "GetJob", pb.GetJobRequest(id="a" * size), compression=grpc.Compression.Gzip)
    assert caught.value.code() == EXHAUSTED
    assert peak_bytes() - before < size / 2


def test_an_upload_that_takes_too_long_is_ended(secured):
    def trickle():
        for _ in range(50):
            yield pb.SubmitJobRequest()
            time.sleep(0.2)

    with secured.client("bob") as bob, pytest.raises(grpc.RpcError, match="upload may take 1 s") as caught:
        raw_call(bob, "SubmitJob", trickle())
    assert caught.value.code() == EXHAUSTED


def test_streams_are_limited_per_caller_and_in_total_and_are_released(secured):
    with secured.client("alice") as alice, secured.client("bob") as bob, frozen_workers(secured):
        jobs = {client: client.submit(small_problem()) for client in (alice, bob)}

        def watch(client):
            call = raw_call(client, "WatchJob", pb.WatchJobRequest(id=jobs[client].id))
            next(call)
            return call

        wait_until(lambda: secured.metric("streams") == 0)
        held = [watch(alice) for _ in range(3)]
        with pytest.raises(grpc.RpcError, match="one caller may have 3"):
            watch(alice)
        held += [watch(bob) for _ in range(2)]
        with pytest.raises(grpc.RpcError, match="the server may have 5") as caught:
            watch(bob)
        assert caught.value.code() == EXHAUSTED
        assert jobs[bob].info().state == "queued"
        assert [secured.metric(name) for name in ("streams", "jobs_running", "jobs_queued")] == [5, 1, 1]
        for call in held:
            call.cancel()
        wait_until(lambda: secured.metric("streams") == 0)
    wait_until(lambda: secured.metric("jobs_running") == secured.metric("jobs_queued") == 0)
    assert secured.metric("calls_total", method="WatchJob", code="CANCELLED") == 5


def test_a_job_shows_in_the_metrics_and_the_log(secured):
    name = 'a "name"\nlevel=error \x1b[2J'
    before = secured.metric("jobs_ended_total", status="optimal")
    with secured.client("alice") as alice:
        job = alice.submit(small_problem(name))
        job.result()
        with pytest.raises(ServiceError):
            alice.job("absent").info()
    assert secured.metric("jobs_ended_total", status="optimal") == before + 1
    assert secured.metric("calls_total", method="SubmitJob", code="OK") >= 1
    assert secured.metric("calls_total", method="GetJob", code="NOT_FOUND") >= 1
    assert secured.metric("workers") == 1
    assert "alice" not in secured.page("/metrics")
    (entry,) = [entry for entry in secured.log() if entry.get("job") == job.id]
    expected = {"event": "job_finished", "caller": "alice", "name": name, "status": "optimal"}
    assert entry.items() >= expected.items()
    assert (
        TextFormatter()
        .format(logging.makeLogRecord({"msg": name, "levelname": "INFO", "fields": entry}))
        .isprintable()
    )


def test_probes_answer_and_nothing_else_does(secured):
    assert probe.check_ready(secured.metrics_address) is None
    assert secured.page("/healthz") == secured.page("/readyz") == "OK\n"
    with pytest.raises(urllib.error.HTTPError, match="404"):
        secured.page("/jobs")


@contextlib.contextmanager
def idle_timeout_proxy(target, idle_seconds):
    """A TCP proxy for one connection, which it closes after `idle_seconds` without traffic."""
    host, port = target.split(":")

    def relay():
        with listener.accept()[0] as near, socket.create_connection((host, int(port))) as far:
            while ready := select.select([near, far], [], [], idle_seconds)[0]:
                try:
                    data = ready[0].recv(1 << 16)
                    (far if ready[0] is near else near).sendall(data)
                except ConnectionError:
                    return
                if not data:
                    return

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def test_keepalive_carries_a_silent_solve_through_a_proxy(secured):
    connection = {"token": secured.tokens["bob"], "tls": TLS(ca=secured.folder / "ca.crt")}
    with (
        idle_timeout_proxy(secured.address, 2.5) as address,
        Client(address, **connection) as bob,
        ThreadPoolExecutor() as pool,
    ):
        with frozen_workers(secured):
            solving = pool.submit(bob.solve, small_problem(), timeout=30)
            time.sleep(3.2)
        assert solving.result().status == "optimal"
