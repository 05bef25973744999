"""The flags and steps that the regression and classification commands share."""

import argparse
from typing import Any


def add_sample_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="CSV with a header and a row for each sample")
    command.add_argument("--features", nargs="+", metavar="COLUMN", help="default: all the other columns")
    command.add_argument("--predict", metavar="FILE", help="CSV of new samples; adds the table 'prediction'")


def load_new_samples(arguments: argparse.Namespace, study: Any) -> object:
    """Read the file of `--predict` before the solve, so that an error in it is reported early.

    Returns the study.
    """
    from centralpath.studies.fitting.files import read_features

    if arguments.predict is not None:
        arguments.new_samples = read_features(arguments.predict, study.feature_names)
    return study


def add_predictions(arguments: argparse.Namespace, study: Any, result: Any) -> object:
    if arguments.predict is not None and "coefficient" in result.tables:
        result.tables["prediction"] = {"predicted": study.predict(result, arguments.new_samples)}
    return result
