"""Nonlinear programs through a real server."""

import re
import runpy
import sys

import grpc
import numpy as np
import pytest
from google.protobuf import json_format

import centralpath
from centralpath import Callbacks, InputError, Model, NonlinearProgram
from centralpath.generators import optimal_control
from centralpath_proto.v1.service_pb2 import SolveRequest
from centralpath_proto.v1.service_pb2_grpc import SolverServiceStub
from tests.server.harness import ROOT, TEST_TIMEOUT_SECONDS


def solve_json(service, text):
    with grpc.insecure_channel(service.address) as channel:
        request = json_format.Parse(text, SolveRequest())
        return list(SolverServiceStub(channel).Solve(iter([request]), timeout=TEST_TIMEOUT_SECONDS))[
            -1
        ].result


def test_a_problem_of_many_chunks_gives_the_local_result_with_progress(service):
    problem, reports = optimal_control(10_000), []
    result = service.client.solve(problem, on_progress=reports.append)
    assert (result.status, result.local) == ("optimal", True)
    assert [report.iteration for report in reports] == list(range(result.iterations + 1))
    assert result.objective == pytest.approx(3.6152, abs=1e-4)  # Ipopt's
    np.testing.assert_allclose(result.x, centralpath.solve(problem).x, atol=1e-6)


def test_a_request_written_by_hand(service):
    text = (ROOT / "examples/grpcurl/nlp.json").read_text()
    assert solve_json(service, text).objective == pytest.approx(np.log(2))
    with pytest.raises(grpc.RpcError, match=r"nodes\[4\] \(sum\) has the operand 4") as caught:
        solve_json(service, text.replace('"operands": [3]', '"operands": [4]'))
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_a_small_request_for_a_huge_hessian_is_refused(service):
    model = Model()
    model.minimize(np.exp(model.variables(50_000).sum()))
    with pytest.raises(InputError, match="entries in the Hessian"):
        service.client.solve(model.problem())


def test_callbacks_are_refused_by_the_client(service):
    with pytest.raises(InputError, match="never runs a client's code"):
        service.client.solve(NonlinearProgram(Callbacks(sum, np.ones_like), [0.0]))


def test_the_chain_hangs_as_a_catenary(service, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["nonlinear.py", service.address])
    runpy.run_path(str(ROOT / "examples/python/nonlinear.py"), run_name="__main__")
    # 2a sinh(1/a) = 3 gives a = 0.6165, a sag of a (cosh(1/a) - 1), and a pull of a / 3.
    assert re.fullmatch(r"optimal: .* 1\.005\n.* 0\.205 of its weight\n", capsys.readouterr().out)
