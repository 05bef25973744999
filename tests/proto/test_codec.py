import math
import random

import numpy as np
import pytest
import scipy.sparse as sp
from google.protobuf import json_format
from google.protobuf.message import DecodeError

from centralpath import InputError, LinearProgram, QuadraticProgram, Result, Status
from centralpath.model.options import Options
from centralpath.model.result import Certificate, Residuals, Statistics, Violation, make_result
from centralpath_proto.arrays import MESSAGE_BYTES, ChunkBuffer
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.results import decode_result, encode_result
from centralpath_proto.v1.chunk_pb2 import Chunk
from centralpath_proto.v1.service_pb2 import SolveRequest

INF = math.inf


def over_the_wire(messages):
    for message in messages:
        assert message.ByteSize() < 2 * MESSAGE_BYTES
        yield type(message).FromString(message.SerializeToString())


def from_json(quadratic, **rest):
    return json_format.ParseDict({"problem": {"quadratic": quadratic}, **rest}, SolveRequest())


def named_program(n):
    rng = np.random.default_rng(0)
    return QuadraticProgram(
        rng.normal(size=n),
        sp.diags_array([rng.normal(size=n - 1), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n)),
        row_upper=rng.normal(size=n - 1),
        lower=-INF,
        upper=rng.normal(size=n),
        Q=-sp.eye_array(n),
        offset=-2.5,
        maximize=True,
        name="ünïcode",
        row_names=[f"row\0{i}ÿ" for i in range(n - 1)],
        column_names=[""] * n,
    )


@pytest.mark.parametrize(
    "problem",
    [
        LinearProgram(),
        LinearProgram([1, 2]),
        LinearProgram(A=np.zeros((2, 0)), row_upper=[1, 2]),
        named_program(3),
        named_program(150_000),
    ],
    ids=repr,
)
def test_a_problem_and_its_options_arrive_unchanged(problem):
    options = Options(tolerance=1e-5, time_limit=0, iteration_limit=np.int64(0), presolve=False, kkt="normal")
    copy, copied_options, _ = decode_request(over_the_wire(encode_request(problem, options, SolveRequest)))
    assert (type(copy), copied_options) == (type(problem), options)
    for field, value in vars(problem).items():
        if sp.issparse(value):
            assert (getattr(copy, field) != value).nnz == 0
        elif isinstance(value, np.ndarray):
            np.testing.assert_array_equal(getattr(copy, field), value, strict=True)
        else:
            assert getattr(copy, field) == value


@pytest.mark.parametrize(
    "matrix",
    [
        {"indptr": [0, 2, 3], "indices": [1, 0, 1], "data": [5, 4, 6]},
        {"rows": [1, 0, 0, 1], "indices": [1, 0, 1, 1], "data": [2, 4, 5, 4]},
        {"dense": [4, 5, 0, 6]},
    ],
)
def test_json_takes_each_form_of_matrix_and_each_spelling_of_infinity(matrix):
    request = from_json({"c": [1, 1], "a": matrix, "row_upper": [1e20, 7], "upper": ["Infinity", 3]})
    problem, options, _ = decode_request([request])
    assert problem.A.toarray().tolist() == [[4, 5], [0, 6]]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-INF, -INF], [INF, 7])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 0], [INF, 3])
    assert options == Options()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"a": {"indptr": [0, 2, 1, 2], "indices": [0, 1], "data": [1, 1]}}, "A.indptr decreases"),
        ({"a": {"indptr": [0, 1], "indices": [2], "data": [1]}}, r"A.indices\[0\] = 2 is out of range"),
        ({"a": {"rows": [1], "indices": [0], "data": [1]}, "row_upper": [1]}, r"A.rows\[0\] = 1"),
        ({"a": {"rows": [0], "indices": [-1], "data": [1]}, "row_upper": [1]}, r"A.indices\[0\] = -1"),
        ({"a": {"data": [1, 1]}}, "must have one length"),
        ({"a": {"dense": [1, 1, 1]}}, "not whole rows of 2"),
        ({"a": {"dense": [1, 1], "data": [1]}}, "together with a sparse form"),
        ({"a": {"indptr": [0, 0], "rows": [0]}}, "both indptr and rows"),
        ({"a": {"dense": [1, "NaN"]}}, r"A\[0, 1\] is NaN"),
        ({"row_upper": [1]}, "row_upper has length 1, but 0"),
        ({"lower": [0]}, "lower has length 1, but 2"),
        ({"q": {"dense": [1, 1, 0, 1]}}, "Q is not symmetric"),
        ({"column_names": ["x"]}, "column_names has length 1"),
    ],
)
def test_a_bad_problem_is_refused_by_field(fields, message):
    with pytest.raises(InputError, match=message):
        decode_request([from_json({"c": [1, 1], **fields})])


@pytest.mark.parametrize(
    ("field", "data", "declared", "message"),
    [
        ("upper", bytes(8), 16, "chunk_bytes is 16, but the chunks hold 8"),
        ("upper", bytes(7), 7, "not a multiple of 8"),
        ("uper", bytes(8), 8, "'problem.quadratic.uper', which is not an array"),
        ("c", bytes(8), 8, "both in place and in chunks"),
        ("column_names", b"x", 1, "must end each string"),
        ("column_names", b"\xc3\xff", 2, "not valid UTF-8"),
    ],
)
def test_bad_chunks_are_refused(field, data, declared, message):
    later = SolveRequest(chunks=[Chunk(field=f"problem.quadratic.{field}", data=data)])
    with pytest.raises(InputError, match=message):
        decode_request([from_json({"c": [1]}, chunk_bytes=declared), later])


def test_a_start_may_leave_out_its_multipliers_but_must_fit():
    *_, start = decode_request([from_json({"c": [1, 1]}, start={"x": [3, 4]})])
    assert (start.x.tolist(), start.y.tolist(), start.z.tolist()) == ([3, 4], [], [0, 0])
    with pytest.raises(InputError, match=r"start\.x has length 1"):
        decode_request([from_json({"c": [1, 1]}, start={"x": [3]})])


def test_a_call_must_have_one_problem_and_known_options():
    first = from_json({"c": [1]})
    with pytest.raises(InputError, match="must have a problem"):
        decode_request([])
    with pytest.raises(InputError, match="only the first message"):
        decode_request([first, first])
    first.options.MergeFromString(b"\xf8\x07\x01")
    with pytest.raises(InputError, match="field number 127"):
        decode_request([first])


def test_damaged_requests_give_only_input_errors():
    (request,) = encode_request(named_program(4), Options(threads=1), SolveRequest)
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        raw = bytearray(request.SerializeToString())
        raw[rng.randrange(len(raw))] = rng.randrange(256)
        try:
            decode_request([SolveRequest.FromString(bytes(raw))])
        except InputError:
            refused += 1
        except DecodeError:
            pass
    assert refused > 300


@pytest.mark.parametrize("n", [3, 200_000])
@pytest.mark.parametrize("proof", ["none", "farkas", "ray"])
def test_a_result_arrives_unchanged(n, proof):
    odd = np.resize([math.nan, -INF, 1e-310], n)
    table = {
        "v": odd,
        "id": np.arange(n) - 2**40,
        "on": odd < 0,
        "name": np.resize(["é", ""], n),
        "no": odd[:0],
    }
    certificates = {"none": None, "farkas": Certificate(y=odd[:0], z=odd), "ray": Certificate(ray=odd)}
    result = Result(
        status=Status.UNBOUNDED,
        objective=-INF,
        x=odd,
        y=odd[:0],
        z=odd[::-1],
        iterations=7,
        residuals=Residuals(1.0, INF),
        certificate=certificates[proof],
        method="m",
        local=True,
        message="why",
        statistics=Statistics(
            "s", "o", "k", 2, 3, 2**40, 5.0, {"z": 1.0, "a": 2.0, "total": 3.0}, ("f", "g")
        ),
        warnings=("first", "second"),
        violation=Violation(2e-7, 5, "é"),
        tables={"a.b": table, "empty": {}},
    )
    *parts, last = over_the_wire(encode_result(result))
    assert bool(parts) == (n > 3)
    received = ChunkBuffer()
    for part in parts:
        received.add(part.chunks)
    copy = decode_result(last.result, received)

    def plain(result):
        nested = {name: repr(getattr(result, name)) for name in ("residuals", "statistics")}
        return vars(result) | nested | {"certificate": result.certificate and vars(result.certificate)}

    np.testing.assert_equal(plain(copy), plain(result))
    assert [column.dtype for column in copy.tables["a.b"].values()] == [c.dtype for c in table.values()]
    assert copy.x.flags.writeable


@pytest.mark.parametrize(
    "violation", [Violation(), Violation(0.0), Violation(1e-9, 0, "first"), Violation(INF, None, "bus 3")]
)
def test_a_violation_arrives_unchanged(violation):
    (part,) = over_the_wire(encode_result(make_result(Status.INACCURATE, 1, 1, violation=violation)))
    assert repr(decode_result(part.result, ChunkBuffer()).violation) == repr(violation)
    assert part.result.HasField("violation") != math.isnan(violation.amount)


@pytest.mark.parametrize(("value", "sent"), [(1e-6, False), (1e-9, True), (INF, True)])
def test_the_feasibility_tolerance_is_sent_unless_it_is_the_default(value, sent):
    options = Options(feasibility_tolerance=value)
    (request,) = over_the_wire(encode_request(LinearProgram([1]), options, SolveRequest))
    assert (bool(request.options.ByteSize()), decode_request([request])[1]) == (sent, options)
