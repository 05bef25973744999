"""`centralpath classification`."""

import argparse

from centralpath.studies.fitting.command import add_predictions, add_sample_flags, load_new_samples

SUMMARY = "separate two classes with the maximum-margin hyperplane"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--label", metavar="COLUMN", required=True, help="each sample's class")
    add_sample_flags(command)
    meaning = "the cost of slack (default: hard margin)"
    command.add_argument("--penalty", type=float, metavar="C", help=meaning)


def load(arguments: argparse.Namespace) -> object:
    from centralpath.studies.classification.files import read_classification

    columns = {"label": arguments.label, "features": arguments.features}
    study = read_classification(arguments.file, penalty=arguments.penalty, **columns)
    return load_new_samples(arguments, study)


finish = add_predictions
