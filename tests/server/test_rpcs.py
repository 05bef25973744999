"""The wire contract, through generated stubs alone."""

import threading

import grpc
import pytest
from google.protobuf import json_format
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from centralpath import InputError
from centralpath_proto.v1 import job_pb2, result_pb2
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub
from centralpath_server.server import embedded
from centralpath_server.settings import Settings
from tests.server.harness import ROOT, needs_proc, serving, slow_problem, small_problem, wait_until

NAME = "centralpath.v1.SolverService"


@pytest.fixture
def channel(service):
    with grpc.insecure_channel(service.address) as channel:
        yield channel


@pytest.fixture
def stub(channel):
    return SolverServiceStub(channel)


def error_of(call):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    return caught.value.code().name, caught.value.details()


def example(name, request_type=pb.SolveRequest):
    return json_format.Parse((ROOT / "examples" / "grpcurl" / name).read_text(), request_type())


@pytest.mark.parametrize(("name", "objective", "x"), [("lp.json", 36, [2, 6]), ("qp.json", -99.96, [2, 0])])
def test_the_json_examples_stream_events_and_then_a_result_in_place(stub, name, objective, x):
    responses = list(stub.Solve(iter([example(name)])))
    assert [response.HasField("result") for response in responses] == [False] * (len(responses) - 1) + [True]
    result = responses[-1].result
    assert (result.status, result.objective) == (result_pb2.STATUS_OPTIMAL, pytest.approx(objective))
    assert list(result.x) == pytest.approx(x, abs=1e-5)
    events = [event for response in responses for event in response.events]
    assert [event.sequence for event in events] == list(range(1, len(events) + 1))
    states = [event.job.state for event in events if event.HasField("job")]
    assert states == [job_pb2.JOB_STATE_QUEUED, job_pb2.JOB_STATE_RUNNING, job_pb2.JOB_STATE_FINISHED]
    assert events[-2].progress.iteration == result.iterations > 0
    assert error_of(lambda: stub.GetJob(pb.GetJobRequest(id=events[0].job.id)))[0] == "NOT_FOUND"


def test_a_watch_resumes_after_a_sequence_number(stub):
    job = stub.SubmitJob(iter([example("lp.json", pb.SubmitJobRequest)])).job

    def watch(after):
        responses = stub.WatchJob(pb.WatchJobRequest(id=job.id, after_sequence=after))
        return [event for response in responses for event in response.events]

    whole = watch(0)
    assert len(whole) > 4
    assert (watch(3), watch(len(whole)), watch(2**64 - 1)) == (whole[3:], [], [])


def test_pages_cover_every_job_once_even_when_jobs_come_and_go(service, stub):
    jobs = [service.client.submit(small_problem()) for _ in range(5)]
    first = stub.ListJobs(pb.ListJobsRequest(page_size=2))
    jobs[3].delete()
    service.client.submit(small_problem()).result()
    second = stub.ListJobs(pb.ListJobsRequest(page_size=3, page_token=first.next_page_token))
    assert [job.id for job in [*first.jobs, *second.jobs]] == [job.id for job in reversed(jobs)]
    assert stub.ListJobs(pb.ListJobsRequest(page_size=1000)).next_page_token == ""
    assert error_of(lambda: stub.ListJobs(pb.ListJobsRequest(page_token="x")))[0] == "INVALID_ARGUMENT"


def test_bad_input_is_invalid_argument_and_the_server_carries_on(service, stub):
    request = example("lp.json", pb.SubmitJobRequest)
    request.problem.quadratic.c[1] = float("nan")
    code, details = error_of(lambda: stub.SubmitJob(iter([request])))
    assert (code, details[:11]) == ("INVALID_ARGUMENT", "c[1] is NaN")
    request.options.method = "é" * 100_000
    code, details = error_of(lambda: stub.SubmitJob(iter([request])))
    assert (code, details[:21]) == ("INVALID_ARGUMENT", "method must be one of")
    assert error_of(lambda: list(stub.Solve(iter([]))))[0] == "INVALID_ARGUMENT"
    assert service.client.solve(small_problem()).status == "optimal"


def test_unparsable_bytes_are_invalid_argument(channel):
    submit = channel.stream_unary(f"/{NAME}/SubmitJob")
    assert error_of(lambda: submit(iter([b"\x0a\xff"])))[0] == "INVALID_ARGUMENT"


def test_health_and_reflection(channel):
    for name in ("", NAME):
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
    database = ProtoReflectionDescriptorDatabase(channel)
    assert NAME in database.get_services()
    assert database.FindFileContainingSymbol(NAME).service[0].method[0].name == "Solve"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_second_server_cannot_take_a_busy_port(service, host):

    with (
        pytest.raises(InputError, match="in use"),
        embedded(Settings(listen=f"{host}:{service.address[10:]}")),
    ):
        pass


@needs_proc
def test_limits_refuse_requests_and_release_their_quota():
    with (
        serving(pending_jobs=3, pending_bytes=1_000_000, upload_pause_seconds=1.0) as service,
        grpc.insecure_channel(service.address) as channel,
    ):
        stub, client = SolverServiceStub(channel), service.client
        small, large = example("lp.json", pb.SubmitJobRequest), example("lp.json", pb.SubmitJobRequest)
        large.chunk_bytes = 600_000

        def submit(request):
            return error_of(lambda: stub.SubmitJob(iter([request])))

        assert submit(pb.SubmitJobRequest(chunk_bytes=10**12)) == (
            "RESOURCE_EXHAUSTED",
            "the problem has 1,000,000,000,000 bytes; the limit is 1,000,000",
        )
        assert submit(large) == ("INVALID_ARGUMENT", "chunk_bytes is 600000, but the chunks hold 0 bytes")

        released = threading.Event()

        def stalled():
            yield small
            released.wait()

        assert error_of(lambda: stub.SubmitJob(stalled()))[0] == "DEADLINE_EXCEEDED"
        released.set()

        with service.frozen():
            jobs = [client.submit(small_problem()), client.submit(slow_problem(2500))]
            assert "unfinished jobs may hold 1,000,000 bytes" in submit(large)[1]
            jobs.append(client.submit(small_problem()))
            assert submit(small) == ("RESOURCE_EXHAUSTED", "the queue is full, at 3 jobs; try later")
            jobs[1].cancel()
            assert submit(large)[0] == "INVALID_ARGUMENT"
        wait_until(lambda: len(client.jobs("finished")) == 3)
