"""What both clients send and receive for batches."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from numbers import Integral
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.scenario import Scenario
from centralpath.model.start import HasPoint
from centralpath_client.calls import Upload, job_fields
from centralpath_proto.arrays import MESSAGE_BYTES, Received
from centralpath_proto.requests import encode_options, encode_request
from centralpath_proto.results import decode_result
from centralpath_proto.scenarios import encode_scenario
from centralpath_proto.v1 import batch_pb2
from centralpath_proto.v1 import service_pb2 as pb

# Scenarios in one call: few enough that the first are solved while the rest are sent.
SCENARIOS_AT_ONCE = 200
LARGEST_INDEX = 2**32 - 1

Items = Iterable[object] | Mapping[int, object]


@dataclass(frozen=True, kw_only=True)
class BatchInfo:
    """A batch at one moment, with the number of its items in each state."""

    id: str
    name: str
    created: datetime
    priority: int
    queued: int
    running: int
    finished: int
    failed: int


@dataclass(frozen=True, kw_only=True)
class BatchItem:
    """An item that has ended, with either a result or an error."""

    index: int  # its place in the batch
    name: str
    job_id: str
    result: Result | None = field(repr=False)
    error: str | None
    _sequence: int = field(default=0, repr=False)


def batch_info(batch: batch_pb2.Batch) -> BatchInfo:
    same = ("id", "name", "priority", "queued", "running", "finished", "failed")
    return BatchInfo(
        created=batch.create_time.ToDatetime(UTC), **{name: getattr(batch, name) for name in same}
    )


def needs_fetching(item: batch_pb2.BatchItem) -> bool:
    return not (item.HasField("result") or item.job.HasField("failure"))


def batch_item(item: batch_pb2.BatchItem, fetched: Result | None) -> BatchItem:
    job = item.job
    return BatchItem(
        index=job.batch_index,
        name=job.problem.name,
        job_id=job.id,
        result=decode_result(item.result, Received()) if item.HasField("result") else fetched,
        error=job.failure.message if job.HasField("failure") else None,
        _sequence=item.sequence,
    )


def watching(batch_id: str, after: BatchItem | None) -> pb.WatchBatchRequest:
    return pb.WatchBatchRequest(id=batch_id, after_sequence=after._sequence if after else 0)


def creation(
    base: object,
    start: HasPoint | None,
    name: str,
    priority: int,
    key: str | None,
    options: Mapping[str, Any],
) -> Upload[pb.CreateBatchRequest]:
    if not isinstance(name, str):
        raise InputError(f"name must be a string, not {name!r}")
    checked = Options.from_keywords(options)
    more: dict[str, Any] = job_fields(priority, key) | {"name": name.encode(errors="replace").decode()}
    if base is not None:
        return lambda: encode_request(base, checked, pb.CreateBatchRequest, start, **more)
    if start is not None:
        raise InputError("start is for a base problem, and none was given")
    return lambda: iter([pb.CreateBatchRequest(options=encode_options(checked), **more)])


def numbered(items: Items) -> Iterable[tuple[int, object]]:
    if not isinstance(items, Iterable) or isinstance(items, str):
        raise InputError(f"items must be a list of problems or scenarios, not {type(items).__name__}")
    if not isinstance(items, Mapping):
        return enumerate(items)
    for index in items:
        if not isinstance(index, Integral) or not 0 <= int(index) <= LARGEST_INDEX:
            raise InputError(
                f"an item's index must be a whole number from 0 to {LARGEST_INDEX}, not {index!r}"
            )
    return items.items()


def additions(
    batch_id: str, items: Iterable[tuple[int, object]]
) -> Iterator[pb.AddScenariosRequest | Upload[pb.SubmitJobRequest]]:
    """One for each call: a group of scenarios, or a whole problem."""
    group, nbytes = pb.AddScenariosRequest(id=batch_id), 0
    for index, item in items:
        if not isinstance(item, Scenario):
            yield _whole(batch_id, index, item)
            continue
        scenario = encode_scenario(index, item)
        nbytes += (size := scenario.ByteSize())
        if group.scenarios and (nbytes > MESSAGE_BYTES or len(group.scenarios) == SCENARIOS_AT_ONCE):
            yield group
            group, nbytes = pb.AddScenariosRequest(id=batch_id), size
        group.scenarios.append(scenario)
    if group.scenarios:
        yield group


def _whole(batch_id: str, index: int, problem: object) -> Upload[pb.SubmitJobRequest]:
    return lambda: encode_request(
        problem, Options(), pb.SubmitJobRequest, batch_id=batch_id, batch_index=index
    )
