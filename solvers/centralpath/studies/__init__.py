"""Case studies: problems that are stated in the terms of their domain, with results in tables.

Names are imported on first use, so a program that only calls a server never loads a solver.
"""

from centralpath.model.lazy import loader
from centralpath.studies.registry import PUBLIC_NAMES

__all__ = sorted(PUBLIC_NAMES)

_MODULES = {name: target.module.removeprefix("centralpath.") for name, target in PUBLIC_NAMES.items()}
__getattr__ = loader(globals(), _MODULES)


def __dir__() -> list[str]:
    return list(__all__)
