"""`centralpath regression`."""

import argparse

from centralpath import studies
from centralpath_cli.studies.samples import add_sample_flags, finish, load_new_samples

__all__ = ["SUMMARY", "add_flags", "finish", "load"]

SUMMARY = "fit a linear function with the least sum of absolute errors"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--target", metavar="COLUMN", required=True, help="the values to fit")
    add_sample_flags(command)
    command.add_argument("--weight", metavar="COLUMN", help="how many times each sample's error counts")
    command.add_argument("--no-intercept", action="store_true", help="fit no constant term")


def load(arguments: argparse.Namespace) -> "studies.Regression":
    study = studies.read_regression(
        arguments.file,
        target=arguments.target,
        features=arguments.features,
        weight=arguments.weight,
        fit_intercept=not arguments.no_intercept,
    )
    load_new_samples(arguments, study)
    return study
