"""TEMPORARY: import from centralpath.model.arrays."""

from centralpath.model.arrays import offsets_from_lengths as offsets_from_lengths  # TEMPORARY

starts_of = offsets_from_lengths  # TEMPORARY
