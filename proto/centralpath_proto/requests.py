"""A problem, its options and its start, to and from the messages of a `Solve` or `SubmitJob` call.

To add a kind of problem: add a case to `Problem.kind`, write a module that meets `Kind`, and list it in
`KINDS` under the case's name.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any, Protocol, TypeVar

from google.protobuf.unknown_fields import UnknownFieldSet

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.start import HasPoint, Start, checked_start
from centralpath.model.study import Previous, Study, checked_previous
from centralpath_proto import nonlinear, quadratic
from centralpath_proto.arrays import Reader, Received, Writer
from centralpath_proto.starts import read_start, write_start
from centralpath_proto.studies import (
    classification,
    data_network,
    power_flow,
    production,
    regression,
    road_network,
    sizing,
)
from centralpath_proto.v1 import options_pb2
from centralpath_proto.v1.problem_pb2 import ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SolveRequest, SubmitJobRequest

# Enough to recognise a job by, and a page of jobs stays far below the limit on a message.
SUMMARY_NAME_LENGTH = 200
# Few enough levels for a scheduler to look through at each turn.
MAX_PRIORITY = 100

Request = TypeVar("Request", SolveRequest, SubmitJobRequest, CreateBatchRequest)


class Kind(Protocol):
    """The codec of one kind of problem. `message` is that kind's own message."""

    @property
    def MODEL(self) -> type:
        """The model's class. Its instances have a `name`."""

    def write(self, problem: Any, message: Any, writer: Writer) -> None: ...

    def read(self, message: Any, reader: Reader, name: str) -> Any:
        """The checked problem. Whatever was sent, the only error is `InputError`."""

    def shape(self, problem: Any) -> tuple[int, int]:
        """The lengths of a result's `y` and `x`."""


KINDS: dict[str, Kind] = {
    "quadratic": quadratic,
    "nonlinear": nonlinear,
    "power_flow": power_flow,
    "road_network": road_network,
    "data_network": data_network,
    "production": production,
    "regression": regression,
    "classification": classification,
    "sizing": sizing,
}


def encode_request(
    problem: Any, options: Options, request_type: type[Request], start: HasPoint | None = None, **more: Any
) -> Iterator[Request]:
    """The messages of a call. Errors are raised here and now, since gRPC hides those of an iterator.

    `more` sets other fields of the first message.
    """
    case = _case_of(problem)
    first = request_type(options=encode_options(options), **more)
    first.problem.name = problem.name.encode(errors="replace").decode()
    writer = Writer(first)
    KINDS[case].write(problem, getattr(first.problem, case), writer.at("problem").at(case))
    if start is not None:
        write_start(_checked(start, problem), first.start, writer.at("start"))
    first.chunk_bytes = writer.nbytes

    def messages() -> Iterator[Request]:
        batches = writer.chunks()
        first.chunks.extend(next(batches))
        yield first
        for batch in batches:
            yield request_type(chunks=batch)

    return messages()


def decode_request(messages: Iterable[SolveRequest]) -> tuple[Any, Options, Start | Previous | None]:
    """The checked problem, options and start of a whole call."""
    stream = iter(messages)
    first = next(stream, SolveRequest())
    if (case := first.problem.WhichOneof("kind")) is None:
        raise InputError(f"the first message must have a problem of one of these kinds: {', '.join(KINDS)}")
    options = decode_options(first.options)
    received = Received()
    received.add(first.chunks)
    for message in stream:
        if any(field.name != "chunks" for field, _ in message.ListFields()):
            raise InputError("only the first message may have problem, options, start or chunk_bytes")
        received.add(message.chunks)
    if received.nbytes != first.chunk_bytes:
        raise InputError(f"chunk_bytes is {first.chunk_bytes}, but the chunks hold {received.nbytes} bytes")
    reader = Reader(first, received).at("problem").at(case)
    problem = KINDS[case].read(getattr(first.problem, case), reader, first.problem.name)
    start = None
    if first.HasField("start"):
        start = _checked(read_start(first.start, Reader(first, received).at("start")), problem)
    if received.fields:
        raise InputError(f"a chunk names {next(iter(received.fields))!r}, which is no array of this request")
    return problem, options, start


def summarise(problem: Any) -> ProblemSummary:
    case = _case_of(problem)
    rows, columns = KINDS[case].shape(problem)
    return ProblemSummary(name=problem.name[:SUMMARY_NAME_LENGTH], kind=case, rows=rows, columns=columns)


def _checked(start: HasPoint, problem: object) -> Start | Previous:
    if isinstance(problem, Study):
        return checked_previous(start, problem)
    return checked_start(start, *KINDS[_case_of(problem)].shape(problem))


def _case_of(problem: object) -> str:
    for case, kind in KINDS.items():
        if isinstance(problem, kind.MODEL):
            return case
    known = " or a ".join(kind.MODEL.__name__ for kind in KINDS.values())
    raise InputError(f"problem must be a {known} to be sent to a server, not {type(problem).__name__}")


def encode_options(options: Options) -> options_pb2.Options:
    """Only what differs from the defaults is sent, so that an older server can serve a newer client."""
    message = options_pb2.Options()
    for field in fields(options):
        value = getattr(options, field.name)
        if value is not None and value != field.default:
            if field.name not in message.DESCRIPTOR.fields_by_name:
                raise InputError(f"the option {field.name} cannot be sent to a server")
            setattr(message, field.name, value)
    return message


def decode_options(message: options_pb2.Options) -> Options:
    if len(unknown := UnknownFieldSet(message)):
        raise InputError(f"options has field number {unknown[0].field_number}, which this server lacks")
    return Options.from_keywords({field.name: value for field, value in message.ListFields()})
