"""On real problems, undoing presolve leaves the oracle's answer about as accurate as it was."""

import pytest

import centralpath
from centralpath.model.quadratic import minimization_data
from centralpath.presolve.reduction import presolve
from tests.presolve import oracle
from tests.shared_data import DATA, needs_shared_data

pytestmark = needs_shared_data


def reduced_from(name):
    p = minimization_data(centralpath.read(DATA / name))
    reduction = presolve(p)
    oracle.assert_well_formed(reduction.reduced)
    assert reduction.reduced.A.nnz < p.A.nnz
    return p, reduction


@pytest.mark.parametrize(
    "name",
    [f"lp/{name}.mps.gz" for name in ("bore3d", "finnis", "ganges", "maros", "scrs8", "seba", "shell")]
    + [f"qp/{name}.qps.gz" for name in ("qbandm", "qscorpio", "qseba", "stcqp1", "ubh1")],
)
def test_solutions(name):
    p, reduction = reduced_from(name)
    _, *point = oracle.interior_solve(reduction.reduced)
    assert oracle.solution_error(p, *reduction.undo_solution(*point)) < 1e-8


@pytest.mark.parametrize("name", ["bgdbg1", "box1", "ceria3d", "ex72a", "galenet", "pilot4i", "refinery"])
def test_proofs_of_infeasibility(name):
    p, reduction = reduced_from(f"infeasible/{name}.mps.gz")
    _, _, y, z = oracle.interior_solve(reduction.reduced)
    assert oracle.farkas_error(p, *reduction.undo_farkas(y, z)) < 1e-8
