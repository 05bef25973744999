"""Behind a real nginx, with its default limits and with deploy/nginx.conf."""

import contextlib
import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.servers import serving
from benchmarks.stored_jobs import box
from centralpath_client import Client, ServiceError
from tests.server.harness import ROOT, needs_proc, wait_until
from tests.server.test_durability import stuck_job

NGINX = shutil.which("nginx")
pytestmark = [needs_proc, pytest.mark.skipif(NGINX is None, reason="nginx is not installed")]
DEPLOYED = (ROOT / "deploy/nginx.conf").read_text()
DEFAULT = re.sub(r"(?m)^ *(client_max_body_size|grpc_\w+_timeout) .*$", "", DEPLOYED)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("behind"), "--workers", "1") as server:
        yield server


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def behind_nginx(folder, server, settings):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    settings = settings.replace("127.0.0.1:50052", f"127.0.0.1:{port}").replace(
        "127.0.0.1:50051", server.address
    )
    paths = " ".join(
        f"{kind}_temp_path tmp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    head = "daemon off; master_process off; pid pid; error_log log; events {}"
    (folder / "nginx.conf").write_text(f"{head} http {{ access_log off; {paths}\n{settings} }}")
    with subprocess.Popen([NGINX, "-p", folder, "-e", "log", "-c", "nginx.conf"]) as process:
        try:
            wait_until(lambda: accepts(port))
            with Client(f"127.0.0.1:{port}") as client:
                yield client
        finally:
            process.kill()


def test_a_large_upload_works_with_our_settings_and_otherwise_names_the_setting(server, tmp_path):
    with behind_nginx(tmp_path, server, DEPLOYED) as client:
        assert client.solve(box(200_000, 0)).objective == pytest.approx(-200_000)
        with pytest.raises(ServiceError) as caught:
            client.job("absent").info()
        assert caught.value.reason == "NOT_FOUND"
    with behind_nginx(tmp_path, server, DEFAULT) as client:
        for call in (client.solve, client.submit):
            with pytest.raises(ServiceError, match="client_max_body_size"):
                call(box(200_000, 0))


def test_a_watch_outlasts_the_proxys_timeout_and_a_restart(server, tmp_path):
    impatient = DEFAULT.replace("grpc_pass", "grpc_read_timeout 300ms; grpc_pass")
    with behind_nginx(tmp_path, server, impatient) as client, ThreadPoolExecutor() as pool:
        job = stuck_job(server, client)
        steps, result = pool.submit(lambda: list(job.watch())), pool.submit(job.result)
        wait_until(lambda: (tmp_path / "log").read_text().count("timed out") >= 4)
        server.kill()
        server.start()
        assert steps.result(60)[-1].iteration == result.result(60).iterations > 0
