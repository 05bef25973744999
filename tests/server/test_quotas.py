"""Per-caller quotas: one caller cannot fill the queue."""

import os

import numpy as np
import pytest

from centralpath import LinearProgram, Scenario
from centralpath_client import Client, ServiceError
from centralpath_server.limits import Limits
from centralpath_server.security import tokens
from centralpath_server.server import embedded
from centralpath_server.settings import Settings
from tests.server.harness import Service, needs_proc, small_problem, workers_of

pytestmark = needs_proc


@pytest.fixture(scope="module")
def callers(tmp_path_factory):
    file, others = tmp_path_factory.mktemp("shares") / "tokens", workers_of(os.getpid())
    first, second = (tokens.create(file, name) for name in ("flood", "modest"))
    limits = Limits(pending_jobs=8, pending_bytes=1_000_000, kept_batches=4)
    with (
        embedded(
            Settings(listen="127.0.0.1:0", workers=1, spare_workers=0, tokens=file, limits=limits)
        ) as address,
        Client(address, token=first) as flood,
        Client(address, token=second) as modest,
    ):
        yield Service(address, flood, others), flood, modest


def problem_of(nbytes):
    """Costs and two bounds take 24 bytes a column."""
    ones = np.ones(nbytes // 24)
    return LinearProgram(ones, lower=ones, upper=2 * ones)


@pytest.mark.parametrize(("problem", "share"), [(small_problem(), 6), (problem_of(220_000), 3)])
def test_a_callers_queue_quota_is_enforced_and_released(callers, problem, share):
    service, flood, modest = callers
    for _ in range(2):
        with service.frozen():
            jobs = [flood.submit(problem) for _ in range(share)]
            with pytest.raises(ServiceError, match=r"^the queue is full for you"):
                flood.submit(problem)
            jobs.append(modest.submit(problem))
        assert {job.result().status for job in jobs} == {"optimal"}


def test_a_single_problem_may_exceed_the_callers_quota(callers):
    assert callers[1].solve(problem_of(900_000)).status == "optimal"


def test_a_callers_batch_quota_is_enforced(callers):
    _, flood, modest = callers
    for _ in range(3):
        flood.submit_batch([], small_problem())
    with pytest.raises(ServiceError, match="your share"):
        flood.submit_batch([], small_problem())
    assert len(list(modest.submit_batch([Scenario()], small_problem()).results())) == 1
