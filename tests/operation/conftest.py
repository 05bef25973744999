"""One secured server for the tests of this folder, set up through its environment."""

import contextlib
import json
import os
import signal
import subprocess
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from centralpath_client import TLS, Client
from centralpath_server.security import tokens
from tests.server.harness import COMMAND, freeze, workers_of


def issue(authority, name, folder, stem):
    """The paths of a new certificate and its key."""
    leaf, cert, key = authority.issue_cert(name), folder / f"{stem}.crt", folder / f"{stem}.key"
    leaf.cert_chain_pems[0].write_to_path(cert)
    leaf.private_key_pem.write_to_path(key)
    return cert, key


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    folder: Path

    def log(self):
        return [json.loads(line) for line in (self.folder / "log").read_text().split("\n")[:-1]]

    @property
    def metrics_address(self):
        return next(entry["message"].split("/")[2] for entry in self.log() if "/metrics" in entry["message"])

    def page(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.metrics_address}{path}", timeout=30) as response:
            return response.read().decode()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.page("/metrics"))
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == f"centralpath_{name}" and s.labels == labels)


@contextlib.contextmanager
def frozen_workers(server):
    """Suspend the workers, so that the first job stays running and later ones stay queued."""
    workers = workers_of(server.process.pid)
    for pid in workers:
        freeze(pid)
    try:
        yield
    finally:
        for pid in workers & workers_of(server.process.pid):
            os.kill(pid, signal.SIGCONT)


def start_server(folder, *flags, **variables):
    variables = {"log_format": "json", "metrics_listen": "127.0.0.1:0", **variables}
    environment = os.environ | {f"CENTRALPATH_{name.upper()}": str(v) for name, v in variables.items()}
    command = [*COMMAND, "serve", "--listen", "127.0.0.1:0", *flags]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, env=environment)
    with process.stdout:
        line = process.stdout.readline()
    assert line, (folder / "log").read_text()
    return Server(process, line.split()[-1], folder)


@dataclass
class Secured(Server):
    authority: trustme.CA
    tokens: dict

    def client(self, caller):
        return Client(self.address, token=self.tokens[caller], tls=TLS(ca=self.folder / "ca.crt"))


@pytest.fixture(scope="package")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.crt")
    cert, key = issue(authority, "127.0.0.1", folder, "server")
    issued = {name: tokens.create(folder / "tokens", name) for name in ("alice", "bob")}
    server = start_server(
        folder,
        *("--workers", "1", "--limit", "upload_seconds=1"),
        listen="the flag wins over this",
        tokens=folder / "tokens",
        tls_cert=cert,
        tls_key=key,
        keepalive=1,
        limit="caller_streams=3, streams=5, problem_bytes=8MiB",
    )
    yield Secured(server.process, server.address, folder, authority, issued)
    server.process.kill()
    server.process.wait()
