"""Bearer tokens. The token file has a line `CALLER sha256:DIGEST` for each token, never the token itself."""

import contextlib
import fcntl
import hashlib
import logging
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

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
_TOKEN_LINE = re.compile(rf"({CALLER_PATTERN})\s+sha256:([0-9a-fA-F]{{64}})")

log = logging.getLogger(__name__)


class TokenFile:
    """The tokens that a server accepts, reloaded whenever their file changes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._watcher = FileWatcher(path)
        self._callers = read_callers(path)

    def caller(self, token: str) -> str | None:
        if self._watcher.changed():
            self._reload()
        # The look-up is by digest, so its timing reveals nothing about a valid token.
        return self._callers.get(_digest(token))

    def _reload(self) -> None:
        """Unreadable lines and files grant nothing, so a mistake in the file cannot undo a revocation."""
        try:
            self._callers, errors = _parse(self._path)
        except InputError as error:
            self._callers, errors = {}, [str(error)]
        for message in errors[:1]:
            log.error("%s", message)
        log.info("reloaded %s; tokens: %d", self._path, len(self._callers))


def read_callers(path: Path) -> dict[str, str]:
    """Map each digest in a token file to its caller. Raises `InputError` if any line is malformed."""
    callers, errors = _parse(path)
    if errors:
        raise InputError(errors[0])
    return callers


def create(path: Path, caller: str) -> str:
    """Create and return a token for a caller, and add its digest to the file, which need not exist."""
    if not re.fullmatch(CALLER_PATTERN, caller):
        raise InputError(f"a caller's name is 1 to 128 ASCII letters, digits and _.@:/+-, not {caller!r}")
    token = TOKEN_PREFIX + secrets.token_urlsafe(TOKEN_BYTES)
    with _editing(path) as lines:
        if path.exists():
            read_callers(path)  # refuse to append to a file that is not a token file
        lines.append(f"{caller} sha256:{_digest(token)}")
    return token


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


def _parse(path: Path) -> tuple[dict[str, str], list[str]]:
    callers: dict[str, str] = {}
    errors = []
    for number, line in enumerate(map(_strip_comment, _lines(path)), 1):
        # Errors do not quote the line, which might be a token that was pasted in by mistake.
        if found := _TOKEN_LINE.fullmatch(line):
            if callers.setdefault(found[2].lower(), found[1]) != found[1]:
                errors.append((number, "this token already belongs to another caller"))
        elif line:
            errors.append((number, "expected CALLER sha256:DIGEST, as `centralpath token create` writes"))
    return callers, [f"{path}, line {number}: {message}" for number, message in errors]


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
