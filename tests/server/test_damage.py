"""Damaged files cost only the jobs in them, and `centralpath data` finds, repairs and backs up."""

import contextlib
import json
import logging
import shutil
import sqlite3
import threading

import grpc
import pytest

from benchmarks.stored_jobs import LARGE, box
from centralpath import Scenario
from centralpath_cli.main import main
from centralpath_client import ServiceError
from centralpath_server.store.format import DATABASE, PAGE_BYTES
from centralpath_server.store.payloads import PAYLOADS
from centralpath_server.store.salvage import salvaged_records
from tests.server.harness import needs_proc, serving
from tests.server.test_store import FORMATS, contents, query

pytestmark = needs_proc
# Around the sizes at which a record needs one more overflow page.
SIZES = [*range(4045, 4070), *range(4570, 4590), *range(8140, 8160), 100_000]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A stopped server's folder, and the ids of its jobs by name."""
    folder = tmp_path_factory.mktemp("original")
    with serving(data_dir=folder) as service:
        jobs = {"small": service.client.submit(box(3, 0)), "large": service.client.submit(box(LARGE, 0))}
        batch = service.client.submit_batch([Scenario(offset=k) for k in range(3)], box(3, 0))
        assert len([*batch.results(), *(job.result() for job in jobs.values())]) == 5
    return folder, {name: job.id for name, job in jobs.items()} | {"batch": batch.id}


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "data")


@pytest.fixture
def ids(original):
    return original[1]


@pytest.fixture
def data(folder, capsys):
    def run(*words, at=folder):
        status = main(["data", *map(str, words), "--data-dir", str(at)])
        logging.getLogger("centralpath_server").setLevel(logging.NOTSET)
        return status, "".join(capsys.readouterr())

    return run


def overwrite(file, offset, content=bytes(PAGE_BYTES)):
    with file.open("r+b") as stream:
        stream.seek(offset)
        stream.write(content)


def assert_lost(job):
    with pytest.raises(ServiceError, match="submit it again") as caught:
        job.result()
    assert (caught.value.code, caught.value.reason) == (grpc.StatusCode.DATA_LOSS, "DATA_LOSS")


def events(caplog, name):
    return [record.fields for record in caplog.records if getattr(record, "fields", {}).get("event") == name]


def test_a_zeroed_block_of_a_request_fails_its_job_instead_of_changing_the_optimum(tmp_path, caplog):
    with serving(data_dir=tmp_path) as service, service.frozen():
        service.client.submit(box(3, 0))
        job_id = service.client.submit(box(40_000, 0)).id
        (file,) = (tmp_path / PAYLOADS).iterdir()
        overwrite(file, 8192)
    with serving(data_dir=tmp_path) as service:
        assert_lost(service.client.job(job_id))
        assert service.client.job(job_id).info().reason == "DATA_LOSS"
    assert [each["job"] for each in events(caplog, "data_loss")] == [job_id]


def test_an_empty_result_file_is_found_by_a_fetch_by_a_check_and_by_a_repair(folder, ids, data):
    assert data("check") == (0, "No damage was found in 5 jobs.\n")
    (file,) = (folder / PAYLOADS).iterdir()
    file.write_bytes(b"")
    with serving(data_dir=folder) as service:
        assert_lost(service.client.job(ids["large"]))
        status, report = data("check", "--json")
        assert (status, [each["id"] for each in json.loads(report)["findings"]]) == (1, [ids["large"]])
        assert data("check", "--repair")[0] == 2
    assert (data("check", "--repair")[0], data("check")[0]) == (0, 0)
    assert (folder / "damaged" / PAYLOADS / file.name).exists()
    with serving(data_dir=folder) as service:
        assert [job.state for job in service.client.jobs()] == ["failed", "finished"]


@pytest.mark.parametrize("is_live", [False, True])
def test_an_unreadable_row_costs_one_job_and_is_still_listed(folder, ids, is_live, caplog):
    with contextlib.ExitStack() as stack:
        service = stack.enter_context(serving(data_dir=folder)) if is_live else None
        query(folder, f"UPDATE jobs SET job = x'ffffff' WHERE id = '{ids['large']}'")
        client = (service or stack.enter_context(serving(data_dir=folder))).client
        assert [(job.id, job.reason) for job in client.jobs()] == [
            (ids["large"], "DATA_LOSS"),
            (ids["small"], ""),
        ]
        assert client.job(ids["small"]).result().objective == pytest.approx(-3)
        client.job(ids["large"]).delete()
    assert [each["lost"] for each in events(caplog, "database_rebuilt")] == [1]


def test_a_damaged_item_does_not_hide_the_others(folder, ids):
    query(folder, "UPDATE jobs SET result = x'00' WHERE created = (SELECT max(created) FROM jobs)")
    with serving(data_dir=folder) as service:
        assert [item.reason for item in service.client.batch(ids["batch"]).results()] == ["", "", "DATA_LOSS"]


@pytest.mark.parametrize("column", ["request", "events"])
def test_a_repair_keeps_an_intact_result(tmp_path, data, column):
    with serving(data_dir=(place := tmp_path / "kept")) as service:
        (job := service.client.submit(box(3, 0), keep_problem=True)).result()
    with contextlib.closing(sqlite3.connect(place / DATABASE)) as database, database:
        database.execute(f"UPDATE jobs SET {column} = zeroblob(length({column}))")
    assert [data("check", *flags, at=place)[0] for flags in ([], ["--repair"], [])] == [1, 0, 0]
    with serving(data_dir=place) as service:
        job = service.client.job(job.id)
        assert job.result().objective == pytest.approx(-3)
        assert bool(list(job.watch())) == (column == "request")


def test_a_lost_job_is_solved_again_once_it_is_deleted(tmp_path):
    with serving(data_dir=tmp_path) as service:
        (job := service.client.submit(box(LARGE, 0), idempotency_key="once")).result()
        next((tmp_path / PAYLOADS).iterdir()).unlink()
        assert_lost(job)
        job.delete()
        assert service.client.submit(box(LARGE, 0), idempotency_key="once").result().status == "optimal"


def test_without_its_header_a_database_loses_no_job(folder, ids, data):
    overwrite(folder / DATABASE, 0)
    before = contents(folder)
    assert (data("check")[0], contents(folder)) == (1, before)
    with serving(data_dir=folder) as service:
        assert service.client.job(ids["large"]).result().objective == pytest.approx(-LARGE)
        assert service.client.batch(ids["batch"]).info().finished == 3
    assert [path.read_bytes() for path in folder.glob(f"damaged/*/{DATABASE}")] == [before[folder / DATABASE]]


@pytest.mark.parametrize("has_ledger", [True, False])
def test_an_emptied_database_erases_no_payload_and_a_restored_one_finds_it(original, folder, ids, has_ledger):
    (folder / DATABASE).write_bytes(b"")
    if not has_ledger:
        (folder / "ledger.sqlite3").unlink()
    with serving(data_dir=folder) as service:
        assert [job.reason for job in service.client.jobs()] == ["DATA_LOSS"] * 2 * has_ledger
    shutil.copy(original[0] / DATABASE, folder)
    with serving(data_dir=folder) as service:
        assert service.client.job(ids["large"]).result().objective == pytest.approx(-LARGE)


def test_commits_that_a_lost_log_took_are_reported(folder, tmp_path):
    with serving(data_dir=folder) as service:
        (job := service.client.submit(box(3, 0))).result()
        killed = shutil.copytree(folder, tmp_path / "killed", ignore=shutil.ignore_patterns(f"{DATABASE}-*"))
    with serving(data_dir=killed) as service:
        assert_lost(service.client.job(job.id))


def test_damage_from_before_the_migration_is_found_where_sizes_show_it(tmp_path):
    old = shutil.copytree(FORMATS / "1", tmp_path / "old")
    for file in (old / PAYLOADS).iterdir():
        file.write_bytes(b"")
    overwrite(old / DATABASE, 0)
    with serving(data_dir=old, kept_seconds=1e10) as service:
        jobs = {info.name: service.client.job(info.id) for info in service.client.jobs()}
        assert_lost(jobs["in a file"])
        assert jobs["finished"].result().objective == pytest.approx(36)


def test_a_backup_of_a_busy_server_is_whole(folder, data, tmp_path):
    with serving(data_dir=folder) as service:
        is_done = threading.Event()

        def churn():
            for _ in range(1000):
                (job := service.client.submit(box(LARGE, 0))).result()
                job.delete()
                if is_done.is_set():
                    return

        (thread := threading.Thread(target=churn)).start()
        outcomes = [data("backup", tmp_path / f"backup {k}") for k in range(12)]
        is_done.set()
        thread.join()
    assert [status for status, _ in outcomes] == [0] * 12
    with serving(data_dir=tmp_path / "backup 11") as service:
        assert {service.client.job(job.id).result().status for job in service.client.jobs()} == {"optimal"}


def test_mistaken_paths_are_refused(folder, data, tmp_path):
    assert "exists" in data("backup", tmp_path)[1]
    assert "inside the data folder" in data("backup", folder / "copy")[1]
    assert data("check", "--repair", at=tmp_path / "absent")[0] == 2
    assert not (tmp_path / "absent").exists()


def test_salvage_reads_the_values_that_sqlite_does(tmp_path):
    values = [
        None,
        0,
        1,
        -1,
        255,
        2**23,
        -(2**40),
        2**63 - 1,
        0.5,
        "",
        "é",
        b"",
        *(bytes([n % 251]) * n for n in SIZES),
    ]
    with contextlib.closing(sqlite3.connect(tmp_path / "x")) as database, database:
        database.execute("CREATE TABLE t (key INTEGER PRIMARY KEY, a, b)")
        database.executemany(
            "INSERT INTO t VALUES (?, ?, ?)", [(2**61 + k, v, k) for k, v in enumerate(values)]
        )
    found = sorted(salvaged_records(tmp_path / "x", with_log=True))
    assert found == [[2**61 + k, value, k] for k, value in enumerate(values)]
