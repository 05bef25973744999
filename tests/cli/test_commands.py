import contextlib
import json
import os
import pty
import signal
import socket
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest

from centralpath import LinearProgram, Result, Status, solve
from centralpath.formats.result_json import result_json
from centralpath.model.methods import METHODS
from centralpath.model.options import Options
from centralpath.model.problem import heading
from centralpath.model.result import Statistics
from centralpath.report.overview import timing_card
from centralpath_cli.arguments import OPTION_FLAGS
from centralpath_cli.main import main
from centralpath_cli.output.result import format_result
from tests.formats.nl_samples import with_objective
from tests.power_flow.cases import EXAMPLES
from tests.server.harness import COMMAND, slow_problem, wait_until
from tests.shared_data import DATA, needs_shared_data

PLAN = """NAME plan
ROWS
 N cost
 G demand
 L labour
 L storage
COLUMNS
 doors cost 3 demand 1
 doors labour 1 storage 1
 windows cost 2 demand 1
 windows labour 2
 paint cost 1 storage 1
RHS
 rhs demand {demand} labour 12
 rhs storage 100
BOUNDS
 {bound}
ENDATA
"""


@pytest.fixture
def plan(tmp_path):
    def write(demand=8, bound="UP b doors 6", text=PLAN):
        (path := tmp_path / "plan.mps").write_text(text.format(demand=demand, bound=bound))
        return path

    return write


@pytest.fixture
def command(capsys):
    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


@pytest.fixture(params=["local", "remote"])
def where(request, service):
    return ["--server", service.address] if request.param == "remote" else []


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_progress_goes_to_stderr_and_the_result_to_stdout(command, plan, where):
    status, out, err = command("solve", plan(), "--no-presolve", "--kkt=augmented", "--ordering=amd", *where)
    summary = {line[:12].strip(): line[12:] for line in out.splitlines()}
    assert (status, summary["status"], float(summary["objective"])) == (0, "optimal", pytest.approx(20))
    assert summary["system"].startswith("augmented, amd ordering")
    assert "fill" in summary["factor"]
    assert "windows" in out
    title, _, *steps = err.strip().splitlines()
    assert title.startswith("plan: 3 rows, 3 columns, 6 nonzeros")
    assert [int(step.split()[0]) for step in steps] == list(range(int(summary["iterations"].split()[0]) + 1))
    assert "\x1b" not in err


def test_json(command, plan, where):
    status, out, err = command("solve", plan(), "--json", "--quiet", *where)
    result = strict_json(out)
    assert (status, err, result["status"], result["objective"]) == (0, "", "optimal", pytest.approx(20))
    values = dict(zip(result["column_names"], result["x"], strict=True))
    assert values == pytest.approx({"doors": 4, "windows": 4, "paint": 0}, abs=1e-6)


def test_json_has_null_for_what_is_not_finite():
    odd = np.array([np.nan, 1.0])
    result = Result(status=Status.CANCELLED, objective=-np.inf, x=odd, y=odd[:0], z=odd, iterations=0)
    document = strict_json(result_json(LinearProgram([1, 1]), result))
    assert (document["objective"], document["x"], document["residuals"]["gap"]) == (None, [None, 1], None)


def test_fallbacks_are_shown_if_any_ran():
    problem = LinearProgram([1, 1])
    result = solve(problem)
    statistics = Statistics(seconds={"method": 1.0, "total": 1.0}, fallbacks=("first", "second"))
    retried = replace(result, statistics=statistics)
    assert "fallbacks" not in (format_result(problem, result) + timing_card(result)).lower()
    assert "\nfallbacks   first, second\n" in format_result(problem, retried)
    assert "Fallbacks that ran: first, second." in timing_card(retried)
    assert strict_json(result_json(problem, retried))["statistics"]["fallbacks"] == ["first", "second"]


def run_process(*arguments):
    """Run the command in a process of its own, since pytest captures the warnings of this one."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=True)


def test_an_unused_option_causes_one_warning_and_a_default_none(plan, where):
    run = run_process("solve", plan(), "--method=barrier", "--hessian=bfgs", "--json", "-q", *where)
    (warning,) = strict_json(run.stdout)["warnings"]
    assert warning.startswith("option hessian='bfgs' is not used by method 'barrier'")
    assert run.stderr == f"centralpath: warning: {warning}\n"


@pytest.mark.parametrize("flag", ["--minimal-conflict", "--no-minimal-conflict", "-q"])
@pytest.mark.parametrize("name", ["solve", "power-flow"])
def test_an_unused_minimal_conflict_causes_a_warning_only_if_it_was_asked_for(plan, where, name, flag):
    file = plan() if name == "solve" else EXAMPLES / "studies" / "valley.m"
    run = run_process(name, file, "--method=barrier", flag, "--json", "-q", *where)
    warnings = strict_json(run.stdout)["warnings"]
    expected = ["option minimal_conflict=True is not used by method 'barrier'"]
    assert [text.partition(";")[0] for text in warnings] == (expected if flag == "--minimal-conflict" else [])
    assert run.stderr == "".join(f"centralpath: warning: {text}\n" for text in warnings)


def test_the_ampl_interface_shows_a_warning_once(tmp_path):
    (tmp_path / "model.nl").write_text(with_objective("o5", "v0", "n4"))
    run = run_process(tmp_path / "model", "-AMPL", "hessian=bfgs")
    assert run.stderr.count("warning") == run.stderr.count("warning: option hessian") == 1


def test_compare_does_not_warn_of_unused_options(plan):
    assert run_process("compare", plan()).stderr == ""


def test_methods_lists_the_options_that_each_reads(command):
    options = {method["name"]: method["options"] for method in strict_json(command("methods", "--json")[1])}
    assert {"tolerance", "hessian"} <= set(options["sqp"])
    assert "hessian" not in options["barrier"]
    text = command("methods")[1]
    assert all(f"options: {', '.join(method.options)}\n" in text for method in METHODS.values())
    assert "tolerance" in text.splitlines()[-1]


def test_an_infeasible_problem_names_only_the_bounds_that_conflict(command, plan, where):
    status, out, _ = command("solve", plan(demand=10), *where)
    listed = out.partition("These bounds cannot all be met:\n")[2]
    assert status == 1
    assert {" ".join(line.split()) for line in listed.splitlines()} == {
        "row demand >= 10",
        "row labour <= 12",
        "variable doors <= 6",
    }
    conflict = strict_json(command("solve", plan(demand=10), "--json", *where)[1])["conflict"]
    assert {bound["name"] for bound in conflict} == {"demand", "labour", "doors"}


def test_an_unbounded_problem_names_the_variables_that_move(command, plan, where):
    status, out, _ = command("solve", plan(bound="MI b paint"), *where)
    assert (status, out.splitlines()[0].split()) == (1, ["status", "unbounded"])
    assert out.partition("at these rates:\n")[2].split()[:2] == ["paint", "-1"]


def test_long_lists_are_truncated_and_control_characters_are_escaped():
    problem = LinearProgram(np.ones(30), name="\x1b[2J", column_names=[f"x{j}\x1b[2J" for j in range(30)])
    text = heading(problem) + format_result(problem, solve(problem))
    assert "\x1b" not in text
    assert r"x0\x1b[2J" in text
    assert "and 10 more" in text


def test_bad_input_is_status_2(command, plan, tmp_path):
    for arguments, message in [
        (["solve", tmp_path / "absent.mps"], "absent.mps"),
        (["solve", plan(), "--tolerance=0"], "tolerance must be positive"),
        (["serve", "--listen=127.0.0.1:0", "--workers=0"], "workers must be"),
    ]:
        status, out, err = command(*arguments)
        assert (status, out) == (2, "")
        assert message in err


def test_integers_are_refused_unless_relaxed(command, plan):
    assert command("solve", plan(bound="UI b doors 6"))[0] == 2
    assert command("solve", plan(bound="UI b doors 6"), "--relax-integers")[0] == 0


def test_an_unreachable_server_is_status_3(command, plan):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        status, out, err = command("solve", plan(), "--server", f"127.0.0.1:{not_listening.getsockname()[1]}")
    assert (status, out) == (3, "")
    assert "is unavailable" in err


def test_every_option_has_a_flag():
    assert set(OPTION_FLAGS) == {field.name for field in fields(Options)}


def test_help_loads_no_numpy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help"], capture_output=True, text=True
    )
    assert (run.returncode, "--relax-integers" in run.stdout) == (0, True)
    assert "argparse" in run.stderr
    assert "numpy" not in run.stderr


def test_a_terminal_gets_the_live_display(plan):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    command = [*COMMAND, "solve", plan(), "--no-presolve", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as source:
            while data := source.read(4096):
                shown += data
        assert strict_json(process.stdout.read())["status"] == "optimal"
    assert b"objective" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor must come back"


def test_ctrl_c_ends_the_command_and_the_work(service, plan, where):
    problem = slow_problem()
    A = problem.A.tocoo()
    order = A.col.argsort(kind="stable")
    lines = ["ROWS", " N cost", *(f" E r{i}" for i in range(A.shape[0])), "COLUMNS"]
    lines += [
        f" x{j} r{i} {value}" for i, j, value in zip(A.row[order], A.col[order], A.data[order], strict=True)
    ]
    lines += ["RHS", *(f" b r{i} {value}" for i, value in enumerate(problem.row_lower)), "ENDATA"]
    command = [*COMMAND, "solve", plan(text="\n".join(["NAME slow", *lines, ""])), *where]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("slow")
        assert process.stderr.readline().startswith("iter")
        process.send_signal(signal.SIGINT)
        assert "centralpath: interrupted\n" in process.stderr.read()
        assert (process.wait(), process.stdout.read()) == (130, "")
    wait_until(lambda: not service.client.jobs("running"))


def test_demo(command):
    status, out, err = command("demo", "--buses=20", "--periods=3")
    assert (status, out.split()[:2]) == (0, ["status", "optimal"])
    assert "on 127.0.0.1:" in err
    assert "\n   1 " in err


@needs_shared_data
def test_a_netlib_file_through_a_server(command, service):
    status, out, err = command("solve", DATA / "lp" / "25fv47.mps.gz", "--json", "--server", service.address)
    result = strict_json(out)
    assert (status, result["objective"]) == (0, pytest.approx(5501.8458883, rel=1e-7))
    assert f"\n{result['iterations']:4d} " in err
