"""Send a problem of ten million nonzeros through a server at default settings, beside a local solve."""

import argparse
import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

import grpc
import numpy as np
import scipy.sparse as sp
from grpc_health.v1 import health_pb2, health_pb2_grpc

import centralpath
from centralpath_client import Client

ENTRIES_PER_COLUMN = 10
COLUMNS_PER_ROW = 10
BANDWIDTH = 30


def banded_program(nonzeros: int) -> tuple[centralpath.LinearProgram, float]:
    """An LP that is large to send but cheap to factor, and its optimum, which is known by construction."""
    rng = np.random.default_rng(0)
    n = nonzeros // ENTRIES_PER_COLUMN
    m = n // COLUMNS_PER_ROW
    stride = BANDWIDTH // ENTRIES_PER_COLUMN
    offsets = stride * np.arange(ENTRIES_PER_COLUMN) + rng.integers(stride, size=(n, ENTRIES_PER_COLUMN))
    rows = (np.arange(n)[:, None] // COLUMNS_PER_ROW + offsets) % m
    starts = np.arange(0, rows.size + 1, ENTRIES_PER_COLUMN)
    A = sp.csc_array((rng.normal(size=rows.size), rows.ravel(), starts), shape=(m, n))
    basic = np.arange(n) % COLUMNS_PER_ROW < 2
    x, z = (1 + rng.random(n)) * basic, (1 + rng.random(n)) * ~basic
    b, c = A @ x, A.T @ rng.normal(size=m) + z
    return centralpath.LinearProgram(c, A, b, b, name="banded"), float(c @ x)


@contextlib.contextmanager
def loopback_server() -> Iterator[str]:
    command = [sys.executable, "-m", "centralpath_cli", "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def probe_health(address: str, done: threading.Event, delays: list[float]) -> None:
    with grpc.insecure_channel(address) as channel:
        health = health_pb2_grpc.HealthStub(channel)
        while not done.wait(0.02):
            start = time.perf_counter()
            health.Check(health_pb2.HealthCheckRequest())
            delays.append(time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nonzeros", type=int, default=10_000_000)
    problem, optimum = banded_program(parser.parse_args().nonzeros)
    print(problem)

    with loopback_server() as address, Client(address) as client:
        done, delays = threading.Event(), list[float]()
        prober = threading.Thread(target=probe_health, args=(address, done, delays))
        prober.start()
        try:
            start = time.perf_counter()
            remote = client.solve(problem)
            remote_seconds = time.perf_counter() - start
        finally:
            done.set()
            prober.join()

    start = time.perf_counter()
    local = centralpath.solve(problem, threads=remote.statistics.threads)
    local_seconds = time.perf_counter() - start

    for name, result, seconds in (("remote", remote, remote_seconds), ("local", local, local_seconds)):
        error = abs(result.objective - optimum) / abs(optimum)
        print(
            f"{name:7}{result.status} in {seconds:.2f} s, {result.iterations} iterations, error {error:.1e}"
        )
        if result.status != "optimal" or not error < 1e-6:
            raise SystemExit(f"the {name} answer is wrong")
    print(f"remote / local: {remote_seconds / local_seconds:.2f}")
    print(f"sending, checking and returning: {remote_seconds - remote.statistics.seconds['total']:.2f} s")
    print(f"slowest of {len(delays)} health checks meanwhile: {max(delays, default=0) * 1000:.0f} ms")


if __name__ == "__main__":
    main()
