"""Every accepted item is accounted for, and batches that are done with are in nobody's way."""

import csv
import io

import pytest

from benchmarks.stored_jobs import box
from centralpath import Scenario
from centralpath_cli.main import main
from centralpath_client import ServiceError
from centralpath_proto.v1 import service_pb2 as pb
from centralpath_proto.v1.batch_pb2 import Scenario as ScenarioMessage
from tests.server.harness import serving, wait_until


def scenarios(count):
    return [Scenario(f"case {k}", offset=k) for k in range(count)]


def test_expired_items_are_reported_and_can_be_solved_again(capsys):
    with serving(kept_jobs=10) as service:
        batch = service.client.submit_batch(scenarios(30), box(2, 0))
        wait_until(lambda: (info := batch.info()).queued + info.running == 0)
        assert (batch.info().finished, batch.info().failed, batch.info().expired) == (10, 0, 20)
        assert main(["jobs", "fetch", batch.id, "--server", service.address]) == 1
        rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
        assert [(row["name"], row["status"]) for row in rows] == [
            (f"case {k}", "expired" if k < 20 else "optimal") for k in range(30)
        ]
        batch.add(scenarios(1))
        items = list(batch.results())
        assert sorted(item.index for item in items) == list(range(30))
        assert (items[-1].index, items[-1].result.objective) == (0, pytest.approx(-2))


@pytest.mark.parametrize("limits", [{"pending_bytes": 1_200_000}, {"kept_batches": 2}])
def test_only_batches_that_were_not_collected_block_new_ones(limits):
    with serving(**limits) as service:
        client, base = service.client, box(20_000, 0)
        for _ in range(4):
            assert len(list(client.submit_batch(scenarios(1), base).results())) == 1
        assert len(client.batches()) == limits.get("kept_batches", 4)
        waiting = [client.submit_batch(scenarios(1), base) for _ in range(2)]
        with pytest.raises(ServiceError, match="fetch a batch's results") as caught:
            client.submit_batch([], base)
        assert caught.value.reason == "TOO_MANY_BATCHES"
        assert [next(batch.results()).result.status for batch in waiting] == ["optimal"] * 2


def test_a_batch_larger_than_the_queue_is_solved_and_one_call_is_not_told_to_try_later():
    with serving(pending_jobs=3) as service:
        batch = service.client.submit_batch(scenarios(11), box(2, 0))
        assert sorted(round(item.result.objective) for item in batch.results()) == list(range(-2, 9))
        request = pb.AddScenariosRequest(
            id=batch.id, scenarios=[ScenarioMessage(index=20 + k) for k in range(4)]
        )
        with pytest.raises(Exception, match="add fewer") as caught:
            service.client._calls.stub.AddScenarios(request)
        assert dict(caught.value.trailing_metadata()) == {"centralpath-reason": "TOO_LARGE"}
