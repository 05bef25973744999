"""`centralpath jobs submit`."""

import argparse
from dataclasses import asdict
from pathlib import Path

import centralpath
from centralpath.formats.result_json import read_start
from centralpath.model.errors import InputError
from centralpath.model.text import printable
from centralpath.studies.registry import STUDY_COMMANDS
from centralpath_cli.commands.solve import solver_options
from centralpath_cli.exit_codes import Exit
from centralpath_cli.job_flags import STUDY_RESULT_FLAGS
from centralpath_cli.output.json_text import json_text
from centralpath_client import Client


def submit(client: Client, arguments: argparse.Namespace) -> Exit:
    options = solver_options(arguments)
    for name in STUDY_RESULT_FLAGS:
        if getattr(arguments, name, None) is not None:
            raise InputError(f"--{name} needs the result, so give it to `centralpath jobs fetch`")
    if arguments.start is not None:
        options["start"] = read_start(Path(arguments.start))
    if arguments.study is None:
        problem = centralpath.read(arguments.file, relax_integers=arguments.relax_integers)
    else:
        problem = STUDY_COMMANDS[arguments.study].load().load(arguments)
    options |= {name: getattr(arguments, name) for name in ("priority", "idempotency_key", "keep_problem")}
    job = client.submit(problem, **options)
    print(json_text(asdict(job.info())) if arguments.json else printable(job.id))
    return Exit.SUCCESS
