"""Lists, shows, watches, cancels and deletes jobs and batches."""

import argparse
from dataclasses import asdict
from datetime import datetime

import grpc

from centralpath.model.tables import align_cells
from centralpath.model.text import printable
from centralpath_cli.commands.jobs.fetch import fetch
from centralpath_cli.commands.jobs.submit import submit
from centralpath_cli.exit_codes import CommandError, Exit
from centralpath_cli.output.json_text import json_text
from centralpath_cli.output.progress import batch_progress, progress_display
from centralpath_client import Batch, Client, Job, ServiceError

JOB_COLUMNS = ("id", "state", "status", "created", "rows", "columns", "name")
BATCH_COLUMNS = ("id", "created", "queued", "running", "finished", "failed", "expired", "name")


def run(arguments: argparse.Namespace) -> int:
    try:
        with Client(arguments.server) as client:
            if arguments.action == "submit":
                return submit(client, arguments)
            if arguments.action == "server":
                return _describe_server(client, arguments.json)
            if arguments.action in ("list", None):
                return _list(client, arguments)
            return _run_action(_find(client, arguments.id), arguments)
    except ServiceError as error:
        is_bad_input = error.code.name in ("NOT_FOUND", "ALREADY_EXISTS", "FAILED_PRECONDITION")
        raise CommandError(str(error), Exit.BAD_INPUT if is_bad_input else Exit.SERVER) from None


def _describe_server(client: Client, wants_json: bool) -> Exit:
    info = client.server_info()
    if wants_json:
        print(json_text(asdict(info)))
        return Exit.SUCCESS
    caller = (info.caller or "anonymous") + " (admin)" * info.is_admin
    rows = [
        ["version", info.version],
        ["caller", caller],
        *([k, f"{v:,.12g}"] for k, v in info.limits.items()),
    ]
    print("\n".join(align_cells([list(map(printable, row)) for row in rows], ["left", "left"])))
    return Exit.SUCCESS


def _list(client: Client, arguments: argparse.Namespace) -> Exit:
    everyone = arguments.all
    found = (
        client.batches(all_callers=everyone)
        if arguments.batches
        else client.jobs(arguments.state, all_callers=everyone)
    )
    if arguments.json:
        print(json_text([asdict(info) for info in found]))
        return Exit.SUCCESS
    columns = (*["owner"] * everyone, *(BATCH_COLUMNS if arguments.batches else JOB_COLUMNS))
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
        return fetch(handle, arguments)
    if arguments.action == "delete":
        handle.delete()
        return Exit.SUCCESS
    if arguments.action == "watch":
        _watch(handle)
    info = asdict(handle.cancel() if arguments.action == "cancel" else handle.info())
    if arguments.json:
        print(json_text(info))
    else:
        progress = info.pop("progress", None) or {}
        info |= {name: progress.get(name) for name in ("iteration", "objective", "gap")}
        print(
            "\n".join(f"{name:12}{_cell(value)}" for name, value in info.items() if value not in (None, ""))
        )
    return Exit.SUCCESS


def _watch(handle: Job | Batch) -> None:
    if isinstance(handle, Job):
        with progress_display(printable(handle.info().name) or "problem", quiet=False) as show:
            for progress in handle.watch():
                if show is not None:
                    show(progress)
        return
    info = handle.info()
    total = info.queued + info.running + info.finished + info.failed + info.expired
    with batch_progress(info.name, total, 0) as advance:
        for _ in handle.results():
            advance()


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
    return "-" if value is None else printable(str(value))
