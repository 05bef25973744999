"""The flags for running a server and for connecting to one, and their environment variables.

This module does not import numpy.
"""

import argparse
import os
from pathlib import Path
from typing import Any

from centralpath.model.errors import InputError
from centralpath_proto.environment import switch

DEFAULT_ADDRESS = "127.0.0.1:50051"
SERVE_EPILOG = (
    "Each flag can be set in the environment instead: --tls-cert as CENTRALPATH_TLS_CERT, and so on. "
    "A flag overrides its variable."
)
# These flags are exported as environment variables, which every client reads.
CONNECTION_FLAGS: dict[str, dict[str, Any]] = {
    "token_file": {"metavar": "FILE", "help": "a file with your token; or set CENTRALPATH_TOKEN instead"},
    "tls": {
        "action": argparse.BooleanOptionalAction,
        "help": "use TLS (default: on with any flag below, or with a token and a non-loopback server)",
    },
    "ca": {"metavar": "FILE", "help": "the authority that signed the server's certificate"},
    "client_cert": {"metavar": "FILE", "help": "your certificate, for a server that asks for one"},
    "client_key": {"metavar": "FILE", "help": "its private key"},
    "server_name": {"metavar": "NAME", "help": "the name in the server's certificate, if not its address"},
}


def variable_name(name: str) -> str:
    return f"CENTRALPATH_{name.upper()}"


def connection_flags(command: argparse.ArgumentParser) -> None:
    """Add the connection flags to this command and its subcommands, wherever `--server` is accepted."""
    if "--server" in command._option_string_actions:
        title = "connecting to a server (also as CENTRALPATH_SERVER, CENTRALPATH_TOKEN_FILE and so on)"
        group = command.add_argument_group(title)
        for name, settings in CONNECTION_FLAGS.items():
            # A subcommand's default would override the flag given before it, so suppress defaults.
            group.add_argument(f"--{name.replace('_', '-')}", default=argparse.SUPPRESS, **settings)
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subcommand in action.choices.values():
                connection_flags(subcommand)


def server_from_environment(command: argparse.ArgumentParser) -> None:
    """Make CENTRALPATH_SERVER the default of `--server`, in each subcommand that has the flag."""
    address = os.environ.get(variable_name("server"), "").strip()
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction) and address:
            for subcommand in action.choices.values():
                if "--server" in subcommand._option_string_actions:
                    subcommand.set_defaults(server=address)


def export_connection(arguments: argparse.Namespace) -> None:
    for name in CONNECTION_FLAGS:
        if (value := getattr(arguments, name, None)) is not None:
            os.environ[variable_name(name)] = str(value)


def clear_connection_variables() -> None:
    """Ignore the connection settings, for a command that starts its own server."""
    for name in (*CONNECTION_FLAGS, "token"):
        os.environ.pop(variable_name(name), None)


def serve_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = SERVE_EPILOG
    add = command.add_argument
    listen_help = "HOST:PORT; port 0 selects a free port (default: %(default)s)"
    add("--listen", metavar="ADDRESS", default=DEFAULT_ADDRESS, help=listen_help)
    workers_help = "the number of concurrent solves, which share the cores (default: one per core)"
    add("--workers", type=int, metavar="N", help=workers_help)
    add("--data-dir", type=Path, metavar="DIR", help="store jobs here so that they survive a restart")
    drain_help = "after SIGTERM, how long running jobs may take to finish (default: 20)"
    add("--drain", type=float, metavar="SECONDS", default=20.0, help=drain_help)
    open_help = "allow a non-loopback address without authentication; anyone can run, read and delete jobs"
    add("--allow-unauthenticated", action="store_true", help=open_help)

    add = command.add_argument_group("security").add_argument
    add("--tokens", type=Path, metavar="FILE", help="require a bearer token; see `centralpath token`")
    add("--tls-cert", type=Path, metavar="FILE", help="serve TLS with this certificate chain")
    add("--tls-key", type=Path, metavar="FILE", help="its private key")
    add("--tls-client-ca", type=Path, metavar="FILE", help="require a client certificate signed by this CA")
    plaintext_help = "allow tokens without TLS on a non-loopback address, as behind a TLS-terminating proxy"
    add("--allow-plaintext", action="store_true", help=plaintext_help)

    add = command.add_argument_group("operation").add_argument
    add("--dask-scheduler", metavar="ADDRESS", help="solve on this Dask cluster instead of this machine")
    add("--metrics-listen", metavar="ADDRESS", help="serve /metrics, /healthz and /readyz at HOST:PORT")
    add("--log-format", choices=("text", "json"), default="text", help="default: text")
    add("--log-level", choices=("debug", "info", "warning", "error"), default="info", help="default: info")
    add("--keepalive", type=float, metavar="SECONDS", default=30.0, help="ping idle clients (default: 30)")
    limit_help = "change a limit, such as problem_bytes=1GiB; repeat the flag, or separate with commas"
    add("--limit", action="append", metavar="NAME=VALUE", help=limit_help)


def token_flags(command: argparse.ArgumentParser) -> None:
    actions = command.add_subparsers(dest="action", required=True, metavar="ACTION")
    path = os.environ.get(variable_name("tokens")) or None
    for name, summary in (
        ("create", "print a new token, and add its digest to the file"),
        ("list", "show the start of each token's digest, its caller, its role and when it expires"),
        ("revoke", "remove a caller's tokens; without any, the caller's jobs are cancelled"),
    ):
        add = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False).add_argument
        if name != "list":
            add("caller", metavar="CALLER", help="the name that owns the token's jobs")
        if name == "create":
            add("--admin", action="store_true", help="let it list, cancel and delete every caller's jobs")
            add(
                "--expires",
                metavar="WHEN",
                help="a time such as 2030-12-31, or a duration such as 90d or 12h",
            )
        if name == "revoke":
            add("--digest", default="", help="revoke only the token whose digest starts with this")
        add("--tokens", metavar="FILE", default=path, required=not path, help="default: CENTRALPATH_TOKENS")


def data_flags(command: argparse.ArgumentParser) -> None:
    command.epilog = (
        "Exit status: 0 no damage, or all of it repaired; 1 damage was found; 2 bad input or usage."
    )
    actions = command.add_subparsers(dest="action", required=True, metavar="ACTION")
    folder = os.environ.get(variable_name("data_dir")) or None
    for name, summary in (
        ("check", "compare everything in a data folder with its checksums; the server may be running"),
        (
            "backup",
            "copy a data folder as it is at one moment, and check the copy; the server may be running",
        ),
    ):
        add = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False).add_argument
        if name == "check":
            repair_help = "rebuild a damaged database, and mark damaged jobs as failed; stop the server first"
            add("--repair", action="store_true", help=repair_help)
        else:
            add("destination", type=Path, metavar="NEW_DIR", help="a folder that does not exist yet")
        folder_help = "the server's data folder (default: CENTRALPATH_DATA_DIR)"
        add("--data-dir", type=Path, metavar="DIR", default=folder, required=not folder, help=folder_help)
        add("--json", action="store_true", help="print JSON")


def defaults_from_environment(command: argparse.ArgumentParser) -> None:
    """Set the default of each of the command's flags from its environment variable."""
    for action in command._actions:
        variable = variable_name(action.dest)
        if action.dest == "help" or not (text := os.environ.get(variable, "").strip()):
            continue
        if action.nargs == 0:
            action.default = switch(variable)
            continue
        try:
            value = action.type(text) if callable(action.type) else text
        except (ValueError, argparse.ArgumentTypeError):
            raise InputError(f"{variable} cannot be {text!r}; see {action.option_strings[0]}") from None
        if action.choices and value not in action.choices:
            raise InputError(f"{variable} must be one of {', '.join(action.choices)}, not {text!r}")
        action.default = [value] if isinstance(action, argparse._AppendAction) else value
