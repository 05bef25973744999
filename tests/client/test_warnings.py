"""A result's warnings are issued once, and point at the line of user code that asked for the result."""

import asyncio
import linecache
import warnings

import numpy as np
import pytest

from centralpath import LinearProgram, Scenario
from centralpath_client import AsyncClient
from tests.server.harness import small_problem

UNUSED_OPTION = {"hessian": "bfgs"}
# Its result is too large to be sent with its batch item, so the client fetches it separately.
LARGE = LinearProgram(np.ones(50_000), lower=1)


def warned_lines(function):
    """Call a function, and return the source line that each warning points at."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function()
    caught = [warning for warning in caught if warning.category is UserWarning]
    assert all("hessian='bfgs' is not used" in str(warning.message) for warning in caught)
    return [linecache.getline(warning.filename, warning.lineno).strip() for warning in caught]


def test_the_blocking_client(service):
    def use_client():
        service.client.solve(small_problem(), **UNUSED_OPTION)
        job = service.client.submit(small_problem(), **UNUSED_OPTION)
        job.result()
        batch = service.client.submit_batch([LARGE, Scenario(), Scenario()], small_problem(), **UNUSED_OPTION)
        items = list(batch.results())
        assert [len(item.result.warnings) for item in items] == [1, 1, 1]

    assert warned_lines(use_client) == [
        "service.client.solve(small_problem(), **UNUSED_OPTION)",
        "job.result()",
        "items = list(batch.results())",
    ]


def test_the_asyncio_client(service):
    async def use_client():
        async with AsyncClient(service.address) as client:
            await client.solve(small_problem(), **UNUSED_OPTION)
            job = await client.submit(small_problem(), **UNUSED_OPTION)
            await job.result()
            batch = await client.submit_batch([LARGE, small_problem()], **UNUSED_OPTION)
            async for item in batch.results():
                assert len(item.result.warnings) == 1

    assert warned_lines(lambda: asyncio.run(use_client())) == [
        "await client.solve(small_problem(), **UNUSED_OPTION)",
        "await job.result()",
        "async for item in batch.results():",
    ]


def test_a_batch_issues_each_distinct_warning(service):
    batch = service.client.submit_batch([small_problem()] * 3, phase_one="sum", **UNUSED_OPTION)
    with pytest.warns(UserWarning, match="is not used") as caught:
        first, *_ = batch.results()
    assert [str(warning.message) for warning in caught] == list(first.result.warnings)
    assert len(caught) == 2


def test_a_solve_with_default_options_issues_none(service):
    assert warned_lines(lambda: service.client.solve(small_problem())) == []
