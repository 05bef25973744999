"""The AMPL solver protocol, with Pyomo writing the models and reading the answers."""

import pyomo.environ as pyo
import pytest
from pyomo.opt import ReaderFactory

from centralpath_cli.main import main


def with_duals(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.reduced_cost = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def linear():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1, 2], bounds=(0, None))
    m.profit = pyo.Objective(expr=3 * m.x[0] + 5 * m.x[1] + m.x[2], sense=pyo.maximize)
    m.first = pyo.Constraint(expr=m.x[0] <= 4)
    m.second = pyo.Constraint(expr=2 * m.x[1] <= 12)
    m.third = pyo.Constraint(expr=3 * m.x[0] + 2 * m.x[1] + 4 * m.x[2] <= 18)
    return with_duals(m)


def nonlinear():
    """Problem 71 of Hock and Schittkowski."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return with_duals(m)


def values(m):
    return [variable.value for variable in m.x.values()]


@pytest.mark.usefixtures("command_on_path")
def test_a_pyomo_lp_through_a_server(service):
    m = linear()
    outcome = pyo.SolverFactory("asl:centralpath").solve(m, options={"server": service.address})
    pyo.assert_optimal_termination(outcome)
    assert values(m) == pytest.approx([2, 6, 0], abs=1e-6)
    assert [m.dual[row] for row in (m.first, m.second, m.third)] == pytest.approx([0, 1.5, 1], abs=1e-6)
    assert m.reduced_cost[m.x[2]] == pytest.approx(-3)


@pytest.mark.usefixtures("command_on_path")
def test_a_pyomo_nlp_through_a_server(service, monkeypatch, capsys):
    monkeypatch.setenv("CENTRALPATH_SERVER", service.address)
    m = nonlinear()
    pyo.assert_optimal_termination(pyo.SolverFactory("asl:centralpath").solve(m, tee=True))
    assert f"on {service.address}" in capsys.readouterr().out
    assert values(m) == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
    assert [m.dual[m.product], m.dual[m.sphere]] == pytest.approx([0.5522937, -0.1614686], abs=1e-6)


@pytest.fixture
def stub(tmp_path):
    linear().write(str(tmp_path / "model.nl"))
    return tmp_path / "model"


def code(stub, *words):
    assert main([str(stub), "-AMPL", *words]) == 0
    return ReaderFactory("sol")(f"{stub}.sol").solver.id


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda m: m.x[0].setlb(5), 200),
        (lambda m: m.x[0].setub(-1), 200),
        (lambda m: m.third.deactivate(), 300),
        (lambda m: m.add_component("never", pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 4 <= -1)), 201),
    ],
    ids=["infeasible", "crossed bounds", "unbounded", "locally infeasible"],
)
def test_verdicts(place, stub, change, expected):
    m = linear()
    change(m)
    m.write(f"{stub}.nl")
    assert code(stub) == expected


@pytest.mark.parametrize(
    "text", ["iteration_limit=1", "iteration_limit 1", "Iteration_Limit = '1' wantsol=1"]
)
def test_options_come_from_the_environment_and_then_the_command(stub, monkeypatch, text):
    monkeypatch.setenv("centralpath_options", f"presolve=0 {text}")
    assert code(stub) == 400
    assert code(stub, "iteration_limit=100") == 0


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("tol=1", "unknown option 'tol'"),
        ("threads=two", "threads must be a whole number"),
        ("presolve=perhaps", "presolve must be true or false"),
        ("tolerance", "needs a value"),
        ("method=guess", "method must be one of"),
    ],
)
def test_bad_options(stub, capsys, word, message):
    assert main([f"{stub}.nl", "-AMPL", word]) == 2
    assert message in capsys.readouterr().err


def test_a_failure_leaves_no_earlier_answer(stub):
    assert code(stub) == 0
    assert main([str(stub), "-AMPL", f"server=unix:{stub}.absent"]) == 3
    assert not stub.with_suffix(".sol").exists()


def test_integers_are_refused_unless_relaxed(stub, capsys):
    m = linear()
    m.x[0].domain = pyo.Integers
    m.write(f"{stub}.nl")
    assert main([str(stub), "-AMPL"]) == 2
    assert "integer" in capsys.readouterr().err
    assert code(stub, "relax_integers=True") == 0


@pytest.mark.parametrize(
    ("first_line", "echo"), [("g3 1 1 0", "3 1 1 0 3 3 3 3"), ("g3 0 3 0 1e-6", "5 0 3 0 3 3 3 3 1e-6")]
)
def test_the_models_own_options_are_echoed(stub, first_line, echo):
    model = stub.with_suffix(".nl")
    model.write_text(first_line + "\n" + model.read_text().partition("\n")[2])
    assert code(stub) == 0
    assert f"Options {echo} " in stub.with_suffix(".sol").read_text().replace("\n", " ")


def test_the_options_are_listed(capsys):
    assert main(["-="]) == 0
    assert "time_limit" in capsys.readouterr().out
