"""Access control. These tests walk the descriptors, so they cover every RPC that the protos declare."""

import asyncio
import contextlib
import pkgutil
import random
from importlib import import_module

import grpc
import numpy as np
import pytest
from google.protobuf.message_factory import GetMessageClass

import centralpath_proto.v1
from centralpath import LinearProgram
from centralpath_client import TLS, AsyncClient, ServiceError
from centralpath_server.security import tokens
from tests.operation.conftest import frozen_workers
from tests.server.harness import small_problem, wait_until

Code = grpc.StatusCode
SECRET = "the merger plan"
METHODS = {
    f"/{service.full_name}/{method.name}": method
    for module in pkgutil.iter_modules(centralpath_proto.v1.__path__)
    if module.name.endswith("_pb2")
    for service in import_module(f"centralpath_proto.v1.{module.name}").DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


@pytest.fixture(scope="module")
def call(secured):
    """A function that makes any kind of call from raw bytes, and returns its code, message and responses."""
    credentials = grpc.ssl_channel_credentials(secured.authority.cert_pem.bytes())

    def make(path, request, header):
        metadata = [] if header is None else [("authorization", header)]
        stream, responses = channel.stream_stream(path)(iter([request]), metadata=metadata, timeout=30), []
        with contextlib.suppress(grpc.RpcError):
            responses.extend(stream)
        return stream.code(), stream.details(), responses

    with grpc.secure_channel(secured.address, credentials, [("grpc.enable_http_proxy", 0)]) as channel:
        yield make


def id_fields(method):
    return [
        f for f in method.input_type.fields if f.name in ("id", "ids") or f.name.endswith(("_id", "_ids"))
    ]


def request_for(method, identifier):
    values = {field.name: [identifier] if field.is_repeated else identifier for field in id_fields(method)}
    return GetMessageClass(method.input_type)(**values).SerializeToString()


def owned_ids(client):
    """Create a finished job, batch and batch item, and return their ids."""
    job = client.submit(small_problem(SECRET))
    assert job.result().status == "optimal"
    batch = client.submit_batch([small_problem(SECRET)], name=SECRET)
    (item,) = batch.results()
    return [job.id, batch.id, item.job_id]


def test_a_missing_or_wrong_token_gets_nothing_from_any_rpc(secured, call):
    token = secured.tokens["alice"]
    digest = next(iter(tokens.read_grants(secured.folder / "tokens")))
    with secured.client("alice") as alice:
        ids, before = owned_ids(alice), (alice.jobs(), alice.batches())
        requests = [(path, request_for(method, id)) for path, method in METHODS.items() for id in ids]
        assert len(requests) >= 8
        for header in (None, "Bearer", f"Bearer {token[:-1]}", f"Bearer {digest}", f"Basic {token}", token):
            for path, request in (*requests, (REFLECTION, b"")):
                code, _, responses = call(path, request, header)
                assert (code, responses) == (Code.UNAUTHENTICATED, []), (path, header)
        assert (alice.jobs(), alice.batches()) == before


def test_another_callers_id_is_indistinguishable_from_an_unknown_one(secured, call):
    bob = f"Bearer {secured.tokens['bob']}"
    with secured.client("alice") as alice, contextlib.ExitStack() as stack:
        ids = owned_ids(alice)
        stack.enter_context(frozen_workers(secured))
        running, queued = (alice.submit(small_problem(SECRET)) for _ in range(2))
        wait_until(lambda: running.info().state == "running")
        before = alice.jobs(), alice.batches()
        for path, method in METHODS.items():
            unknown = call(path, request_for(method, "0" * 32), bob)
            assert not any(SECRET.encode() in response for response in unknown[2]), path
            for id in (*ids, running.id, queued.id):
                code, details, responses = call(path, request_for(method, id), bob)
                if id_fields(method):
                    assert (code, details.replace(id, "0" * 32), responses) == unknown, path
                assert not any(id.encode() in response for response in responses), path
        assert (alice.jobs(), alice.batches()) == before
        stack.close()
        assert queued.result().status == running.result().status == "optimal"


def test_the_owner_does_get_an_answer_from_each_rpc_that_takes_an_id(secured, call):
    """The control for the test above. Add any new kind of id to `owned_ids`."""
    header = f"bearer {secured.tokens['alice']}"
    with secured.client("alice") as alice:
        for path, method in METHODS.items():
            if id_fields(method):
                unknown = call(path, request_for(method, "0" * 32), header)
                answers = [call(path, request_for(method, id), header) for id in owned_ids(alice)]
                assert any(a[0] != Code.NOT_FOUND and a != unknown for a in answers), path


def test_health_needs_no_token_and_reflection_works_with_one(secured, call):
    assert call("/grpc.health.v1.Health/Check", b"", None)[::2] == (Code.OK, [b"\x08\x01"])
    code, _, (listing,) = call(REFLECTION, b"\x3a\x00", f"Bearer {secured.tokens['bob']}")
    assert code == Code.OK
    assert b"centralpath.v1.SolverService" in listing


def test_malformed_messages_get_only_clear_errors_from_any_rpc(secured, call):
    rng, header = random.Random(0), f"Bearer {secured.tokens['bob']}"
    for path in METHODS:
        assert call(path, b"\xff", header)[0] == Code.INVALID_ARGUMENT, path
        for _ in range(10):
            code, details, _ = call(path, rng.randbytes(rng.randrange(1, 12)), header)
            assert code == Code.OK or (code in (Code.INVALID_ARGUMENT, Code.NOT_FOUND) and details), path


def test_the_asyncio_client_reports_why_its_upload_was_refused(secured):
    large = LinearProgram(np.ones(200_000))

    async def solve(token, problem):
        async with AsyncClient(secured.address, token=token, tls=TLS(ca=secured.folder / "ca.crt")) as client:
            return await client.solve(problem)

    assert asyncio.run(solve(secured.tokens["bob"], small_problem())).status == "optimal"
    for problem in (small_problem(), large):
        with pytest.raises(ServiceError, match="token") as caught:
            asyncio.run(solve("wrong", problem))
        assert caught.value.code == Code.UNAUTHENTICATED
