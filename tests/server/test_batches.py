"""Batches, through both clients."""

import asyncio
import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import grpc
import numpy as np
import pytest

from centralpath import InputError, LinearProgram, QuadraticProgram, Scenario, solve
from centralpath.generators import dispatch, optimal_control
from centralpath_client import AsyncClient, ServiceError
from centralpath_server.store.format import DATABASE
from tests.server.harness import needs_proc, serving, small_problem, wait_until


def by_index(batch):
    return sorted(batch.results(), key=lambda item: item.index)


def test_scenarios_reuse_the_analysis_and_the_start_and_agree_with_solves_of_their_own(service):
    base, rng = dispatch(buses=20, periods=2), np.random.default_rng(0)
    scenarios = [Scenario(f"s{k}", c=base.c * rng.uniform(0.95, 1.05, len(base.c))) for k in range(4)]
    # Two batches alternate on the single worker.
    batches = [service.client.submit_batch(scenarios, each) for each in (base, replace(base, offset=1e6))]
    items, shifted = map(by_index, batches)
    alone = [solve(scenario.apply(base), presolve=False) for scenario in scenarios]
    assert [item.name for item in items] == ["s0", "s1", "s2", "s3"]
    assert [item.result.objective for item in items] == pytest.approx([r.objective for r in alone])
    expected = [r.objective + 1e6 - base.offset for r in alone]
    assert [item.result.objective for item in shifted] == pytest.approx(expected)
    assert sum(item.result.iterations for item in items) < sum(r.iterations for r in alone)
    assert "analyse" in alone[0].statistics.seconds
    assert not any("analyse" in item.result.statistics.seconds for item in items)


@pytest.mark.parametrize(
    "base",
    [optimal_control(10), QuadraticProgram([-1, 0], upper=1, Q=[[-4, 0], [0, 1]])],
    ids=["nlp", "nonconvex"],
)
def test_scenarios_of_other_problems(service, base):
    scenario = Scenario(
        upper=np.minimum(base.upper, 0.9) if isinstance(base, QuadraticProgram) else base.upper + 0.1
    )
    (item,) = service.client.submit_batch([scenario], base).results()
    assert item.result.objective == pytest.approx(solve(scenario.apply(base)).objective, abs=1e-6)


def test_a_bad_item_fails_alone_and_whole_problems_take_the_batchs_options(service):
    items = [
        Scenario("unknown", c={"doors": 1}),
        Scenario("infeasible", lower=5),
        QuadraticProgram([0], upper=1, Q=[[-1]], name="nonconvex"),
        LinearProgram(np.ones(50_000), lower=1, name="large"),
        Scenario("same"),
    ]
    batch = service.client.submit_batch(items, small_problem(), name="mixed", method="mehrotra", priority=2)
    unknown, infeasible, nonconvex, large, same = by_index(batch)
    assert (unknown.result, unknown.error) == (None, "c: the problem has no column named 'doors'")
    assert infeasible.result.status == "infeasible"
    assert "Q is not convex: method 'mehrotra' needs" in nonconvex.error
    assert (large.result.x.sum(), same.result.objective) == pytest.approx((50_000, 36))
    assert service.client.job(same.job_id).info().priority == 2
    info = batch.info()
    assert (info.name, info.queued, info.running, info.finished, info.failed) == ("mixed", 0, 0, 3, 2)
    assert info == service.client.batches()[0]
    assert same.job_id not in [job.id for job in service.client.jobs()]


def test_a_key_resumes_a_batch_and_an_index_holds_one_item(service):
    def submit(count, base=None):
        scenarios = (Scenario(offset=k) for k in range(count))
        return service.client.submit_batch(scenarios, base or small_problem(), idempotency_key="resumed")

    first = list(submit(2).results())
    batch = submit(3)
    assert [item.job_id for item in batch.results()][:2] == [item.job_id for item in first]
    assert [item.index for item in batch.results(after=first[-1])] == [2]
    for conflict in (
        lambda: batch.add({3: Scenario(), 1: Scenario()}),
        lambda: submit(0, small_problem("x")),
    ):
        with pytest.raises(ServiceError, match="used for another request"):
            conflict()
    assert batch.info().finished == len(list(batch.results())) == 3
    batch.delete()
    # Reuse the id with another base problem. The worker must not use the base that it has cached.
    (item,) = submit(1, replace(small_problem(), c=[1, 1])).results()
    assert item.result.objective == pytest.approx(8)


@needs_proc
def test_cancelling_and_deleting_a_batch_leave_other_jobs_alone(service):
    client = service.client
    with service.frozen():
        job = client.submit(small_problem())
        cancelled, deleted = (client.submit_batch([Scenario()] * n, small_problem()) for n in (3, 600))
        assert (deleted.info().queued, cancelled.cancel().finished) == (600, 3)
        deleted.delete()
    assert [item.result.status for item in cancelled.results()] == ["cancelled"] * 3
    assert job.result().status == "optimal"
    for call in (deleted.info, deleted.cancel, lambda: deleted.add([small_problem()]), deleted.delete):
        with pytest.raises(ServiceError, match="there is no batch") as caught:
            call()
        assert caught.value.code == grpc.StatusCode.NOT_FOUND


@needs_proc
def test_a_key_used_again_while_its_deleted_batch_is_stopping_gets_the_new_base(service):
    def submit(index, base):
        return service.client.submit_batch({index: Scenario()}, base, idempotency_key="reused")

    with service.frozen(), ThreadPoolExecutor(1) as pool:
        old = submit(0, small_problem())
        wait_until(lambda: old.info().running)
        deletion = pool.submit(old.delete)
        wait_until(lambda: old.id not in [info.id for info in service.client.batches()])
        new = submit(1, replace(small_problem(), c=[1, 1]))
        deletion.result()
    assert [item.result.objective for item in new.results()] == pytest.approx([8])


@needs_proc
def test_a_deletion_that_the_database_refuses_leaves_the_batch_whole(tmp_path):
    with serving(data_dir=tmp_path) as service:
        with contextlib.closing(sqlite3.connect(tmp_path / DATABASE)) as database:
            database.execute(
                "CREATE TRIGGER fail BEFORE UPDATE OF deleted ON batches BEGIN SELECT RAISE(ABORT, 'no'); END"
            )
        with service.frozen():
            service.client.submit(small_problem())
            batch = service.client.submit_batch([Scenario()] * 3, small_problem())
            with pytest.raises(ServiceError, match="the database is damaged"):
                batch.delete()
        assert [item.result.status for item in batch.results()] == ["optimal"] * 3


def test_bad_batches_are_refused(service):
    for message, arguments, options in [
        ("no base problem", [[Scenario()]], {}),
        ("list of problems", [small_problem()], {}),
        ("index must be", [{"name": small_problem()}], {}),
        ("tolerance", [[]], {"tolerance": 2}),
        ("not str", [[], "model.mps"], {}),
    ]:
        with pytest.raises(InputError, match=message):
            service.client.submit_batch(*arguments, **options)


def test_the_asyncio_client(service):
    async def scenario():
        async with AsyncClient(service.address) as client:
            batch = await client.submit_batch([Scenario(offset=1)], small_problem())
            await batch.add({5: LinearProgram(np.ones(50_000), lower=1)})
            found = {item.index: item.result.objective async for item in client.batch(batch.id).results()}
            assert found == pytest.approx({0: 37, 5: 50_000})
            assert await batch.info() == await batch.cancel() == (await client.batches())[0]
            await batch.delete()
            assert batch.id not in [info.id for info in await client.batches()]

    asyncio.run(scenario())
