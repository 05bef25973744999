"""Every public name has a docstring that documents its parameters, and an example that runs."""

import doctest
import enum
import inspect
import re
import shutil

import pytest

from tests.docs.public_names import PUBLIC
from tests.server.harness import ROOT


def members(name, value):
    """The public methods and properties that a class defines, or inherits from a class of ours."""
    for member in dir(value) if inspect.isclass(value) else ():
        owners = [base for base in value.__mro__ if member in vars(base)]
        if member.startswith("_") or not owners or not owners[0].__module__.startswith("centralpath"):
            continue
        attribute = getattr(value, member)
        if inspect.isroutine(attribute) or isinstance(attribute, property):
            yield f"{name}.{member}", attribute


DOCUMENTED = PUBLIC | {name: member for item in PUBLIC.items() for name, member in members(*item)}


def docstring(value):
    """A method may inherit its docstring, but a class needs its own."""
    return inspect.cleandoc(value.__doc__ or "") if inspect.isclass(value) else inspect.getdoc(value) or ""


def parameters(value):
    if isinstance(value, enum.EnumType):
        return set(value.__members__)
    if not callable(value) or (inspect.isclass(value) and not inspect.isfunction(value.__init__)):
        return set()
    return {name for name in inspect.signature(value).parameters if name != "self" and name[0] != "_"}


def documented_parameters(value):
    """The entries under `Args:` and `Attributes:`. A class may leave inherited fields to a public base."""
    bases = [base for base in getattr(value, "__mro__", ()) if base in PUBLIC.values()]
    text = "\n".join(map(docstring, [value, *bases]))
    sections = re.findall(r"^(?:Args|Attributes):\n((?:    .*\n?|\n)+)", text, re.MULTILINE)
    return set(re.findall(r"^    \**(\w+): \S", "\n".join(sections), re.MULTILINE))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_parameter_is_documented(name):
    value = DOCUMENTED[name]
    assert docstring(value)
    assert parameters(value) - documented_parameters(value) == set()


def test_an_undocumented_parameter_is_detected():
    def function(first, second, **rest):
        """Mentions second.

        Args:
            first: Documented.
            **rest: Documented.

        Returns:
            second: Not a parameter.
        """

    assert parameters(function) - documented_parameters(function) == {"second"}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_class_and_function_has_an_example(name):
    assert re.search(r"^Example:\n.*>>> ", docstring(PUBLIC[name]), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", [name for name, value in DOCUMENTED.items() if ">>>" in docstring(value)])
def test_the_example_runs(name, service, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    monkeypatch.chdir(tmp_path)
    names, report = {"address": service.address}, []
    example = doctest.DocTestParser().get_doctest(docstring(DOCUMENTED[name]), names, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
