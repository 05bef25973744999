"""`centralpath methods`."""

import argparse
import json

from centralpath.model.methods import COMMON_OPTIONS, METHODS
from centralpath_cli.exit_codes import Exit


def run(arguments: argparse.Namespace) -> int:
    if arguments.json:
        methods = [
            {"name": m.name, "summary": m.summary, "suits": m.suits, "options": COMMON_OPTIONS + m.options}
            for m in METHODS.values()
        ]
        print(json.dumps(methods))
        return Exit.SUCCESS
    width = max(map(len, METHODS)) + 2
    for method in METHODS.values():
        print(f"{method.name:{width}}{method.summary}\n{'':{width}}for {method.suits}")
        print(f"{'':{width}}options: {', '.join(method.options)}")
    print(f"\nEvery method also reads these options: {', '.join(COMMON_OPTIONS)}")
    return Exit.SUCCESS
