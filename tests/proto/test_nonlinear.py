import copy
import json
import random
import re
from dataclasses import replace

import numpy as np
import pytest
from google.protobuf import json_format

from centralpath import Callbacks, InputError, Model, NonlinearProgram
from centralpath.derivatives import evaluator_for
from centralpath.generators import optimal_control
from centralpath.model.graph import ExpressionGraph, Nodes
from centralpath.model.operations import Op
from centralpath.model.options import Options
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.v1.nonlinear_pb2 import Operation
from centralpath_proto.v1.service_pb2 import SolveRequest
from tests.derivatives import dense
from tests.derivatives.random_models import random_model
from tests.proto.test_codec import over_the_wire
from tests.server.harness import ROOT

TRIALS = 2000


def documented_example():
    lines = (ROOT / "proto/centralpath/v1/nonlinear.proto").read_text().replace("//", "")
    return json.loads(re.search(r'\{"nodes".*?"start": .*?\}', lines, re.DOTALL)[0])


def request_of(nonlinear):
    return json_format.ParseDict({"problem": {"nonlinear": nonlinear}}, SolveRequest())


def decoded(**changes):
    return decode_request([request_of(documented_example() | changes)])[0]


def node(operation, *operands, **arrays):
    return {"operation": f"OPERATION_{operation}", "operands": list(operands), **arrays}


def with_node(*added):
    return {"nodes": [*documented_example()["nodes"], *added]}


def named_model():
    model = Model("named")
    x = model.variables(2, upper=3, start=[1, 2], name="x")
    model.constrain(x @ x >= 1, name="ring")
    model.maximize(x[0])
    return model.problem()


def scaled_model():
    problem = optimal_control(30_000)
    return replace(problem, variable_scale=np.arange(len(problem.start)), row_scale=1e-3, objective_scale=1e5)


def test_the_operations_have_the_same_numbers_on_the_wire():
    assert dict(Operation.items()) == {"OPERATION_UNSPECIFIED": 0} | {f"OPERATION_{op.name}": op for op in Op}


@pytest.mark.parametrize("make", [named_model, Model().problem, scaled_model])
def test_a_problem_survives_the_wire(make):
    problem = make()
    received, *_ = decode_request(over_the_wire(encode_request(problem, Options(), SolveRequest)))
    for sent, got in ((problem, received), (problem.functions, received.functions)):
        for field in vars(sent).keys() - {"functions"}:
            np.testing.assert_equal(getattr(got, field), getattr(sent, field))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [1, 1 + np.e]),
        ({"objective": None}, [1, 0]),
        ({"rows": [], "row_lower": []}, [1 + np.e]),
        ({"rows": [3, 1], "row_lower": [], "row_upper": [0, 0, 0], "objective": None}, [1, 1, np.e, 0]),
        (with_node(node("MATRIX", 0, indices=[0, 2, 1, 1], numbers=[2, 3])) | {"objective": 4}, [1, 5]),
    ],
)
def test_problems_written_by_hand(changes, expected):
    np.testing.assert_allclose(dense.values(evaluator_for(decoded(**changes)), np.array([0.0, 1])), expected)


INVALID_GRAPHS = {
    "nodes[4] has the unknown operation 0": with_node({}),
    "nodes[4] has the unknown operation 99": with_node({"operation": 99}),
    "nodes[4] (exp) has the operand 4, which is not an earlier node": with_node(node("EXP", 4)),
    "nodes[4] (exp) has the operand -1": with_node(node("EXP", -1)),
    "nodes[4] (divide) has 1 operands, but takes 2": with_node(node("DIVIDE", 0)),
    "nodes[4] (add) needs at least one operand": with_node(node("ADD")),
    "nodes[4] (index) has the index 1, out of range for 1": with_node(node("INDEX", 2, indices=[1])),
    "nodes[4] (sum) takes no numbers": with_node(node("SUM", 0, numbers=[1])),
    "nodes[4] (matrix) needs row starts": with_node(node("MATRIX", 0, indices=[0], numbers=[1])),
    "row starts that decrease": with_node(node("MATRIX", 0, indices=[0, 9, 1, 0], numbers=[1])),
    "(matrix) has the index 2": with_node(node("MATRIX", 0, indices=[0, 1, 2], numbers=[1])),
    "nodes[5] (add) has operands of lengths 2 and 3": with_node(node("CONCATENATE", 0, 2), node("ADD", 0, 4)),
    "numbers[0] is NaN": with_node(node("CONSTANT", numbers=["NaN"])),
    "more than 50,000,000 entries": with_node(*(node("CONCATENATE", k, k) for k in range(3, 70))),
    "nodes[0] (variable) has the index 1, out of range for 1": {"start": [0]},
    "start is empty": {"start": []},
    "objective names node 4, but there are 4": {"objective": 4, "rows": [3, 3]},
    "rows names node 4": {"rows": [4], "objective": None},
    "variable_scale has length 1, but 2": {"variable_scale": [1]},
    "row_scale[0] is -1.0": {"row_scale": [-1]},
    "objective_scale is NaN": {"objective_scale": "NaN"},
    "the objective has 2 entries": {"objective": 1},
    "there are 1 rows, but row_lower and row_upper bound 0": {"row_lower": []},
    "nodes or packed_nodes, not both": {"packed_nodes": {"operations": [1]}},
    "operand_starts has length 0": {"nodes": [], "packed_nodes": {"operations": [2, 2, 2, 2]}},
}


@pytest.mark.parametrize(("message", "changes"), INVALID_GRAPHS.items(), ids=INVALID_GRAPHS)
def test_an_invalid_graph_is_refused(message, changes):
    with pytest.raises(InputError, match=re.escape(message)):
        decoded(**changes)


def test_a_damaged_graph_is_refused_or_is_valid():
    rng, accepted = random.Random(0), 0
    graphs = [random_model(seed)[0].functions for seed in range(30)]
    for _ in range(TRIALS):
        graph = rng.choice(graphs)
        arrays = copy.deepcopy(list(graph.nodes))
        for array in rng.choices([array for array in arrays if len(array)], k=rng.randint(1, 2)):
            at = rng.randrange(len(array))
            array[at] = rng.choice(
                [0, 1, -1, array[at] + 1, array[at] - 1, rng.randrange(40), 2**31 - 2, -(2**30)]
            )
        try:
            problem = NonlinearProgram(
                ExpressionGraph(Nodes(*arrays), graph.variables, graph.objective, graph.rows)
            )
        except InputError:
            continue
        accepted += 1
        evaluator = evaluator_for(problem)
        dense.hessian(evaluator, problem.start + 0.5, np.ones(len(problem.row_lower) + 1))
        assert evaluator.hessian_pattern.to_scipy().has_canonical_format
    assert 0 < accepted < TRIALS


def test_callbacks_cannot_be_encoded():
    problem = NonlinearProgram(Callbacks(sum, np.ones_like), [0.0])
    with pytest.raises(InputError, match="a server never runs a client's code"):
        encode_request(problem, Options(), SolveRequest)
