"""What the commands for regression and classification share."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from centralpath import Result
    from centralpath.studies import Classification, Regression


def add_sample_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="CSV with a header and a row for each sample")
    command.add_argument("--features", nargs="+", metavar="COLUMN", help="default: all the other columns")
    command.add_argument("--predict", metavar="FILE", help="CSV of new samples, for the table prediction")


def load_new_samples(arguments: argparse.Namespace, study: "Regression | Classification") -> None:
    """Before the solve, so that a fault in the file does not cost one."""
    from centralpath.studies.fitting.files import read_features

    if arguments.predict is not None:
        arguments.new_samples = read_features(arguments.predict, study.feature_names or ())


def finish(arguments: argparse.Namespace, study: "Regression | Classification", result: "Result") -> "Result":
    if arguments.predict is None or "coefficient" not in result.tables:
        return result
    prediction = {"predicted": study.predict(result, arguments.new_samples)}
    return replace(result, tables=result.tables | {"prediction": prediction})
