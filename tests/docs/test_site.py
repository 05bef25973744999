"""The manual builds as a self-contained site, whose reference has every public name."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.docs.public_names import PUBLIC
from tests.server.harness import ROOT


def build(checkout, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=checkout, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    run = build(ROOT, folder)
    assert run.returncode == 0, run.stderr
    return folder


def test_the_reference_has_every_public_name_with_its_example_as_code(site):
    reference = "".join(page.read_text() for page in site.glob("reference/*.html"))
    assert set(PUBLIC) - set(re.findall(r'<h3 id="([\w.]+)"', reference)) == set()
    assert "&gt;&gt;&gt;" in reference
    assert "<blockquote>" not in reference  # what Markdown makes of a doctest that is not marked as code


def test_no_page_loads_anything_from_another_host(site):
    remote = re.compile(r'<(?:link|script|img|iframe)\b[^>]*(?:href|src)="(?:https?:)?//[^"]*')
    assert [found for page in site.rglob("*.html") for found in remote.findall(page.read_text())] == []


@pytest.fixture
def checkout(tmp_path):
    """Our configuration and hooks, with a folder `deploy` and no pages."""
    for folder in ("docs", "deploy/secrets"):
        (tmp_path / folder).mkdir(parents=True)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / ".gitignore", tmp_path)
    (tmp_path / "mkdocs.yml").write_text((ROOT / "mkdocs.yml").read_text().partition("\nnav:")[0])
    return tmp_path


def test_a_linked_folder_gets_a_page_without_its_secrets(checkout):
    (checkout / "docs/index.md").write_text("[files](../deploy)")
    for name, text in {"compose.yaml": "published", "key.pem": "hush", "secrets/tokens.json": "hush"}.items():
        (checkout / "deploy" / name).write_text(text)
    assert build(checkout, "site").returncode == 0
    assert 'href="repository/deploy.html"' in (checkout / "site/index.html").read_text()
    page = (checkout / "site/repository/deploy.html").read_text()
    assert "published" in page
    assert "hush" not in page


def test_broken_links_and_anchors_fail_the_build(checkout):
    links = ["absent.md", "../absent.py", "#absent"]
    (checkout / "docs/index.md").write_text(" ".join(f"[link]({link})" for link in links))
    run = build(checkout, "site")
    assert run.returncode != 0
    assert all(re.search(f"WARNING.*'{re.escape(link)}'", run.stderr) for link in links), run.stderr
