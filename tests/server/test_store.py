"""The data folder: formats, locking, eviction and expiry."""

import asyncio
import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from centralpath import InputError
from centralpath_client import ServiceError
from centralpath_proto.v1.batch_pb2 import Batch
from centralpath_proto.v1.job_pb2 import Job
from centralpath_server.errors import ApiError
from centralpath_server.jobs.retention import open_stores
from centralpath_server.limits import Limits
from centralpath_server.store.folder import open_folder
from centralpath_server.store.format import DATABASE, MIGRATIONS, open_database
from centralpath_server.store.jobs import JobRecord
from centralpath_server.store.payloads import INLINE_BYTES, PAYLOADS
from tests.server.harness import serving, small_problem

# A data folder written by the first release of each format. These must never change.
FORMATS = Path(__file__).parent / "formats"
LARGE = [bytes(INLINE_BYTES), b"more"]


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FORMATS / "1", tmp_path / "data ?#%é")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def query(folder, sql):
    with contextlib.closing(sqlite3.connect(folder / DATABASE, isolation_level=None)) as database:
        return database.execute(sql).fetchall()


def test_each_format_has_a_folder_here():
    assert sorted(int(folder.name) for folder in FORMATS.iterdir()) == list(range(1, len(MIGRATIONS) + 1))


@pytest.mark.parametrize("number", sorted(folder.name for folder in FORMATS.iterdir()))
def test_each_format_keeps_its_results_and_keys_and_runs_its_unfinished_jobs(tmp_path, number):
    old = shutil.copytree(FORMATS / number, tmp_path / "data ?#%é")
    with serving(data_dir=old, kept_seconds=1e10) as service:
        client = service.client
        jobs = {info.name: client.job(info.id) for info in client.jobs()}
        assert list(jobs) == ["queued", "running", "in a file", "finished"]
        assert [job.result().objective for job in jobs.values()] == pytest.approx([36] * 4)
        assert jobs["queued"].info().started < jobs["running"].info().started  # by its priority
        assert len(list(jobs["finished"].watch())) == jobs["finished"].result().iterations + 1 > 1
        with pytest.raises(ServiceError, match=f"another request, which is job {jobs['finished'].id}"):
            client.submit(small_problem("another"), idempotency_key="first")
        items = {item.name: item for item in client.batch(client.batches()[0].id).results()}
        assert "no position 7" in items.pop("failed").error
        objectives = {name: item.result.objective for name, item in items.items()}
        assert objectives == pytest.approx({"ended": 18, "waiting": 40, "whole": 36})
    assert len(list((old / PAYLOADS).iterdir())) == 1  # the request's file went when its job ended


def test_a_migration_runs_once_and_keeps_the_jobs(old):
    ids = query(old, "SELECT id FROM jobs ORDER BY id")
    steps = [*MIGRATIONS, "ALTER TABLE jobs ADD COLUMN tally DEFAULT 0;", "UPDATE jobs SET tally = tally + 1"]
    for _ in range(2):
        open_database(old, steps).close()
    assert query(old, "SELECT id FROM jobs WHERE tally = 1 ORDER BY id") == ids != []
    assert query(old, "PRAGMA user_version") == [(len(steps),)]


def test_a_migration_that_fails_leaves_the_old_format(old):
    with pytest.raises(sqlite3.OperationalError):
        open_database(old, [*MIGRATIONS, "DELETE FROM jobs", "DROP TABLE absent"])
    assert query(old, "SELECT count(*), user_version FROM jobs, pragma_user_version") == [(8, 1)]


@pytest.mark.parametrize(
    ("sql", "message"),
    [("PRAGMA user_version = 99", "has format 99, from a newer"), ("PRAGMA application_id = 5", "is not a")],
)
def test_a_newer_or_foreign_database_is_refused_untouched(old, sql, message):
    query(old, sql)
    (old / PAYLOADS / ("0" * 32)).write_text("no row of this format names it")
    before = contents(old)
    with pytest.raises(InputError, match=message), open_folder(old):
        pass
    assert contents(old) == before


def test_a_newer_format_is_seen_in_the_log_of_a_server_that_was_killed(old, tmp_path):
    with contextlib.closing(open_database(old, [*MIGRATIONS, "CREATE TABLE later (x)"])):
        killed = shutil.copytree(old, tmp_path / "killed")
    (killed / f"{DATABASE}-shm").unlink()  # SQLite's scratch index, which any reader may rebuild
    before = contents(killed)
    with pytest.raises(InputError, match="from a newer release"), open_folder(killed):
        pass
    assert before.items() <= contents(killed).items()


def test_a_folder_in_use_or_unusable_is_refused(tmp_path):
    with (
        open_folder(tmp_path),
        pytest.raises(InputError, match="another centralpath server"),
        open_folder(tmp_path),
    ):
        pass
    with pytest.raises(InputError, match="cannot keep jobs in"), open_folder(tmp_path / DATABASE):
        pass


@pytest.mark.parametrize("used", [False, True])
def test_other_users_can_read_nothing_in_a_folder_that_is_open_to_them(old, tmp_path, used):
    folder = old if used else tmp_path / "empty"
    folder.mkdir(exist_ok=True)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o755)
    with open_folder(folder):
        modes = {path.name: path.stat().st_mode & 0o077 for path in folder.iterdir()}
    assert {DATABASE, f"{DATABASE}-wal", "ledger.sqlite3", "reserve", PAYLOADS} < modes.keys()
    assert set(modes.values()) == {0}


def test_orphaned_payload_files_are_removed_only_if_no_row_can_be_missing(old):
    before = {*(old / PAYLOADS).iterdir(), old / PAYLOADS / "notes.txt"}
    for orphan in ("e" * 32, "f" * 32):  # format 1 has no ledger, so the first is in doubt
        shutil.rmtree(old / "damaged", ignore_errors=True)
        for name in ("notes.txt", orphan):
            (old / PAYLOADS / name).touch()
        with open_folder(old):
            assert set((old / PAYLOADS).iterdir()) == before
        assert (old / "damaged" / PAYLOADS / orphan).exists() == orphan.startswith("e")


async def add(store, name, request=(b"request",), **fields):
    job = Job(id=name, **fields)
    job.create_time.FromNanoseconds(store.clock.next())
    await store.add([JobRecord(job, b"digest", 1, None, 1.0)], [request])
    return job


@pytest.mark.parametrize(
    ("limits", "kept"),
    [({"kept_jobs": 3}, "dcb"), ({"kept_bytes": 5 * INLINE_BYTES // 2}, "dc"), ({"kept_bytes": 1}, "d")],
)
def test_only_the_oldest_ended_jobs_are_evicted_with_their_files(tmp_path, limits, kept):
    async def scenario():
        async with open_stores(tmp_path, Limits(**limits)) as (store, *_):
            await add(store, "waiting")
            for name in "abcd":
                await store.finish(await add(store, name, LARGE), b"", LARGE)
            assert "".join(job.id for job in store.page("", store.clock.next(), 0, 10)) == kept
            assert len(list((tmp_path / PAYLOADS).iterdir())) == len(kept)
            assert (await store.request("waiting"), await store.result("d")) == ([b"request"], LARGE)

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("limits", "size", "kept"),
    [({"kept_jobs": 5}, 10, "edc"), ({"kept_bytes": 45}, 10, "ed"), ({"kept_bytes": 45}, 100, "e")],
)
def test_one_callers_results_do_not_evict_anothers(tmp_path, limits, size, kept):
    async def scenario():
        for owner, names, nbytes in [("modest", "xy", 10), ("flood", "ab", size), ("flood", "cde", size)]:
            async with open_stores(tmp_path, Limits(**limits)) as (store, *_):
                for name in names:
                    await store.finish(await add(store, name, owner=owner), b"", [bytes(nbytes)])
                pages = [store.page(each, store.clock.next(), 0, 10) for each in ("modest", "flood")]
        assert ["".join(job.id for job in page) for page in pages] == ["yx", kept]

    asyncio.run(scenario())


def test_ended_jobs_expire_and_a_batch_goes_after_its_last_item(tmp_path):
    async def scenario():
        async with open_stores(tmp_path, Limits()) as (store, batches, _):
            for name in ("busy", "done"):
                batch = Batch(id=name)
                batch.create_time.FromNanoseconds(store.clock.next())
                await batches.add(batch, b"", LARGE)
                job = await add(store, name, batch_id=name)
            await store.finish(job, b"", [b"result"])
        async with open_stores(tmp_path, Limits(kept_seconds=0.02)) as (store, batches, _):
            async with asyncio.timeout(60):
                while store.ended("done") or len(batches.page("", 2**62, 10)) > 1:
                    await asyncio.sleep(0.01)
            assert [record.job.id for record in store.unfinished()] == ["busy"]
            assert (await batches.base("busy"))[1] == LARGE

    asyncio.run(scenario())


def test_a_failed_write_affects_no_other_in_its_commit_and_leaves_no_file(tmp_path):
    async def scenario():
        async with open_stores(tmp_path, Limits()) as (store, *_):
            adds = add(store, "a"), add(store, "b", batch_id="absent"), add(store, "c")
            outcomes = await asyncio.gather(*adds, return_exceptions=True)
            assert [type(outcome) for outcome in outcomes] == [Job, ApiError, Job]
            with pytest.raises(ApiError, match="there is no batch"):
                await add(store, "d", LARGE, batch_id="absent")
            assert [record.job.id for record in store.unfinished()] == ["a", "c"]
            assert not list((tmp_path / PAYLOADS).iterdir())

    asyncio.run(scenario())


def test_a_disk_that_is_nearly_full_refuses_new_jobs_and_a_damaged_file_is_reported(tmp_path):
    async def scenario():
        async with open_stores(tmp_path, Limits()) as (store, *_):
            await add(store, "a", LARGE)
        (file,) = (tmp_path / PAYLOADS).iterdir()
        file.write_bytes(file.read_bytes()[:-1])
        async with open_stores(tmp_path, Limits(free_disk_bytes=2**62)) as (store, *_):
            with pytest.raises(ApiError, match=r"disk is full: [\d,]+ bytes are free"):
                await add(store, "b")
            with pytest.raises(ApiError, match="cut short"):
                await store.request("a")

    asyncio.run(scenario())
