"""The checks that every generator makes before it allocates anything."""

from numbers import Integral

import numpy as np

from centralpath.model.errors import InputError

# About 100 million nonzeros at most, which take a few gigabytes to build.
MAX_SIZE_PRODUCT = 100_000_000
MAX_NETWORK_COPIES = 10_000_000  # each node of a network brings about ten nonzeros


def seeded(seed: int, limit: int, **sizes: int) -> np.random.Generator:
    """The random numbers for a seed, once the sizes are positive and their product is within the limit."""
    product = 1
    for name, value in sizes.items():
        product *= _whole(name, value, 1)
    if product > limit:
        raise InputError(f"{' times '.join(sizes)} is {product:,}; the limit is {limit:,}")
    return np.random.default_rng(_whole("seed", seed, 0))


def _whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
