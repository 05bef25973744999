"""Compiles every Cython module under solvers/. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("solvers")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}
# No -march and no -ffast-math: a wheel must run on any processor, and infinite bounds must work.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-Wno-psabi"]

extensions = [
    Extension(
        ".".join(source.relative_to(SOURCES).with_suffix("").parts),
        [str(source)],
        include_dirs=[str(SOURCES)],
        extra_compile_args=FLAGS,
    )
    for source in sorted(SOURCES.rglob("*.pyx"))
]
if os.environ.get("CENTRALPATH_SKIP_KERNELS"):  # ./run compiles them apart, so that only changes are rebuilt
    extensions = []
if __name__ == "__main__":  # Cython's worker processes may import this file
    cores = os.cpu_count() or 1
    setup(
        ext_modules=cythonize(
            extensions, nthreads=cores, include_path=[str(SOURCES)], compiler_directives=DIRECTIVES
        ),
        options={"build_ext": {"parallel": cores}},
    )
