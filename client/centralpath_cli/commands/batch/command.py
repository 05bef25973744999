"""Runs a batch on a server, or on one of its own, and writes its table."""

import argparse
import contextlib
import hashlib
import json
import logging
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.text import format_count, printable
from centralpath_cli.commands.batch.feeder import Feeder
from centralpath_cli.commands.batch.journal import Journal, journal_for
from centralpath_cli.commands.batch.meter import meter
from centralpath_cli.commands.batch.table import Row, row_of, summary, with_changes, write_rows
from centralpath_cli.commands.batch.work import Work, work_of
from centralpath_cli.commands.solve import solver_options
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.output.result import as_json
from centralpath_cli.server_flags import ignore_connection
from centralpath_client import BatchItem, Client, ServiceError
from centralpath_client.calls import job_fields

# Of an item's name, in the name of its solution's file.
FILE_NAME_LENGTH = 60


def run(arguments: argparse.Namespace) -> int:
    options = solver_options(arguments)
    job_fields(arguments.priority, None)
    work = work_of(arguments)
    try:
        if arguments.output.exists() and any(map(arguments.output.samefile, filter(Path.exists, work.files))):
            raise InputError(f"{arguments.output} is an input; name another --output")
        if arguments.solutions is not None:
            arguments.solutions.mkdir(parents=True, exist_ok=True)
        inputs = _fingerprint(work, options, arguments)
        with journal_for(arguments.output, inputs, overwrite=arguments.overwrite) as journal:
            try:
                _solve(work, options, journal, arguments)
            finally:
                rows = _conclude(work, journal, arguments)
    except ServiceError as error:
        raise CommandError(str(error), Exit.SERVER) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {error.filename or arguments.output}: {error.strerror}") from None
    if missing := len(work.items) - len(rows):
        raise CommandError(
            f"the server dropped {format_count(missing, 'result')} before they came", Exit.SERVER
        )
    print(f"{summary(rows)}\n\nThe table is in {printable(str(arguments.output))}.")
    return Exit.SUCCESS if all(row["status"] == "optimal" for row in rows) else Exit.NOT_OPTIMAL


def _solve(work: Work, options: dict[str, Any], journal: Journal, arguments: argparse.Namespace) -> None:
    if not (todo := [index for index in range(len(work.items)) if index not in journal.rows]):
        return
    with _client(arguments, len(todo)) as client:
        batch = client.submit_batch(
            [],
            work.base,
            name=work.title,
            priority=arguments.priority,
            idempotency_key=journal.key,
            **options,
        )
        journal.is_new = False
        if arguments.server is not None and not arguments.quiet:
            print(f"batch {printable(batch.id)} on {arguments.server}", file=sys.stderr)
        with meter(work.title, len(work.items), len(journal.rows), quiet=arguments.quiet) as advance:
            for item in Feeder(batch, work, todo, arguments).results():
                if item.index < len(work.items) and item.index not in journal.rows:
                    _save_solution(item, work, arguments.solutions)
                    journal.add(item.index, row_of(work.names[item.index], item.result, item.error))
                    advance()


@contextlib.contextmanager
def _client(arguments: argparse.Namespace, items: int) -> Iterator[Client]:
    if arguments.server is not None:
        with Client(arguments.server) as client:
            yield client
        return
    from centralpath.linalg.threads import available_cores
    from centralpath_server.executors.processes import WorkerError
    from centralpath_server.security import tokens
    from centralpath_server.server import embedded
    from centralpath_server.settings import Settings

    ignore_connection()
    logging.getLogger("centralpath_server").setLevel(logging.ERROR)  # the table reports what it needs to
    workers = min(available_cores() if arguments.workers is None else arguments.workers, items)
    with tempfile.TemporaryDirectory(prefix="centralpath-") as folder:
        token = tokens.create(file := Path(folder, "tokens"), "batch")  # other users can reach loopback too
        settings = Settings(listen="127.0.0.1:0", workers=workers, spare_workers=0, tokens=file)
        try:
            with embedded(settings) as address, Client(address, token=token, tls=False) as client:
                yield client
        except WorkerError as error:
            raise CommandError(str(error), Exit.SERVER) from None


def _fingerprint(work: Work, options: dict[str, Any], arguments: argparse.Namespace) -> str:
    """Changes with anything that would make the rows so far those of another batch."""
    files = [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, filter(Path.exists, work.files))]
    flags = (arguments.model, arguments.relax_integers, arguments.priority, arguments.solutions is None)
    return hashlib.sha256(json.dumps([work.title, work.names, files, options, flags]).encode()).hexdigest()


def _save_solution(item: BatchItem, work: Work, folder: Path | None) -> None:
    if folder is not None and item.result is not None:
        name = re.sub(r"[^\w.-]+", "_", work.names[item.index], flags=re.ASCII)[:FILE_NAME_LENGTH].strip("_")
        number = str(item.index + 1).zfill(len(str(len(work.items))))
        scenario: Any = work.items[item.index]
        # A conflict is told in the scenario's own bounds.
        problem = scenario.apply(work.base) if work.base and item.result.certificate else work.base
        (folder / f"{number}-{name}.json").write_text(as_json(problem, item.result) + "\n")


def _conclude(work: Work, journal: Journal, arguments: argparse.Namespace) -> list[Row]:
    """Write the rows so far, and keep the journal only if there are more to come."""
    rows = [journal.rows[index] for index in sorted(journal.rows)]
    if arguments.outages:
        rows = with_changes(rows, journal.rows.get(0, {}))
    if rows:
        with arguments.output.open("w", encoding="utf-8", newline="") as stream:
            write_rows(stream, rows)
    if len(rows) == len(work.items) or journal.is_new:
        journal.path.unlink()
    elif not arguments.quiet:
        print(f"{len(rows):,} of {len(work.items):,} are done; the same command carries on", file=sys.stderr)
    return rows
