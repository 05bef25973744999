"""Defines the commands and their flags. This module does not import numpy."""

import argparse
from typing import Any

from centralpath.model.choices import CHOICES
from centralpath.studies.registry import STUDY_COMMANDS
from centralpath_cli import job_flags, server_flags

EXIT_HELP = (
    "Exit status: 0 optimal, 1 any other outcome of a solve, 2 bad input or usage, "
    "3 server unreachable or refusing, 130 interrupted."
)


class _RecordedSwitch(argparse.BooleanOptionalAction):
    """Also sets `NAME_given`, since the value alone does not show whether the user typed the flag."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, *details: Any, **keywords: Any) -> None:
        super().__call__(parser, namespace, *details, **keywords)
        setattr(namespace, f"{self.dest}_given", True)


def _number(kind: type, metavar: str, text: str) -> dict[str, Any]:
    """Return the settings of a flag that takes a number."""
    return {"type": kind, "metavar": metavar, "help": text}


def _switch(text: str, **settings: object) -> dict[str, Any]:
    """Return the settings of a flag that also has a `--no-` form."""
    return {"action": argparse.BooleanOptionalAction, "help": text, **settings}


# One flag for each field of `Options`. A flag that is not given leaves the field at its default.
OPTION_FLAGS: dict[str, dict[str, Any]] = {
    "method": {"help": "the algorithm (default: auto)"},
    "tolerance": _number(float, "EPS", "the relative residual that counts as optimal (default: 1e-8)"),
    "feasibility_tolerance": _number(
        float, "EPS", "the largest violation of a constraint, in your units; inf for no limit (default: 1e-6)"
    ),
    "time_limit": _number(float, "SECONDS", "stop after this many seconds"),
    "iteration_limit": _number(int, "N", "stop after this many iterations"),
    "threads": _number(int, "N", "default: all cores, or one worker's cores on a server"),
    "presolve": _switch("simplify the problem first (default: yes)"),
    "kkt": {"help": "the form of the KKT system (default: auto)"},
    "factorization": {"help": "the factorisation kernel (default: auto)"},
    "ordering": {"help": "the fill-reducing ordering (default: auto)"},
    "crossover": _switch("find a vertex solution of a linear program, and its basis (default: no)"),
    "ranging": _switch("run crossover, then compute cost and bound ranging for the basis (default: no)"),
    "hessian": {"help": "the Hessian model of the trajectory, active-set, SQP and reduced-gradient methods"},
    "minimal_conflict": _switch(
        "if the problem is infeasible, run one more solve to find a small set of conflicting rows "
        "(default: yes, except for jobs and batches)",
        action=_RecordedSwitch,
        default=True,
    ),
    "record_iterates": _switch("record each iterate in the table 'iterates' (default: no)"),
    "phase_one": {"help": "how phase I finds an interior point (default: basic)"},
    "multistart": _number(int, "N", "also run the barrier method from N random starts, and keep the best"),
    "find_feasible": _switch("ignore the objective, and only find a feasible point (default: no)"),
}


class _VersionAction(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print("centralpath", version("centralpath"))
        except PackageNotFoundError:
            print("centralpath (not installed)")
        parser.exit()


def parser(*, environment: bool = False, submitted_study: str | None = None) -> argparse.ArgumentParser:
    """Build the parser. With `environment`, environment variables supply the defaults of `serve`.

    With `submitted_study`, `jobs submit` takes the flags of that study's command instead of a problem file.
    """
    # Abbreviated flags are disabled, because adding a flag could make one ambiguous.
    top = argparse.ArgumentParser(
        prog="centralpath",
        description="Solve large sparse optimisation problems, locally or on a server.",
        epilog="AMPL, Pyomo and JuMP run it as `centralpath STUB -AMPL`; `centralpath -=` lists the options.",
        allow_abbrev=False,
    )
    top.add_argument("--version", "-v", action=_VersionAction, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    studies = {name: module.load() for name, module in STUDY_COMMANDS.items()}
    input_flags = studies[submitted_study].add_flags if submitted_study else _file_flags

    def jobs_flags(command: argparse.ArgumentParser) -> None:
        _option_flags(job_flags.jobs_flags(command, input_flags), minimal_conflict=None)

    for name, summary, add_flags in (
        ("solve", "solve the problem in a file", _file_flags),
        ("methods", "list the methods and the problem classes that each accepts", _methods_flags),
        ("compare", "solve a problem with every applicable method, and print a table", _compare_flags),
        ("convert", "write the problem in a file as MPS or LP", _convert_flags),
        ("batch", "solve a folder of problems, a table of scenarios, or a network's outages", _batch_flags),
        ("jobs", "submit, list, show, watch, fetch, cancel and delete jobs on a server", jobs_flags),
        ("serve", "run a gRPC server", server_flags.serve_flags),
        ("token", "create, list and revoke a server's bearer tokens", server_flags.token_flags),
        ("data", "check, repair and back up a server's data folder", server_flags.data_flags),
        ("protos", "print the folder that holds the service's .proto files", lambda _: None),
        ("demo", "start a server, send it a generated problem, and show the solve", _demo_flags),
        *((name, module.SUMMARY, module.add_flags) for name, module in studies.items()),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        add_flags(command)
        if name == "solve" or name in studies:
            _common_solve_flags(command)
    server_flags.connection_flags(top)
    if environment:
        server_flags.defaults_from_environment(commands.choices["serve"])
    return top


def _file_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help="the problem file (the extension selects the format), or - for stdin")
    add("--relax-integers", action="store_true", default=False, help="treat integer variables as continuous")


def _convert_flags(command: argparse.ArgumentParser) -> None:
    _file_flags(command)
    formats = "a .mps, .qps or .lp file, optionally ending in .gz, .bz2 or .xz"
    command.add_argument("output", metavar="OUTPUT", help=formats)


def _common_solve_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = f"Progress goes to stderr and the result to stdout. {EXIT_HELP}"
    add = command.add_argument
    add("--server", metavar="ADDRESS", help="solve on the server at HOST:PORT")
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--quiet", "-q", action="store_true", help="show no progress")
    add("--start", metavar="FILE", help=job_flags.START_HELP)
    job_flags.output_flags(command)
    _option_flags(command)


def _methods_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print the list as JSON")


def _compare_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = "Exit status: 0 if any method ends optimal, and otherwise as for solve."
    _file_flags(command)
    add = command.add_argument
    add("--server", metavar="ADDRESS", help="solve on the server at HOST:PORT")
    add("--json", action="store_true", help="print the table as JSON")
    add("--tolerance", **OPTION_FLAGS["tolerance"])
    add("--feasibility-tolerance", **OPTION_FLAGS["feasibility_tolerance"])
    add("--iteration-limit", **OPTION_FLAGS["iteration_limit"])
    add("--time-limit", type=float, metavar="SECONDS", default=10.0, help="limit per method (default: 10)")


def _batch_flags(command: argparse.ArgumentParser) -> None:
    job_flags.batch_flags(command)
    _option_flags(command, minimal_conflict=None)


def _option_flags(command: argparse.ArgumentParser, **defaults: object) -> None:
    group = command.add_argument_group("solver options")
    for name, settings in OPTION_FLAGS.items():
        choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES else {}
        group.add_argument(f"--{name.replace('_', '-')}", **settings, **choices)
    command.set_defaults(**defaults)


def _demo_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--buses", type=int, metavar="N", default=1000, help="default: %(default)s")
    command.add_argument("--periods", type=int, metavar="N", default=24, help="default: %(default)s")
