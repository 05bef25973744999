"""MkDocs hooks for links that leave docs/, and for the lists of public names.

A page may link to any file or folder of the repository by its relative path. The site gets a generated page
for each such target, under `repository/`, so the same link works in both places.

In the API reference, the line `::: MODULE.*` stands for every name in that module's `__all__`.
"""

import posixpath
import re
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pathspec import GitIgnoreSpec

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PARENT_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]*")
ALL_NAMES = re.compile(r"^::: ([\w.]+)\.\*$", re.MULTILINE)
# GitHub needs `\|` for a pipe in a table's code, but Python-Markdown would show the backslash.
CODE_WITH_ESCAPED_PIPE = re.compile(r"`[^`|\n]*\\\|[^`\n]*`")
# A folder's page lists only these kinds of file, so that a key or a token in it is never published.
LISTED_FILES = ("*.py", "*.proto", "*.json", "*.mjs", "*.yaml", "Dockerfile")
IGNORED = GitIgnoreSpec.from_lines((ROOT / ".gitignore").read_text().splitlines())


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add_page(target: Path) -> str:
        """Return the path in the site of a file or folder, and generate its page if there is none yet."""
        if target.is_relative_to(DOCS):
            return target.relative_to(DOCS).as_posix()
        uri = f"repository/{target.relative_to(ROOT).as_posix().removesuffix('.md')}.md"
        if uri not in files.src_uris:
            files.append(page := File.generated(config, uri, content=""))
            page.content_string = rewrite_links(_markdown(target), target.parent, uri)
        return uri

    def rewrite_links(markdown: str, folder: Path, uri: str) -> str:
        def site_link(link: re.Match[str]) -> str:
            target = (folder / link[0]).resolve()
            if not target.exists() or not target.is_relative_to(ROOT):
                return link[0]  # MkDocs reports it as broken
            return posixpath.relpath(add_page(target), posixpath.dirname(uri) or ".")

        return PARENT_LINK.sub(site_link, markdown)

    for page in files.documentation_pages():
        markdown = ALL_NAMES.sub(_directives, page.content_string)
        markdown = CODE_WITH_ESCAPED_PIPE.sub(lambda code: code[0].replace("\\|", "|"), markdown)
        page.content_string = rewrite_links(markdown, (DOCS / page.src_uri).parent, page.src_uri)
    return files


def _directives(line: re.Match[str]) -> str:
    return "\n\n".join(f"::: {line[1]}.{name}" for name in import_module(line[1]).__all__)


def _markdown(target: Path) -> str:
    """A Markdown file as it is, and otherwise the source of the file, or of each file in the folder."""
    if target.suffix == ".md":
        return target.read_text()
    title = f"# {target.relative_to(ROOT)}\n\n"
    if target.is_file():
        return title + _code_block(target)
    paths = sorted(path for pattern in LISTED_FILES for path in target.rglob(pattern))
    return title + "".join(
        f"## {path.relative_to(target)}\n\n{_code_block(path)}"
        for path in paths
        if not IGNORED.match_file(path.relative_to(ROOT))
    )


def _code_block(path: Path) -> str:
    language = path.suffix.lstrip(".") or path.name.lower()
    return f"````{language}\n{path.read_text().rstrip()}\n````\n\n"
