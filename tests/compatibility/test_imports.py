"""Checks on imports that import-linter cannot make, since it does not read Cython or stub files."""

import configparser
import graphlib
import re
from pathlib import Path

import centralpath

ROOT = Path(__file__).resolve().parents[2]
SOLVERS = ROOT / "solvers"
IMPORT = re.compile(r"^\s*from (centralpath[\w.]*) c?import (\([^)]*\)|.*)", re.MULTILINE)


def library_imports():
    """For each module of the library, those that it imports or cimports anywhere."""
    sources = {}
    for path in SOLVERS.rglob("*"):
        if path.suffix in (".py", ".pyx", ".pxd"):
            name = ".".join(path.relative_to(SOLVERS).with_suffix("").parts).removesuffix(".__init__")
            sources[name] = sources.get(name, "") + path.read_text()
    return {
        name: {
            f"{module}.{member}" if f"{module}.{member}" in sources else module
            for module, members in IMPORT.findall(text)
            for member in re.findall(r"\w+", members)
        }
        for name, text in sources.items()
    }


def test_there_is_no_import_cycle():
    imports = library_imports()
    assert "centralpath.kkt._matrix" in imports["centralpath.methods.convex._iterate"]  # a cimport
    graphlib.TopologicalSorter(imports).prepare()


def test_no_import_runs_upwards_or_sideways():
    (config := configparser.ConfigParser()).read(ROOT / ".importlinter")
    rows = config["importlinter:contract:library"]["layers"].strip().splitlines()
    depth = {layer: number for number, row in enumerate(rows) for layer in row.split(" | ")}
    edges = {
        (name.split(".")[1], target.split(".")[1])
        for name, targets in library_imports().items()
        for target in targets
        if name != "centralpath"
    }
    assert [(a, b) for a, b in edges if a != b and depth[a] >= depth[b]] == []


def test_the_stub_has_every_public_name_and_its_module():
    stub = re.findall(r"from (\S+) import (\w+) as", (SOLVERS / "centralpath/__init__.pyi").read_text())
    assert {name: module for module, name in stub} == {
        name: getattr(centralpath, name).__module__ for name in centralpath.__all__
    }
