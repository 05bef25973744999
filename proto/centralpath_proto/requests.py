"""Converts a problem, its options and its start to and from the messages of a `Solve` or `SubmitJob` call.

A new problem class needs a field in `Problem.kind`, and a `ProblemCodec` in `KINDS` under that field's name.
A case study needs only the field.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any, Protocol, TypeVar

from google.protobuf.unknown_fields import UnknownFieldSet

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.start import HasPoint, Start, checked_start
from centralpath.model.study import Study, StudyStart, checked_study_start
from centralpath.studies.registry import STUDY_KINDS
from centralpath_proto import nonlinear, quadratic
from centralpath_proto.arrays import ChunkBuffer, Reader, Writer
from centralpath_proto.starts import read_start, write_start
from centralpath_proto.studies import StudyCodec
from centralpath_proto.v1 import options_pb2
from centralpath_proto.v1.problem_pb2 import Problem, ProblemSummary
from centralpath_proto.v1.service_pb2 import CreateBatchRequest, SolveRequest, SubmitJobRequest

# Long enough to identify a job, and short enough to keep a page of jobs far below the message size limit.
SUMMARY_NAME_LENGTH = 200
# The scheduler scans the priority levels for each job that it starts, so there must be few of them.
MAX_PRIORITY = 100

Request = TypeVar("Request", SolveRequest, SubmitJobRequest, CreateBatchRequest)


class ProblemCodec(Protocol):
    """The codec of one kind of problem. `message` is the protobuf message of that kind."""

    @property
    def MODEL(self) -> type:
        """The problem class. Its instances have a `name`."""

    def write(self, problem: Any, message: Any, writer: Writer) -> None: ...

    def read(self, message: Any, reader: Reader, name: str) -> Any:
        """Return the validated problem. Malformed input must raise `InputError` and nothing else."""

    def shape(self, problem: Any) -> tuple[int, int]:
        """Return the numbers of constraints and variables."""


KINDS: dict[str, ProblemCodec] = {"quadratic": quadratic, "nonlinear": nonlinear}
KINDS |= {name: StudyCodec(kind) for name, kind in STUDY_KINDS.items() if hasattr(Problem(), name)}


def encode_request(
    problem: Any, options: Options, request_type: type[Request], start: HasPoint | None = None, **extra: Any
) -> Iterator[Request]:
    """Return the messages of a call. `extra` sets other fields of the first message.

    Errors are raised by this function and not by the iterator, because gRPC hides exceptions from a request
    iterator.
    """
    kind = _kind_of(problem)
    first = request_type(options=encode_options(options), **extra)
    first.problem.name = problem.name.encode(errors="replace").decode()
    writer = Writer(first)
    KINDS[kind].write(problem, getattr(first.problem, kind), writer.at("problem").at(kind))
    if start is not None:
        write_start(_checked_start(start, problem), first.start, writer.at("start"))
    first.chunk_bytes = writer.nbytes

    def messages() -> Iterator[Request]:
        batches = writer.chunks()
        first.chunks.extend(next(batches))
        yield first
        for batch in batches:
            yield request_type(chunks=batch)

    return messages()


def decode_request(messages: Iterable[SolveRequest]) -> tuple[Any, Options, Start | StudyStart | None]:
    """Return the validated problem, options and start from all the messages of a call."""
    stream = iter(messages)
    first = next(stream, SolveRequest())
    if (kind := first.problem.WhichOneof("kind")) is None:
        raise InputError(f"the first message must have a problem of one of these kinds: {', '.join(KINDS)}")
    options = decode_options(first.options)
    received = ChunkBuffer()
    received.add(first.chunks)
    for message in stream:
        if any(field.name != "chunks" for field, _ in message.ListFields()):
            raise InputError("only the first message may have problem, options, start or chunk_bytes")
        received.add(message.chunks)
    if received.nbytes != first.chunk_bytes:
        raise InputError(f"chunk_bytes is {first.chunk_bytes}, but the chunks hold {received.nbytes} bytes")
    reader = Reader(first, received).at("problem").at(kind)
    problem = KINDS[kind].read(getattr(first.problem, kind), reader, first.problem.name)
    start = None
    if first.HasField("start"):
        start = _checked_start(read_start(first.start, Reader(first, received).at("start")), problem)
    if unread := list(received.fields):
        raise InputError(f"a chunk names {unread[0]!r}, which is not an array of this request")
    return problem, options, start


def summarize(problem: Any) -> ProblemSummary:
    """Return the name, kind and size of a problem, for job listings."""
    kind = _kind_of(problem)
    rows, columns = KINDS[kind].shape(problem)
    return ProblemSummary(name=problem.name[:SUMMARY_NAME_LENGTH], kind=kind, rows=rows, columns=columns)


def _checked_start(start: HasPoint, problem: object) -> Start | StudyStart:
    if isinstance(problem, Study):
        return checked_study_start(start, problem)
    return checked_start(start, *KINDS[_kind_of(problem)].shape(problem))


def _kind_of(problem: object) -> str:
    for kind, codec in KINDS.items():
        if isinstance(problem, codec.MODEL):
            return kind
    known = " or a ".join(codec.MODEL.__name__ for codec in KINDS.values())
    raise InputError(f"problem must be a {known} to be sent to a server, not {type(problem).__name__}")


def encode_options(options: Options) -> options_pb2.Options:
    """Encode only the non-default options, so that an older server can serve a newer client."""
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
