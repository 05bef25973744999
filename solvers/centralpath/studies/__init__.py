"""Case studies: problems that are stated in the terms of their domain, with results in tables.

Names are imported on first use, so a program that only calls a server never loads a solver.
"""

from centralpath.model.lazy import lazy_package
from centralpath.studies.registry import PUBLIC_NAMES

_MODULES = {name: target.module for name, target in PUBLIC_NAMES.items()}

__all__, __getattr__, __dir__ = lazy_package(globals(), _MODULES)
