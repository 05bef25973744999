"""`centralpath token`."""

import argparse
import sys
from pathlib import Path

from centralpath.model.text import format_count
from centralpath_cli.exit_codes import Exit
from centralpath_server.security import tokens

# This many characters are enough to distinguish one caller's tokens.
SHOWN_DIGEST_LENGTH = 12


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.tokens)
    if arguments.action == "create":
        print(tokens.create(path, arguments.caller))
        print("Keep this token: only its digest is stored, so it cannot be shown again.", file=sys.stderr)
    elif arguments.action == "revoke":
        count = tokens.revoke(path, arguments.caller, arguments.digest)
        print(f"Revoked {format_count(count, 'token')} of {arguments.caller}.", file=sys.stderr)
    else:
        for digest, caller in tokens.read_callers(path).items():
            print(digest[:SHOWN_DIGEST_LENGTH], caller)
    return Exit.SUCCESS
