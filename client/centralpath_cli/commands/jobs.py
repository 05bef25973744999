"""`centralpath jobs`."""

import argparse
import json
import sys
from dataclasses import asdict
from datetime import datetime

import grpc

import centralpath
from centralpath.formats.result_json import json_compatible, result_json
from centralpath.model.tables import align_cells
from centralpath.model.text import printable
from centralpath_cli.commands.solve import solver_options
from centralpath_cli.exit_codes import CommandError, Exit, exit_status
from centralpath_cli.output.batch_table import result_row, write_rows
from centralpath_cli.output.progress import batch_progress, progress_display
from centralpath_cli.output.result import format_result
from centralpath_client import Batch, Client, Job, ServiceError

JOB_COLUMNS = ("id", "state", "status", "created", "rows", "columns", "name")
BATCH_COLUMNS = ("id", "created", "queued", "running", "finished", "failed", "name")


def run(arguments: argparse.Namespace) -> int:
    try:
        with Client(arguments.server) as client:
            if arguments.action == "submit":
                return _submit(client, arguments)
            if arguments.action in ("list", None):
                return _list(client, arguments)
            return _run_action(_find(client, arguments.id), arguments)
    except ServiceError as error:
        is_bad_input = error.code in (grpc.StatusCode.NOT_FOUND, grpc.StatusCode.ALREADY_EXISTS)
        raise CommandError(str(error), Exit.BAD_INPUT if is_bad_input else Exit.SERVER) from None


def _submit(client: Client, arguments: argparse.Namespace) -> Exit:
    options = solver_options(arguments)
    problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    options |= {"priority": arguments.priority, "idempotency_key": arguments.idempotency_key}
    job = client.submit(problem, **options)
    print(_json(asdict(job.info())) if arguments.json else printable(job.id))
    return Exit.SUCCESS


def _list(client: Client, arguments: argparse.Namespace) -> Exit:
    found = client.batches() if arguments.batches else client.jobs(arguments.state)
    if arguments.json:
        print(_json([asdict(info) for info in found]))
        return Exit.SUCCESS
    columns = BATCH_COLUMNS if arguments.batches else JOB_COLUMNS
    rows = [list(columns), *([_cell(getattr(info, column)) for column in columns] for info in found)]
    print("\n".join(align_cells(rows, ["left"] * len(columns))))
    return Exit.SUCCESS


def _find(client: Client, name: str) -> Job | Batch:
    for handle in (client.job(name), client.batch(name)):
        try:
            handle.info()
        except ServiceError as error:
            if error.code != grpc.StatusCode.NOT_FOUND:
                raise
        else:
            return handle
    message = f"there is no job or batch {name!r}: it may have been deleted or have expired"
    raise CommandError(message, Exit.BAD_INPUT)


def _run_action(handle: Job | Batch, arguments: argparse.Namespace) -> Exit:
    if arguments.action == "fetch":
        return _fetch(handle, arguments.json)
    if arguments.action == "delete":
        handle.delete()
        return Exit.SUCCESS
    if arguments.action == "watch":
        _watch(handle)
    info = asdict(handle.cancel() if arguments.action == "cancel" else handle.info())
    if arguments.json:
        print(_json(info))
    else:
        progress = info.pop("progress", None) or {}
        info |= {name: progress.get(name) for name in ("iteration", "objective", "gap")}
        print("\n".join(f"{name:12}{_cell(value)}" for name, value in info.items() if value is not None))
    return Exit.SUCCESS


def _watch(handle: Job | Batch) -> None:
    if isinstance(handle, Job):
        with progress_display(printable(handle.info().name) or "problem", quiet=False) as show:
            for progress in handle.watch():
                if show is not None:
                    show(progress)
        return
    info = handle.info()
    with batch_progress(info.name, info.queued + info.running + info.finished + info.failed, 0) as advance:
        for _ in handle.results():
            advance()


def _fetch(handle: Job | Batch, wants_json: bool) -> Exit:
    if isinstance(handle, Job):
        result = handle.result()
        print((result_json if wants_json else format_result)(None, result))
        return exit_status(result.status)
    by_index = {item.index: result_row(item.name, item) for item in handle.results()}
    rows = [by_index[index] for index in sorted(by_index)]
    if wants_json:
        print(_json(rows))
    else:
        write_rows(sys.stdout, rows)
    return exit_status(*(row["status"] for row in rows))


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
    return "-" if value is None else printable(str(value))


def _json(document: object) -> str:
    return json.dumps(json_compatible(document), default=datetime.isoformat, allow_nan=False)
