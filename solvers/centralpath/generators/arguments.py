"""The checks that every generator makes before it allocates anything."""

from numbers import Integral

import numpy as np

from centralpath.model.errors import InputError

# These limits allow about 100 million nonzeros, which take a few gigabytes to build.
MAX_SIZE_PRODUCT = 100_000_000
MAX_TOTAL_NODES = 10_000_000  # over all copies of a network; each node adds about ten nonzeros


def check_sizes(limit: int, **sizes: int) -> None:
    """Check that the sizes are positive integers and that their product is within the limit."""
    product = 1
    for name, value in sizes.items():
        product *= _integer(name, value, 1)
    if product > limit:
        raise InputError(f"{' times '.join(sizes)} is {product:,}; the limit is {limit:,}")


def seeded_rng(seed: int) -> np.random.Generator:
    return np.random.default_rng(_integer("seed", seed, 0))


def _integer(name: str, value: object, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number, {minimum} or more, not {value!r}")
    return int(value)
