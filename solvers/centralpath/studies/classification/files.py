"""Reads the samples of a classification."""

from collections.abc import Sequence

from centralpath.formats.source import FilePath
from centralpath.studies.classification.data import Classification
from centralpath.studies.fitting.files import load_samples


def read_classification(
    path: FilePath, *, label: str, features: Sequence[str] | None = None, penalty: float | None = None
) -> Classification:
    """Read a classification from a CSV file that has one row per sample.

    Args:
        path: The file.
        label: The column of class labels.
        features: The feature columns. The default is every other column.
        penalty: The cost of slack in a soft margin. None gives a hard margin.

    Returns:
        The study, named after the file.

    Raises:
        InputError: The file is not valid, or lacks one of the columns.

    Example:
        >>> from centralpath.studies import read_classification
        >>> read_classification("examples/studies/welds.csv", label="quality").classes.tolist()
        ['porous', 'sound']
    """
    table, samples = load_samples(path, [label], features)
    with table.locate_errors(labels=label):
        return Classification(**samples, labels=table.texts(label), penalty=penalty)
