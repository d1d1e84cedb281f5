"""Hooks for MkDocs: the pages that lie outside docs, the API reference, and the mathematics."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import stochepi

ROOT = Path(__file__).parent.parent
BROUGHT_IN = [
    "experiments/README.md",
    "experiments/**/*.py",
    "experiments/*/*.png",
    "notebooks/*.ipynb",
]


def on_files(files, config):
    for pattern in BROUGHT_IN:
        for path in ROOT.glob(pattern):
            uri = path.relative_to(ROOT).as_posix()
            files.append(File.generated(config, uri, abs_src_path=str(path)))
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    entries = "".join(
        f"::: stochepi.{name}\n\n" for name in sorted(stochepi.__all__, key=str.lower)
    )
    files.append(File.generated(config, "reference.md", content=f"# API reference\n\n{entries}"))
    return files


def on_page_markdown(markdown, page, **_):
    """The links are written for the repository, in which docs is a folder and not the top."""
    if page.file.src_uri == "index.md":
        return markdown.replace("](docs/", "](")
    if page.file.src_uri.startswith("experiments/"):
        return markdown.replace("](../docs/", "](../")
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def on_page_content(content, **_):
    """Browsers draw MathML themselves, so the site needs no script and no network for it."""

    def as_mathml(found):
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return re.sub(
        r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', as_mathml, content
    )
