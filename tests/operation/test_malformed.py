"""Seeded fuzzing of every file reader and every kind of request. Only clear errors are allowed."""

import gzip
import random
import re
import tracemalloc

import numpy as np
import pytest
from google.protobuf.message import DecodeError

import centralpath
from centralpath import InputError, studies
from centralpath.api.read import READERS
from centralpath.model.options import Options
from centralpath_proto.requests import KINDS, decode_request, encode_request
from centralpath_proto.v1.service_pb2 import SolveRequest
from tests.formats import lp_samples, nl_samples
from tests.server.harness import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")  # readers warn of what they skip

ROUNDS = 200
# A size that would show in memory use if a reader trusted it, but that is small enough to be harmless.
LARGE = 20_000_000
WORDS = [b"", b"-1", b"0", b"1.5", b"%d" % LARGE, b"9" * 30, b"1e400", b"nan", b"x", b'"', b"\xff\x00", b"\n"]


def example(*names):
    return {name: (ROOT / "examples/studies" / name).read_text() for name in names}


MPS = (
    "NAME a\nROWS\n N cost\n G need\n E mix\nCOLUMNS\n x cost 2 need 1\n y need 1 mix 1\nRHS\n rhs need 3\n"
    "RANGES\n r need 2\nBOUNDS\n UP b x 4\n"
)
ROADS = {
    "a_net.tntp": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 3\n"
    "<END OF METADATA>\n1 2 10 1 5 0.15 4 0 0 1 ;\n1 3 10 1 2 0.15 4 0 0 1 ;\n3 2 10 1 2 0.15 4 0 0 1 ;\n",
    "a_trips.tntp": "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 12\n<END OF METADATA>\nOrigin 1\n2 : 12;\n",
}
LINKS = {
    "links.csv": "tail,head,capacity,delay\na,b,10,1\na,c,10,1\nc,b,10,1\n",
    "demands.csv": "origin,destination,demand\na,b,12\n",
    "paths.csv": "nodes\na>b\na>c>b\n",
}
# The files of each sample, and how to read them.
SAMPLES = {
    ".mps": ({"a.mps": MPS + "ENDATA\n"}, centralpath.read),
    ".qps": ({"a.qps": MPS + "QUADOBJ\n x x 2\n x y 1\n y y 2\nENDATA\n"}, centralpath.read),
    ".lp": ({"a.lp": lp_samples.SAMPLE}, centralpath.read),
    ".nl": ({"a.nl": nl_samples.SAMPLE}, centralpath.read),
    ".m": (example("valley.m"), centralpath.read),
    ".tntp": (ROADS, lambda net, trips: centralpath.read(net, trips=trips)),
    "read_power_flow": (example("valley.m"), studies.read_power_flow),
    "read_data_network": (LINKS, lambda a, b, c: studies.read_data_network(a, demands=b, paths=c)),
    "read_production": (example("machines.csv"), lambda a: studies.read_production(a, demand=170)),
    "read_regression": (example("deliveries.csv"), lambda a: studies.read_regression(a, target="minutes")),
    "read_classification": (example("welds.csv"), lambda a: studies.read_classification(a, label="quality")),
    "read_sizing": (
        example("wires.csv", "bottlenecks.csv"),
        lambda a, b: studies.read_sizing(a, bottlenecks=b),
    ),
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


def damaged_file(content, rng):
    words, lines = re.split(rb"([\s,;]+)", content), content.splitlines(keepends=True)
    match rng.randrange(8):
        case 0:
            return content[: rng.randrange(len(content))]
        case 1:
            return gzip.compress(content, mtime=0)[: -rng.randrange(1, 20)]
        case 2:
            lines[rng.randrange(len(lines))] = rng.choice([b"", *lines])
            return b"".join(lines)
    words[rng.randrange(len(words))] = rng.choice([*WORDS, rng.choice(words)])
    return b"".join(words)


def numbers_in(message):
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.message_type is None:
            if not field.is_repeated and type(value) in (int, float):
                yield message, field.name
        elif field.is_repeated or message.HasField(field.name):
            for inner in value if field.is_repeated else [value]:
                yield from numbers_in(inner)


def damaged_request(valid, rng):
    """Usually well-formed protobuf with invalid contents, which exercises more code than random bytes do."""
    request = SolveRequest.FromString(valid)
    chunk, numbers = rng.choice(request.chunks), list(numbers_in(request.problem))
    match rng.randrange(6):
        case 0:
            at = rng.randrange(len(valid))
            return SolveRequest.FromString(valid[:at] + rng.randbytes(1) + valid[at + 1 :])
        case 1 if numbers:
            setattr(*rng.choice(numbers), rng.choice([0, 1, 7, LARGE]))
        case 2:
            chunk.data = rng.choice([b"", chunk.data[8:], chunk.data * 2, rng.choice(request.chunks).data])
        case _:
            odd = rng.choice(
                [np.int32(-1), np.int32(LARGE), np.int64(LARGE), *np.array([np.nan, -np.inf, 1e308])]
            )
            at = rng.randrange(0, len(chunk.data), odd.nbytes)
            chunk.data = chunk.data[:at] + odd.tobytes() + chunk.data[at + odd.nbytes :]
    request.chunk_bytes = sum(len(chunk.data) for chunk in request.chunks)
    return request


@pytest.fixture(autouse=True)
def _little_memory():
    """A short input must not claim much memory, whatever sizes it states."""
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < LARGE


@pytest.fixture(scope="module")
def requests(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    problems = (read(*written(folder, files)) for files, read in SAMPLES.values())
    messages = (next(encode_request(problem, Options(), SolveRequest)) for problem in problems)
    return {message.problem.WhichOneof("kind"): message.SerializeToString() for message in messages}


@pytest.mark.parametrize(
    "reader", [*READERS, ".tntp", *(n for n in studies.__all__ if n.startswith("read_"))]
)
@pytest.mark.usefixtures("requests")
def test_a_damaged_file_is_read_or_refused_by_name(reader, tmp_path):
    (files, read), rng, errors = SAMPLES[reader], random.Random(0), []
    for _ in range(ROUNDS):
        paths = written(tmp_path, files)
        victim = rng.choice(paths)
        victim.write_bytes(damaged_file(victim.read_bytes(), rng))
        try:
            read(*paths)
        except InputError as error:
            errors.append(str(error))
    assert len(errors) > ROUNDS / 5
    places = (*files, "labels")  # an error about that whole column names the field instead of the file
    assert [error for error in errors if not any(place in error for place in places)] == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_request_is_decoded_or_refused(kind, requests):
    rng, refused = random.Random(0), 0
    for _ in range(ROUNDS):
        try:
            decode_request([damaged_request(requests[kind], rng)])
        except (InputError, DecodeError):
            refused += 1
    assert refused > ROUNDS / 5
