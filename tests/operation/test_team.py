"""Admins, expiry and revocation, the limits on each caller, and what a server tells about itself."""

import multiprocessing
import time
from datetime import UTC, datetime, timedelta

import grpc
import pytest
from cryptography import x509
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_reflection.v1alpha import reflection_pb2

from centralpath_cli.main import main
from centralpath_client import Client, Job, ServiceError
from centralpath_proto.reasons import Reason
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_server.errors import CODES
from centralpath_server.security import tokens
from tests.operation.conftest import frozen_workers, start_server
from tests.server.harness import ROOT, needs_proc, serving, slow_problem, small_problem, wait_until

pytestmark = needs_proc


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    issued = {
        name: tokens.create(folder / "tokens", name, is_admin=name == "root") for name in ("ann", "root")
    }
    server = start_server(folder, "--workers", "2", tokens=folder / "tokens", limit="caller_running_jobs=1")
    server.ann, server.root = (Client(server.address, token=token) for token in issued.values())
    with server.ann, server.root:
        yield server
    server.process.kill()
    server.process.wait()


def reason_of(call):
    with pytest.raises(ServiceError) as caught:
        call()
    return caught.value.reason


def new_client(team, name, **grant):
    client = Client(team.address, token=tokens.create(team.folder / "tokens", name, **grant))

    def is_loaded():
        try:
            return client.jobs() == []
        except ServiceError as error:
            return error.reason != "TOKEN_INVALID"

    wait_until(is_loaded)
    return client


def test_counters_start_at_zero(team):
    page = team.page("/metrics")
    for series in (
        'jobs_ended_total{status="failed"}',
        'calls_total{code="DATA_LOSS",method="GetJobResult"}',
    ):
        assert f"centralpath_{series} 0.0" in page
    assert "centralpath_data_loss_total 0.0" in page
    assert team.metric("ready") == 1 < team.metric("disk_free_bytes") <= team.metric("disk_size_bytes")


def test_an_admin_manages_anyones_jobs_but_cannot_read_them(team):
    ann, root = team.ann, team.root
    with frozen_workers(team):
        running, queued = (ann.submit(small_problem(), keep_problem=True) for _ in range(2))
        batch = ann.submit_batch([small_problem()])
        assert reason_of(lambda: ann.jobs(all_callers=True)) == "NOT_ADMIN"
        assert (root.jobs(), [each.owner for each in root.batches(all_callers=True)]) == ([], ["ann"])
        assert root.job(queued.id).cancel().status == "cancelled"
        listed = [(job.owner, job.state) for job in root.jobs(all_callers=True)]
        assert listed == [("ann", "finished"), ("ann", "running")]
        assert root.batch(batch.id).cancel().finished == 1
    assert running.result().status == "optimal"
    for call in (
        root.job(running.id).result,
        root.job(running.id).problem,
        lambda: list(root.batch(batch.id).results()),
    ):
        assert reason_of(call) == "NOT_OWNER"
    for handle in (root.job(running.id), root.job(queued.id), root.batch(batch.id)):
        handle.delete()
    assert ann.jobs() == ann.batches() == []


def test_a_caller_at_the_limit_of_running_jobs_leaves_workers_to_others(team):
    with frozen_workers(team):
        jobs = [client.submit(small_problem()) for client in (team.ann, team.ann, team.root)]
        wait_until(lambda: jobs[2].info().state == "running")
        assert [job.info().state for job in jobs] == ["running", "queued", "running"]
    assert [job.result().status for job in jobs] == ["optimal"] * 3


def test_an_expired_token_is_refused(team):
    client = new_client(team, "old", expires=datetime.now(UTC) - timedelta(seconds=1))
    assert reason_of(client.jobs) == "TOKEN_EXPIRED"


def test_revoking_a_callers_last_token_stops_the_jobs_and_a_mistake_in_the_file_does_not(team):
    client = new_client(team, "leaver")
    path = team.folder / "tokens"
    with frozen_workers(team):
        jobs = [team.root.job(client.submit(small_problem()).id) for _ in range(2)]
        text = path.read_text()
        path.write_text(text.replace("leaver sha256:", "leaver sha265:"))
        time.sleep(3.5)
        assert [job.info().state for job in jobs] == ["running", "queued"]
        path.write_text(text)
        tokens.revoke(path, "leaver")
        wait_until(lambda: [job.info().status for job in jobs] == ["cancelled"] * 2)


@pytest.mark.parametrize(
    ("when", "outcome"),
    [
        ("2100-01-02", "expires=2100-01-02T00:00:00+00:00"),
        ("90d", "expires=2"),
        ("2001-01-01", None),
        ("soon", None),
    ],
)
def test_the_token_command_takes_a_role_and_an_expiry(tmp_path, capsys, when, outcome):
    flags = "--tokens", str(tmp_path / "tokens")
    assert main(["token", "create", "ann", "--admin", "--expires", when, *flags]) == (0 if outcome else 2)
    main(["token", "list", *flags])
    assert (f"ann admin {outcome}" in capsys.readouterr().out) == bool(outcome)


def test_the_server_describes_itself_and_the_caller(team):
    info = team.root.server_info()
    assert (info.caller, info.is_admin, team.ann.server_info().is_admin) == ("root", True, False)
    assert {"problem.power_flow", "option.find_feasible", "rpc.GetJobProblem"} < set(info.features)
    assert (info.limits["caller_running_jobs"], "run_seconds" in info.limits) == (1, False)


def test_the_certificates_expiry_is_a_metric(secured):
    certificate = x509.load_pem_x509_certificate((secured.folder / "server.crt").read_bytes())
    expected = certificate.not_valid_after_utc.timestamp()
    assert secured.metric("certificate_expiry_timestamp_seconds") == expected


@pytest.mark.parametrize("method", ["spawn", "fork"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_clients_and_jobs_can_be_passed_to_other_processes(team, method):
    job = team.ann.submit(small_problem())
    with multiprocessing.get_context(method).Pool(1) as pool:
        solved = pool.apply_async(Client.solve, (team.ann, small_problem())).get(60)
        fetched = pool.apply_async(Job.result, (job,)).get(60)
        with pytest.raises(ServiceError) as caught:
            pool.apply_async(Job.info, (team.ann.job("absent"),)).get(60)
    assert (solved.objective, fetched.objective, job.result().objective) == pytest.approx([36] * 3)
    assert caught.value.reason == "NOT_FOUND"


def test_the_servers_cap_on_run_time_overrides_a_longer_limit():
    with serving(run_seconds=0.3) as service:
        for limit in (None, 100):
            result = service.client.solve(slow_problem(1000), "short-step", time_limit=limit)
            assert (result.status, "run_seconds" in result.message) == ("time_limit", True)
        assert (
            "run_seconds"
            not in service.client.solve(slow_problem(1000), "short-step", time_limit=0.1).message
        )


def test_a_caller_over_the_rate_is_refused_and_the_client_waits():
    with serving(caller_calls_per_second=2) as service, Client(service.address, reconnect_seconds=0) as hasty:
        assert reason_of(lambda: [hasty.jobs() for _ in range(1000)]) == "RATE_LIMITED"
        assert service.client.submit(small_problem()).result().status == "optimal"


@pytest.mark.parametrize("where", ["SolveRequest", "problem.quadratic", "GetJobRequest"])
def test_an_unknown_field_is_refused_by_name(team, where):
    request = (
        pb.GetJobRequest() if where == "GetJobRequest" else pb.SolveRequest(problem={"quadratic": {"c": [1]}})
    )
    (request.problem.quadratic if "." in where else request).MergeFromString(b"\xf8\x07\x01")
    stub, metadata = team.ann._calls.stub, team.ann._calls.metadata
    calls = {"GetJobRequest": lambda: stub.GetJob(request, metadata=metadata)}
    with pytest.raises(grpc.RpcError, match=f"{where} has field number 127") as caught:
        calls.get(where, lambda: list(stub.Solve(iter([request]), metadata=metadata)))()
    assert dict(caught.value.trailing_metadata()) == {"centralpath-reason": "UNKNOWN_FIELD"}


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(team, version):
    with grpc.insecure_channel(team.address) as channel:
        call = channel.stream_stream(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")

        def ask(**question):
            request = reflection_pb2.ServerReflectionRequest(**question).SerializeToString()
            answer = next(call(iter([request]), metadata=team.ann._calls.metadata))
            return reflection_pb2.ServerReflectionResponse.FromString(answer)

        names = [service.name for service in ask(list_services="").list_services_response.service]
        files = [
            ask(file_containing_symbol=name).file_descriptor_response.file_descriptor_proto for name in names
        ]
    packages = [FileDescriptorProto.FromString(each[0]).package for each in files]
    assert packages == ["centralpath.v1", "grpc.health.v1", "grpc.reflection.v1", "grpc.reflection.v1alpha"]
    ours = [
        file for file in map(FileDescriptorProto.FromString, files[0]) if file.package == "centralpath.v1"
    ]
    assert {file.options.go_package for file in ours} == {"centralpath/v1;centralpathv1"}


def test_every_reason_has_a_code_and_is_in_the_manual():
    manual = (ROOT / "docs/service.md").read_text()
    assert [reason for reason in Reason if reason not in CODES or f"`{reason}`" not in manual] == []
