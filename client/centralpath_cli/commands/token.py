"""`centralpath token`."""

import argparse
import re
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from centralpath.model.errors import InputError
from centralpath.model.text import format_count
from centralpath_cli.exit_codes import Exit
from centralpath_server.security import tokens

# This many characters are enough to distinguish one caller's tokens.
SHOWN_DIGEST_LENGTH = 12
DURATION_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.tokens)
    if arguments.action == "create":
        expires = None if arguments.expires is None else _expiry(arguments.expires)
        print(tokens.create(path, arguments.caller, is_admin=arguments.admin, expires=expires))
        print("Keep this token: only its digest is stored, so it cannot be shown again.", file=sys.stderr)
    elif arguments.action == "revoke":
        count = tokens.revoke(path, arguments.caller, arguments.digest)
        print(f"Revoked {format_count(count, 'token')} of {arguments.caller}.", file=sys.stderr)
    else:
        for digest, grant in tokens.read_grants(path).items():
            print(
                digest[:SHOWN_DIGEST_LENGTH],
                grant.caller,
                *grant.attributes(),
                *["(expired)"] * grant.has_expired,
            )
    return Exit.SUCCESS


def _expiry(text: str) -> datetime:
    now, expires = datetime.now(UTC).replace(microsecond=0), tokens.parse_time(text)
    if duration := re.fullmatch(r"([0-9]{1,5})([smhdw])", text):
        expires = now + timedelta(**{DURATION_UNITS[duration[2]]: int(duration[1])})
    if expires is None:
        raise InputError(
            f"--expires takes a time such as 2030-12-31, or a duration such as 90d, not {text!r}"
        )
    if expires <= now:
        raise InputError(f"--expires must be in the future, and {text!r} is not")
    return expires
