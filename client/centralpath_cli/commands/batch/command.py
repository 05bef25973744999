"""Runs a batch on a server, or on a local one that it starts, and writes the table of results."""

import argparse
import contextlib
import hashlib
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from centralpath.formats.result_json import result_json
from centralpath.formats.source import write_error
from centralpath.model.errors import InputError
from centralpath.model.text import format_count, printable
from centralpath_cli.commands.batch.inputs import load_inputs
from centralpath_cli.commands.batch.journal import BatchJournal, open_journal
from centralpath_cli.commands.batch.uploader import BatchUploader
from centralpath_cli.commands.solve import solver_options
from centralpath_cli.exit_codes import CommandError, Exit, exit_status, server_errors
from centralpath_cli.output import batch_table
from centralpath_cli.output.progress import batch_progress
from centralpath_cli.output.warning_filter import filtered_warnings
from centralpath_client import BatchItem, Client, ServiceError
from centralpath_client.calls import job_fields

# A solution's file name includes at most this many characters of the item's name.
MAX_FILE_NAME_LENGTH = 60


def run(arguments: argparse.Namespace) -> int:
    command = _BatchCommand(arguments)
    try:
        rows = command.run()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error(error.filename or arguments.output, error) from None
    if missing := command.total - len(rows):
        message = f"the server discarded {format_count(missing, 'result')} before they were fetched"
        raise CommandError(f"{message}; run the same command to solve those again", Exit.SERVER)
    print(f"{batch_table.summary(rows)}\n\nThe table is in {printable(str(arguments.output))}.")
    return exit_status(*(row["status"] for row in rows))


class _BatchCommand:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.options = arguments, solver_options(arguments)
        job_fields(arguments.priority, None)  # validates the priority before any file is touched
        self.inputs = load_inputs(arguments)
        self.total = len(self.inputs.items)

    def run(self) -> list[batch_table.Row]:
        output = self.arguments.output
        if output.exists() and any(map(output.samefile, filter(Path.exists, self.inputs.files))):
            raise InputError(f"{output} is an input; name another --output")
        if self.arguments.solutions is not None:
            self.arguments.solutions.mkdir(parents=True, exist_ok=True)
        with open_journal(output, self._fingerprint(), overwrite=self.arguments.overwrite) as journal:
            try:
                self._solve(journal)
            finally:
                rows = self._write_table(journal)
        return rows

    def _fingerprint(self) -> str:
        """Hash everything that affects the results. Saved journals hold this hash, so it must not change."""
        arguments, inputs = self.arguments, self.inputs
        files = [(s.st_size, s.st_mtime_ns) for s in map(Path.stat, filter(Path.exists, inputs.files))]
        flags = (arguments.model, arguments.relax_integers, arguments.priority, arguments.solutions is None)
        description = json.dumps([inputs.title, inputs.names, files, self.options, flags])
        return hashlib.sha256(description.encode()).hexdigest()

    def _solve(self, journal: BatchJournal) -> None:
        arguments, inputs = self.arguments, self.inputs
        if not (remaining := [index for index in range(self.total) if index not in journal.rows]):
            return
        with server_errors(ServiceError), filtered_warnings(), _client(arguments, len(remaining)) as client:
            queueing: dict[str, Any] = {"priority": arguments.priority, "idempotency_key": journal.key}
            batch = client.submit_batch([], inputs.base, name=inputs.title, **queueing, **self.options)
            journal.is_new = False
            if arguments.server is not None and not arguments.quiet:
                print(f"batch {printable(batch.id)} on {arguments.server}", file=sys.stderr)
            with batch_progress(inputs.title, self.total, len(journal.rows), arguments.quiet) as advance:
                for item in BatchUploader(batch, inputs, remaining, arguments).results():
                    if item.index < self.total and item.index not in journal.rows:
                        self._save_solution(item)
                        journal.add(item.index, batch_table.result_row(inputs.names[item.index], item))
                        advance()

    def _save_solution(self, item: BatchItem) -> None:
        folder, base = self.arguments.solutions, self.inputs.base
        if folder is not None and item.result is not None:
            name = re.sub(r"[^\w.-]+", "_", self.inputs.names[item.index], flags=re.ASCII)
            number = str(item.index + 1).zfill(len(str(self.total)))
            file = folder / f"{number}-{name[:MAX_FILE_NAME_LENGTH].strip('_')}.json"
            scenario: Any = self.inputs.items[item.index]
            # A conflict must be reported with the scenario's bounds, not those of the base problem.
            problem = scenario.apply(base) if base and item.result.certificate else base
            file.write_text(result_json(problem, item.result) + "\n")

    def _write_table(self, journal: BatchJournal) -> list[batch_table.Row]:
        """Write the rows so far, and keep the journal only if there are more to come."""
        rows = [journal.rows[index] for index in sorted(journal.rows)]
        if self.arguments.outages:
            rows = batch_table.with_objective_changes(rows, journal.rows.get(0, {}))
        if rows:
            with self.arguments.output.open("w", encoding="utf-8", newline="") as stream:
                batch_table.write_rows(stream, rows)
        if len(rows) == self.total or journal.is_new:
            journal.path.unlink()
        elif not self.arguments.quiet:
            print(f"{len(rows):,} of {self.total:,} done; run the same command to resume", file=sys.stderr)
        return rows


@contextlib.contextmanager
def _client(arguments: argparse.Namespace, items: int) -> Iterator[Client]:
    if arguments.server is not None:
        with Client(arguments.server) as client:
            yield client
        return
    from centralpath.linalg.threads import available_cores
    from centralpath_cli.local_server import local_server
    from centralpath_server.security import tokens

    workers = min(available_cores() if arguments.workers is None else arguments.workers, items)
    with tempfile.TemporaryDirectory(prefix="centralpath-") as folder:
        token = tokens.create(file := Path(folder, "tokens"), "batch")  # other users can reach loopback too
        with local_server(workers, file) as address, Client(address, token=token, tls=False) as client:
            yield client
