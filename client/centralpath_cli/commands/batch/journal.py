"""The journal that is kept next to a batch's table, so that an interrupted batch can be resumed."""

import contextlib
import fcntl
import json
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from centralpath.model.errors import InputError
from centralpath_cli.output.batch_table import Row

JOURNAL_FORMAT = 1


class BatchJournal:
    """A JSON Lines file: the fingerprint of the inputs and the idempotency key, then each finished row."""

    def __init__(self, path: Path, file: BinaryIO, fingerprint: str, *, overwrite: bool) -> None:
        self.path = path
        self.rows: dict[int, Row] = {}
        self._file = file
        file.seek(0)
        # A crash can leave the last line unfinished.
        lines = [line for line in file.readlines() if line.endswith(b"\n")]
        self.key = uuid.uuid4().hex
        if lines and (reason := self._restore(lines, fingerprint)):
            if not overwrite:
                advice = "name another --output, or pass --overwrite to start again"
                raise InputError(f"{path} {reason}; {advice}")
            lines = []
        file.truncate(sum(map(len, lines)))
        self.is_new = not lines  # there is nothing to resume until the server has accepted the batch
        if self.is_new:
            self._write({"format": JOURNAL_FORMAT, "inputs": fingerprint, "key": self.key})

    def add(self, index: int, row: Row) -> None:
        self._write({"index": index, "row": row})
        self.rows[index] = row

    def _write(self, record: dict[str, object]) -> None:
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()

    def _restore(self, lines: list[bytes], fingerprint: str) -> str | None:
        """Load the key and the rows. Return the reason if that is not possible, and None otherwise."""
        try:
            head, *records = map(json.loads, lines)
            if head["format"] != JOURNAL_FORMAT:
                return "was left by a newer release of centralpath"
            if head["inputs"] != fingerprint:
                return "records an interrupted batch whose files or options were not the same"
            rows = {int(record["index"]): dict(record["row"]) for record in records}
            self.key, self.rows = str(head["key"]), rows
        except (ValueError, KeyError, TypeError):
            return "is damaged"
        return None


@contextlib.contextmanager
def open_journal(output: Path, fingerprint: str, *, overwrite: bool) -> Iterator[BatchJournal]:
    if os.path.isdir(output):
        raise InputError(f"{output} is a folder; --output names a CSV file")
    path = output.with_name(f"{output.name}.resume")
    if output.exists() and not (overwrite or path.exists()):
        raise InputError(f"{output} exists; name another --output, or pass --overwrite")
    output.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another batch is writing {output}") from None
        yield BatchJournal(path, file, fingerprint, overwrite=overwrite)
