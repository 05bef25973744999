"""The entry point. A command's module loads only when it runs, so that `--help` is instant."""

import argparse
import io
import os
import sys
import warnings
from importlib import import_module

from centralpath_cli.arguments import parser
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.output.text import printable
from centralpath_cli.server_flags import export_connection
from centralpath_cli.studies import COMMANDS


def main(argv: list[str] | None = None) -> int:
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    # gRPC's own log repeats, in its own words, the errors that are reported here.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a name that the locale lacks must not cost the result
    warnings.formatwarning = _warning
    from centralpath.model.errors import InputError

    try:
        if arguments.command == "serve":
            arguments = parser(environment=True).parse_args(argv)
        export_connection(arguments)
        module = "study" if arguments.command in COMMANDS else arguments.command
        status: int = import_module(f"centralpath_cli.commands.{module}").run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), Exit.BAD_INPUT)
    except CommandError as error:
        return _fail(str(error), error.status)
    except MemoryError:
        return _fail("out of memory", Exit.NOT_OPTIMAL)
    except KeyboardInterrupt:
        # At once: an ordinary exit would unload libraries under a solve that is still running.
        os._exit(_fail("interrupted", Exit.INTERRUPTED))
    except BrokenPipeError:
        os._exit(Exit.BROKEN_PIPE)
    return status


def _parse(words: list[str]) -> argparse.Namespace:
    """AMPL's protocol names no command, and has a syntax of its own."""
    if words[1:2] == ["-AMPL"] or words == ["-="]:
        return argparse.Namespace(command="ampl", words=words)
    return parser().parse_args(words)


def _warning(message: Warning | str, *_: object, **__: object) -> str:
    return f"centralpath: warning: {printable(str(message))}\n"


def _fail(message: str, status: Exit) -> int:
    print(f"centralpath: {printable(message)}", file=sys.stderr, flush=True)
    return status
