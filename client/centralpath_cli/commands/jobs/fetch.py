"""`centralpath jobs fetch`."""

import argparse
import sys
from dataclasses import asdict
from typing import Any

import grpc

from centralpath.formats.result_json import result_json
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.studies.fitting.command import add_predictions, load_new_samples
from centralpath.studies.power_flow import command as power_flow
from centralpath_cli.commands.solve import check_output_paths, write_outputs
from centralpath_cli.exit_codes import Exit, exit_status
from centralpath_cli.job_flags import STUDY_RESULT_FLAGS
from centralpath_cli.output.batch_table import result_row, write_rows
from centralpath_cli.output.json_text import json_text
from centralpath_cli.output.result import format_result
from centralpath_client import Batch, Job, ServiceError
from centralpath_proto.reasons import Reason

FLAGS_THAT_NEED_THE_PROBLEM = ("report", "export", *STUDY_RESULT_FLAGS)


def fetch(handle: Job | Batch, arguments: argparse.Namespace) -> Exit:
    given = [name for name in FLAGS_THAT_NEED_THE_PROBLEM if getattr(arguments, name) is not None]
    if isinstance(handle, Batch):
        if given:
            raise InputError(f"--{given[0]} needs a single job, and {handle.id} is a batch")
        return _fetch_batch(handle, arguments.json)
    check_output_paths(arguments)
    try:
        problem, options = handle._request()
    except ServiceError as error:
        is_absent = error.reason == Reason.PROBLEM_NOT_KEPT or error.code == grpc.StatusCode.UNIMPLEMENTED
        if given or not (is_absent or error.reason == Reason.DATA_LOSS):
            raise
        result = handle.result()
        if not is_absent:
            print(f"centralpath: warning: the result has no names, because {error}", file=sys.stderr)
        print((result_json if arguments.json else format_result)(None, result))
        return exit_status(result.status)
    _check_study_flags(arguments, problem)
    result = _finish(arguments, problem, handle.result())
    history = [] if arguments.report is None else list(handle.watch())
    return write_outputs(argparse.Namespace(**vars(arguments), **asdict(options)), problem, result, history)


def _check_study_flags(arguments: argparse.Namespace, problem: Any) -> None:
    if arguments.save is not None and getattr(problem, "KIND", None) != "power_flow":
        raise InputError("--save needs a job that solves a power network")
    if arguments.predict is not None and not hasattr(problem, "predict"):
        raise InputError("--predict needs a job that solves a regression or a classification")
    load_new_samples(arguments, problem)


def _finish(arguments: argparse.Namespace, problem: Any, result: Result) -> Result:
    """Both steps do nothing unless their flag is given."""
    add_predictions(arguments, problem, result)
    power_flow.finish(arguments, problem, result)
    return result


def _fetch_batch(batch: Batch, wants_json: bool) -> Exit:
    by_index = {item.index: result_row(item.name, item) for item in batch.results()}
    rows = [by_index[index] for index in sorted(by_index)]
    if wants_json:
        print(json_text(rows))
    else:
        write_rows(sys.stdout, rows)
    return exit_status(*(row["status"] for row in rows))
