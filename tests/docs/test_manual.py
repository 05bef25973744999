"""The manual's Python examples run, and its links also work in the repository."""

import re

import pytest

import centralpath
from tests.server.harness import ROOT, small_problem

PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# An example that names a batch scheduler or another machine is only compiled.
ELSEWHERE = re.compile(r"dask_jobqueue|example\.org")


def name(page):
    return str(page.relative_to(ROOT))


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def _working_folder(tmp_path, monkeypatch):
    """Holds the files that the examples read, and takes those that they write."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for file in ("model.mps.gz", "integer-model.mps"):
        centralpath.write(small_problem(), file)


@pytest.mark.usefixtures("_working_folder", "command_on_path")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name)
def test_the_examples_run_in_order_and_print_what_their_comments_say(page, service, capsys):
    namespace = {}
    for example in examples(page):
        code = compile(example.replace("127.0.0.1:50051", service.address), name(page), "exec")
        if ELSEWHERE.search(example):
            continue
        exec(code, namespace)
        printed = capsys.readouterr().out
        for promised in re.findall(r"^print.*  # (.*)", example, re.MULTILINE):
            line = ".*".join(map(re.escape, promised.split("...")))
            assert re.search(f"^{line}$", printed, re.MULTILINE), printed
        if isinstance(result := namespace.get("result"), centralpath.Result):
            assert result.status == "optimal"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_relative_link_resolves(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = (page.parent / path).resolve() if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
