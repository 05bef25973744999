"""Bearer tokens. Their file has a line `CALLER sha256:DIGEST` for each, and never the token itself."""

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
from centralpath_server.security.watched import Watch, read_setting

# Too many to guess, even from the digest, so a slow hash would add nothing.
RANDOM_BYTES = 32
# Lets people and secret scanners tell what they have found.
PREFIX = "cpt_"
CALLER = r"[A-Za-z0-9_][A-Za-z0-9_.@:/+-]{0,127}"
_LINE = re.compile(rf"({CALLER})\s+sha256:([0-9a-fA-F]{{64}})")

log = logging.getLogger(__name__)


class Tokens:
    """The tokens that a server accepts. They follow the file as it changes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._watch = Watch(path)
        self._callers = read_callers(path)

    def caller(self, token: str) -> str | None:
        if self._watch.changed():
            self._reload()
        # The time that a look-up takes can betray only the digest of the guess.
        return self._callers.get(_digest(token))

    def _reload(self) -> None:
        """What cannot be read grants nothing, so a slip in the file never undoes a revocation."""
        try:
            self._callers, faults = _parse(self._path)
        except InputError as error:
            self._callers, faults = {}, [str(error)]
        for fault in faults[:1]:
            log.error("%s", fault)
        log.info("read %s again; tokens: %d", self._path, len(self._callers))


def read_callers(path: Path) -> dict[str, str]:
    """The caller of each digest."""
    callers, faults = _parse(path)
    if faults:
        raise InputError(faults[0])
    return callers


def create(path: Path, caller: str) -> str:
    """Add a token to the file, which need not exist, and return it."""
    if not re.fullmatch(CALLER, caller):
        raise InputError(f"a caller's name is 1 to 128 ASCII letters, digits and _.@:/+-, not {caller!r}")
    token = PREFIX + secrets.token_urlsafe(RANDOM_BYTES)
    with _editing(path) as lines:
        if path.exists():
            read_callers(path)  # or a mistaken path would get a line added to it
        lines.append(f"{caller} sha256:{_digest(token)}")
    return token


def revoke(path: Path, caller: str, digest_start: str = "") -> int:
    """Remove the caller's tokens whose digests start so, and return how many there were."""

    def is_revoked(line: str) -> bool:
        found = _LINE.fullmatch(_content(line))
        return bool(found and found[1] == caller and found[2].lower().startswith(digest_start.lower()))

    with _editing(path) as lines:
        if not (count := sum(map(is_revoked, lines))):
            raise InputError(f"{path} has no such token of {caller!r}")
        lines[:] = [line for line in lines if not is_revoked(line)]
    return count


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _lines(path: Path) -> list[str]:
    content = read_setting(path)
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return content.decode(encoding, errors="replace").splitlines()


def _content(line: str) -> str:
    return line.partition("#")[0].strip()


def _parse(path: Path) -> tuple[dict[str, str], list[str]]:
    callers: dict[str, str] = {}
    faults = []
    for number, line in enumerate(map(_content, _lines(path)), 1):
        # A fault does not quote its line, which may be a token that someone pasted in.
        if found := _LINE.fullmatch(line):
            if callers.setdefault(found[2].lower(), found[1]) != found[1]:
                faults.append(f"{path}, line {number}: this token already belongs to another caller")
        elif line:
            faults.append(
                f"{path}, line {number}: expected CALLER sha256:DIGEST, as `centralpath token create` writes"
            )
    return callers, faults


@contextlib.contextmanager
def _editing(path: Path) -> Iterator[list[str]]:
    """The file's lines, to change. Edits take turns, and a server never sees half of one."""
    path = path.resolve()
    try:
        with contextlib.ExitStack() as stack:
            folder = os.open(path.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
            lines = _lines(path) if path.exists() else []
            yield lines
            draft = path.with_name(f".{path.name}.new")
            stack.callback(draft.unlink, missing_ok=True)
            with draft.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in lines)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
                with contextlib.suppress(PermissionError):  # after sudo, the server must still read it
                    os.chown(draft, path.stat().st_uid, path.stat().st_gid)
            draft.replace(path)
            os.fsync(folder)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
