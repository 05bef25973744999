"""Compiles the Cython modules and adds the .proto files. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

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


class BuildWithProtos(build_py):
    """The protos' own folder is named `centralpath`, so in a wheel they go inside `centralpath_proto`."""

    def run(self) -> None:
        super().run()
        self.copy_tree(
            "proto/centralpath", os.path.join(self.build_lib, "centralpath_proto/include/centralpath")
        )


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
        cmdclass={"build_py": BuildWithProtos},
        options={"build_ext": {"parallel": cores}},
    )
