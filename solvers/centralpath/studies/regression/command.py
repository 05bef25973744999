"""`centralpath regression`."""

import argparse

from centralpath.studies.fitting.command import add_predictions, add_sample_flags, load_new_samples

SUMMARY = "fit a linear function that minimises the sum of absolute errors"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--target", metavar="COLUMN", required=True, help="the values to fit")
    add_sample_flags(command)
    command.add_argument("--weight", metavar="COLUMN", help="the weight of each sample's error")
    command.add_argument("--no-intercept", action="store_true", help="fit no constant term")


def load(arguments: argparse.Namespace) -> object:
    from centralpath.studies.regression.files import read_regression

    columns = {"target": arguments.target, "features": arguments.features, "weight": arguments.weight}
    study = read_regression(arguments.file, fit_intercept=not arguments.no_intercept, **columns)
    return load_new_samples(arguments, study)


finish = add_predictions
