"""`centralpath classification`."""

import argparse

from centralpath import studies
from centralpath_cli.studies.samples import add_sample_flags, finish, load_new_samples

__all__ = ["SUMMARY", "add_flags", "finish", "load"]

SUMMARY = "part two classes by the hyperplane with the widest margin"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--label", metavar="COLUMN", required=True, help="each sample's class")
    add_sample_flags(command)
    command.add_argument(
        "--penalty", type=float, metavar="C", help="the cost of slack in a soft margin (default: a hard one)"
    )


def load(arguments: argparse.Namespace) -> "studies.Classification":
    study = studies.read_classification(
        arguments.file, label=arguments.label, features=arguments.features, penalty=arguments.penalty
    )
    load_new_samples(arguments, study)
    return study
