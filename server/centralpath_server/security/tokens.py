"""Bearer tokens. The token file holds their digests, never the tokens themselves.

Each line is `CALLER sha256:DIGEST`, optionally followed by `admin` and by `expires=TIME`.
"""

import contextlib
import fcntl
import hashlib
import logging
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from centralpath.model.errors import InputError
from centralpath_proto.security import decode_text
from centralpath_server.security.file_watcher import FileWatcher

# Too many bits to guess, even given the digest, so a slow hash would add nothing.
TOKEN_BYTES = 32
# Lets people and secret scanners recognise a token.
TOKEN_PREFIX = "cpt_"
CALLER_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.@:/+-]{0,127}"
# Enough for 100,000 tokens.
MAX_TOKEN_FILE_BYTES = 16 << 20
_TOKEN_LINE = re.compile(rf"({CALLER_PATTERN})\s+sha256:([0-9a-fA-F]{{64}})(\s+admin)?(?:\s+expires=(\S+))?")

log = logging.getLogger(__name__)


class Grant(NamedTuple):
    """What one token allows."""

    caller: str
    is_admin: bool = False
    expires: datetime | None = None

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires <= datetime.now(UTC)

    def attributes(self) -> list[str]:
        """The words that follow the digest in the file."""
        return ["admin"] * self.is_admin + ([f"expires={self.expires.isoformat()}"] if self.expires else [])


class TokenFile:
    """The tokens that a server accepts, reloaded whenever their file changes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._watcher = FileWatcher(path)
        self._set_grants(read_grants(path), [])

    def grant(self, token: str) -> Grant | None:
        self._reload_if_changed()
        # The look-up is by digest, so its timing reveals nothing about a valid token.
        return self._grants.get(_digest(token))

    def is_revoked(self, caller: str) -> bool:
        """Whether the caller has no token, not even an expired one. False if the file has a mistake."""
        self._reload_if_changed()
        return self._callers is not None and caller not in self._callers

    def _reload_if_changed(self) -> None:
        """Unreadable lines and files grant nothing, so a mistake in the file cannot undo a revocation."""
        if not self._watcher.changed():
            return
        try:
            self._set_grants(*_parse(self._path))
        except InputError as error:
            self._set_grants({}, [str(error)])
        log.info("reloaded %s; tokens: %d", self._path, len(self._grants))

    def _set_grants(self, grants: dict[str, Grant], errors: list[str]) -> None:
        self._grants = grants
        self._callers = None if errors else {grant.caller for grant in grants.values()}
        for message in errors[:1]:
            log.error("%s", message)


def read_grants(path: Path) -> dict[str, Grant]:
    """Map each digest in a token file to its grant. Raises `InputError` if any line is malformed."""
    grants, errors = _parse(path)
    if errors:
        raise InputError(errors[0])
    return grants


def create(path: Path, caller: str, *, is_admin: bool = False, expires: datetime | None = None) -> str:
    """Create and return a token for a caller, and add its digest to the file, which need not exist."""
    if not re.fullmatch(CALLER_PATTERN, caller):
        raise InputError(f"a caller's name is 1 to 128 ASCII letters, digits and _.@:/+-, not {caller!r}")
    token = TOKEN_PREFIX + secrets.token_urlsafe(TOKEN_BYTES)
    with _editing(path) as lines:
        if path.exists():
            read_grants(path)  # refuse to append to a file that is not a token file
        lines.append(
            " ".join([caller, f"sha256:{_digest(token)}", *Grant(caller, is_admin, expires).attributes()])
        )
    return token


def parse_time(text: str) -> datetime | None:
    """A date or a time in ISO 8601, which is in UTC unless it says otherwise. None if it is malformed."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def revoke(path: Path, caller: str, digest_start: str = "") -> int:
    """Remove the caller's tokens whose digests begin with `digest_start`, and return their number."""

    def is_revoked(line: str) -> bool:
        found = _TOKEN_LINE.fullmatch(_strip_comment(line))
        return bool(found and found[1] == caller and found[2].lower().startswith(digest_start.lower()))

    with _editing(path) as lines:
        if not (count := sum(map(is_revoked, lines))):
            raise InputError(f"{path} has no such token of {caller!r}")
        lines[:] = [line for line in lines if not is_revoked(line)]
    return count


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TOKEN_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_TOKEN_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_TOKEN_FILE_BYTES:,} bytes")
    return decode_text(content).splitlines()


def _strip_comment(line: str) -> str:
    return line.partition("#")[0].strip()


def _parse(path: Path) -> tuple[dict[str, Grant], list[str]]:
    grants: dict[str, Grant] = {}
    errors = []
    for number, line in enumerate(map(_strip_comment, _lines(path)), 1):
        # Errors do not quote the line, which might be a token that was pasted in by mistake.
        if (found := _TOKEN_LINE.fullmatch(line)) is None:
            expected = (
                "expected CALLER sha256:DIGEST [admin] [expires=TIME], as `centralpath token create` writes"
            )
            errors += [(number, expected)] * bool(line)
            continue
        grant = Grant(found[1], bool(found[3]), parse_time(found[4] or ""))
        if found[4] and grant.expires is None:
            errors.append((number, "expires must be a time such as 2030-12-31 or 2030-12-31T18:00Z"))
        elif grants.setdefault(found[2].lower(), grant) != grant:
            errors.append((number, "this token already belongs to another caller, or has other attributes"))
    return grants, [f"{path}, line {number}: {message}" for number, message in errors]


@contextlib.contextmanager
def _editing(path: Path) -> Iterator[list[str]]:
    """Yield the file's lines for modification under a lock, and then replace the file atomically."""
    path = path.resolve()
    try:
        with contextlib.ExitStack() as stack:
            folder = os.open(path.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
            lines = _lines(path) if path.exists() else []
            yield lines
            temporary = path.with_name(f".{path.name}.new")
            stack.callback(temporary.unlink, missing_ok=True)
            with temporary.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in lines)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
                with contextlib.suppress(PermissionError):  # after sudo, the server must still own the file
                    os.chown(temporary, path.stat().st_uid, path.stat().st_gid)
            temporary.replace(path)
            os.fsync(folder)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
