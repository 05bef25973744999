"""`centralpath protos`."""

import argparse
from pathlib import Path

import centralpath_proto
from centralpath_cli.exit_codes import Exit


def run(arguments: argparse.Namespace) -> int:
    package = Path(centralpath_proto.__file__).resolve().parent
    # A wheel has a copy within the package. In a checkout, they are beside it.
    print(package / "include" if (package / "include").is_dir() else package.parent)
    return Exit.SUCCESS
