"""`centralpath STUB -AMPL [name=value ...]`: how AMPL, Pyomo and JuMP run a solver."""

import argparse
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from centralpath.formats.nl.reader import read_nl
from centralpath.formats.nl.solution import solution_text
from centralpath.formats.source import Source, write_error
from centralpath.model.errors import EmptyBoundsError, InputError
from centralpath.model.options import Options
from centralpath.model.result import Result, Status
from centralpath.model.text import format_count, printable
from centralpath_cli.arguments import OPTION_FLAGS
from centralpath_cli.commands.solve import solve_with_display
from centralpath_cli.exit_codes import Exit
from centralpath_client.adapting import (
    EMPTY_BOUNDS_ADVICE,
    SERVER_VARIABLE,
    describe_status,
    is_nearly_optimal,
    server_address,
)
from centralpath_proto.environment import parse_switch

OPTIONS_VARIABLE = "centralpath_options"
_SWITCH = argparse.BooleanOptionalAction
AMPL_OPTIONS: dict[str, dict[str, Any]] = OPTION_FLAGS | {
    "minimal_conflict": {"action": _SWITCH, "help": "has no effect: a .sol file holds no certificate"},
    "server": {"help": f"solve at HOST:PORT (default: {SERVER_VARIABLE}, or else in this process)"},
    "relax_integers": {"action": _SWITCH, "help": "treat integer variables as continuous"},
    "quiet": {"action": _SWITCH, "help": "show no progress"},
    "wantsol": {"type": int, "help": "has no effect: the .sol file is always written"},
}

# AMPL's solve_result_num, in ranges of 100: solved, probably solved, infeasible, unbounded, limit, failure.
NEARLY_SOLVED_CODE = 100
SOLVE_RESULT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.LOCALLY_INFEASIBLE: 201,
    Status.UNBOUNDED: 300,
    Status.DIVERGING: 301,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.CANCELLED: 402,
    Status.NUMERICAL_ERROR: 500,
    Status.INACCURATE: 501,
}


def run(arguments: argparse.Namespace) -> int:
    """The exit status is 0 whenever a .sol file is written, because callers read the file only then."""
    if arguments.words == ["-="]:
        width = max(map(len, AMPL_OPTIONS))
        for name, keyword in sorted(AMPL_OPTIONS.items()):
            print(f"{name:{width}}  {keyword['help']}")
        return Exit.SUCCESS
    stub, _, *words = arguments.words
    if not os.path.isfile(f"{stub}.nl"):
        stub = stub.removesuffix(".nl")
    options = dict(_parse_options(_environment_words())) | dict(_parse_options(words))
    model = Source.load(Path(f"{stub}.nl"))
    solution_file = Path(f"{stub}.sol")
    try:
        # If this run fails, an old file must not be mistaken for its result.
        solution_file.unlink(missing_ok=True)
        solution_file.write_text(_solve(model, options), encoding="utf-8")
    except OSError as error:
        raise write_error(solution_file, error) from None
    return Exit.SUCCESS


def _solve(model: Source, options: dict[str, Any]) -> str:
    server = server_address(options.pop("server", None))
    quiet, relax_integers = options.pop("quiet", False), options.pop("relax_integers", False)
    for unused in ("wantsol", "minimal_conflict"):
        options.pop(unused, None)
    Options.from_keywords(options)
    try:
        problem = read_nl(model, relax_integers=relax_integers)
    except EmptyBoundsError as error:
        message = f"centralpath: infeasible: {printable(str(error))}; {EMPTY_BOUNDS_ADVICE}"
        return solution_text(model, message, SOLVE_RESULT_CODES[Status.INFEASIBLE], None)
    result = solve_with_display(problem, options, server, quiet=quiet)
    code = NEARLY_SOLVED_CODE if is_nearly_optimal(result) else SOLVE_RESULT_CODES[result.status]
    return solution_text(model, _message(result), code, result)


def _message(result: Result) -> str:
    parts = [printable(describe_status(result)), format_count(result.iterations, "iteration")]
    if result.status == Status.OPTIMAL:
        parts[0] = ("locally " if result.local else "") + parts[0]
        parts.append(f"objective {result.objective:.11g}")
    return f"centralpath: {'; '.join(parts)}"


def _environment_words() -> list[str]:
    try:
        return shlex.split(os.environ.get(OPTIONS_VARIABLE, ""))
    except ValueError as error:
        raise InputError(f"{OPTIONS_VARIABLE}: {error}") from None


def _parse_options(words: list[str]) -> Iterator[tuple[str, object]]:
    """Each option is written as `name=value`, `name value` or `name = value`."""
    rest = (word for word in words if word != "=")
    for word in rest:
        name, equals, text = word.partition("=")
        if (name := name.lower()) not in AMPL_OPTIONS:
            raise InputError(f"unknown option {name!r}; the options are {', '.join(sorted(AMPL_OPTIONS))}")
        if (value := text if equals else next(rest, None)) is None:
            raise InputError(f"the option {name} needs a value")
        yield name, _parse_value(name, value)


def _parse_value(name: str, text: str) -> object:
    if AMPL_OPTIONS[name].get("action") is _SWITCH:
        return parse_switch(name, text)
    kind = AMPL_OPTIONS[name].get("type", str)
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{name} must be a {'whole ' if kind is int else ''}number, not {text!r}") from None
