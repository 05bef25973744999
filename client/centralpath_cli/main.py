"""The entry point. A command's module is imported only when the command runs, which keeps `--help` fast."""

import argparse
import io
import os
import sys
import warnings
from importlib import import_module

from centralpath.model.errors import InputError
from centralpath.model.text import printable
from centralpath.studies.registry import STUDY_COMMANDS
from centralpath_cli.arguments import parser
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.server_flags import DEFAULT_ADDRESS, export_connection, server_from_environment


def main(argv: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    # gRPC would otherwise log the same errors that are reported here.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Print the result even if the locale cannot encode a name in it.
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = _format_warning

    try:
        if arguments.command == "serve":
            arguments = parser(environment=True).parse_args(argv)
        export_connection(arguments)
        module = "study" if arguments.command in STUDY_COMMANDS else arguments.command
        status: int = import_module(f"centralpath_cli.commands.{module}").run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), Exit.BAD_INPUT)
    except CommandError as error:
        return _fail(str(error), error.status)
    except MemoryError:
        return _fail("out of memory", Exit.NOT_OPTIMAL)
    except KeyboardInterrupt:
        # Exit immediately: a normal exit would unload libraries that a running solve still uses.
        os._exit(_fail("interrupted", Exit.INTERRUPTED))
    except BrokenPipeError:
        os._exit(Exit.BROKEN_PIPE)
    return status


def _parse(words: list[str]) -> argparse.Namespace:
    """Parse the command line. AMPL's calling convention has no subcommand, so it bypasses argparse."""
    if words[1:2] == ["-AMPL"] or words == ["-="]:
        return argparse.Namespace(command="ampl", words=words)
    study = None
    if "jobs" in words and "submit" in words:
        following = words[words.index("submit") + 1 :]
        if following and following[0] in STUDY_COMMANDS:
            study, words = following[0], [*words[: -len(following)], *following[1:]]
    server_from_environment(top := parser(submitted_study=study))
    arguments, unknown = top.parse_known_args(words)
    if unknown:
        is_misplaced = arguments.command == "jobs" and getattr(arguments, "file", None) in STUDY_COMMANDS
        advice = "; put the study's name directly after `submit`" * is_misplaced
        top.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
    if arguments.command == "jobs":
        arguments.study, arguments.server = study, arguments.server or DEFAULT_ADDRESS
    elif hasattr(arguments, "server"):
        # An empty address overrides the environment, and so does a number of local workers.
        is_local = not arguments.server or getattr(arguments, "workers", None) is not None
        arguments.server = None if is_local else arguments.server
    return arguments


def _format_warning(message: Warning | str, *_: object, **__: object) -> str:
    return f"centralpath: warning: {printable(str(message))}\n"


def _fail(message: str, status: Exit) -> int:
    # One write, since a solve on another thread may still be printing its progress.
    print(f"centralpath: {printable(message)}\n", end="", file=sys.stderr, flush=True)
    return status
