"""The data classes for batches, and the requests that create and fill a batch."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from numbers import Integral
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.scenario import Scenario
from centralpath.model.start import HasPoint
from centralpath_client.calls import Upload, job_fields, upload
from centralpath_proto.arrays import MESSAGE_BYTES, ChunkBuffer
from centralpath_proto.requests import encode_options
from centralpath_proto.results import decode_result
from centralpath_proto.scenarios import encode_scenario
from centralpath_proto.v1 import batch_pb2
from centralpath_proto.v1 import service_pb2 as pb

# Few enough that the server solves the first scenarios while the rest are being sent.
SCENARIOS_PER_CALL = 200
# How long to wait before retrying when the server's queue is full.
QUEUE_RETRY_SECONDS = 0.1
MAX_ITEM_INDEX = 2**32 - 1

Items = Iterable[object] | Mapping[int, object]


@dataclass(frozen=True, kw_only=True)
class BatchInfo:
    """A snapshot of a batch, returned by `Batch.info` and `Client.batches`.

    Attributes:
        id: The batch's id.
        name: Its label.
        created: When the server accepted it, in UTC.
        priority: The priority of its items.
        queued: The number of items waiting for a worker.
        running: The number being solved.
        finished: The number that have a result, of any status.
        failed: The number that ended without a result.
        expired: The number whose results the server no longer has.
        owner: The caller who created it. It is empty on a server without authentication.

    Example:
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     info = client.submit_batch([], name="empty").info()
        >>> info.name, info.queued, info.finished
        ('empty', 0, 0)
    """

    id: str
    name: str
    created: datetime
    priority: int
    queued: int
    running: int
    finished: int
    failed: int
    expired: int = 0
    owner: str = ""


@dataclass(frozen=True, kw_only=True)
class BatchItem:
    """An item of a batch that has ended, yielded by `Batch.results`.

    Attributes:
        index: Its index in the batch.
        name: The name of its problem or scenario.
        job_id: The id of its job, for `Client.job`.
        result: Its result, or None if it failed.
        error: Why it failed, or None if it has a result.
        reason: The server's name for that cause, such as `"EXPIRED"`, or else an empty string.

    Example:
        >>> from centralpath import Scenario, read
        >>> from centralpath_client import Client
        >>> with Client(address) as client:
        ...     batch = client.submit_batch([Scenario("typo", c={"dors": 4})], read("examples/workshop.lp"))
        ...     (item,) = batch.results()
        >>> item.index, item.name, item.result, "dors" in item.error
        (0, 'typo', None, True)
    """

    index: int
    name: str
    job_id: str
    result: Result | None = field(repr=False)
    error: str | None
    reason: str = ""
    _sequence: int = field(default=0, repr=False)


def batch_info(batch: batch_pb2.Batch) -> BatchInfo:
    copied = {each.name: getattr(batch, each.name) for each in fields(BatchInfo) if each.name != "created"}
    return BatchInfo(created=batch.create_time.ToDatetime(UTC), **copied)


def needs_fetching(item: batch_pb2.BatchItem) -> bool:
    """Whether the item has a result that was not sent with it, because it is large or has no point."""
    return not (item.HasField("result") or item.job.HasField("failure"))


def batch_item(item: batch_pb2.BatchItem, fetched: Result | None) -> BatchItem:
    job = item.job
    return BatchItem(
        index=job.batch_index,
        name=job.problem.name,
        job_id=job.id,
        result=decode_result(item.result, ChunkBuffer()) if item.HasField("result") else fetched,
        error=job.failure.message if job.HasField("failure") else None,
        reason=job.failure.reason,
        _sequence=item.sequence,
    )


def create_batch_upload(
    base: object, start: HasPoint | None, name: str, priority: int, key: str | None, options: dict[str, Any]
) -> Upload[pb.CreateBatchRequest]:
    """Validate the arguments of `submit_batch`, and prepare the messages of its `CreateBatch` call."""
    if not isinstance(name, str):
        raise InputError(f"name must be a string, not {name!r}")
    checked = Options.from_keywords(options)
    more: dict[str, Any] = job_fields(priority, key) | {"name": name.encode(errors="replace").decode()}
    if base is not None:
        return upload(pb.CreateBatchRequest, base, checked, start, **more)
    if start is not None:
        raise InputError("start applies to the base problem, but no base was given")
    return lambda: iter([pb.CreateBatchRequest(options=encode_options(checked), **more)])


def index_items(items: Items) -> Iterable[tuple[int, object]]:
    """Validate the items, and pair each with its index."""
    if not isinstance(items, Iterable) or isinstance(items, str):
        raise InputError(f"items must be a list of problems or scenarios, not {type(items).__name__}")
    if not isinstance(items, Mapping):
        return enumerate(items)
    for index in items:
        if not isinstance(index, Integral) or not 0 <= int(index) <= MAX_ITEM_INDEX:
            allowed = f"a whole number from 0 to {MAX_ITEM_INDEX}"
            raise InputError(f"an item's index must be {allowed}, not {index!r}")
    return items.items()


def add_requests(
    batch_id: str, items: Iterable[tuple[int, object]]
) -> Iterator[pb.AddScenariosRequest | Upload[pb.SubmitJobRequest]]:
    """Yield the request of each call that adds items: a group of scenarios, or one whole problem."""
    group, nbytes = pb.AddScenariosRequest(id=batch_id), 0
    for index, item in items:
        if not isinstance(item, Scenario):
            yield upload(pb.SubmitJobRequest, item, Options(), batch_id=batch_id, batch_index=index)
            continue
        scenario = encode_scenario(index, item)
        nbytes += (size := scenario.ByteSize())
        if group.scenarios and (nbytes > MESSAGE_BYTES or len(group.scenarios) == SCENARIOS_PER_CALL):
            yield group
            group, nbytes = pb.AddScenariosRequest(id=batch_id), size
        group.scenarios.append(scenario)
    if group.scenarios:
        yield group


def halves(group: pb.AddScenariosRequest) -> list[pb.AddScenariosRequest]:
    middle = len(group.scenarios) // 2
    parts = group.scenarios[:middle], group.scenarios[middle:]
    return [pb.AddScenariosRequest(id=group.id, scenarios=part) for part in parts]
