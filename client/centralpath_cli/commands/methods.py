"""`centralpath methods`."""

import argparse
import json

from centralpath.model.methods import METHODS
from centralpath_cli.exit_codes import Exit


def run(arguments: argparse.Namespace) -> int:
    if arguments.json:
        print(
            json.dumps([{"name": m.name, "summary": m.summary, "suits": m.suits} for m in METHODS.values()])
        )
        return Exit.SUCCESS
    width = max(map(len, METHODS))
    for method in METHODS.values():
        print(f"{method.name:{width}}  {method.summary}\n{'':{width}}  for {method.suits}")
    return Exit.SUCCESS
