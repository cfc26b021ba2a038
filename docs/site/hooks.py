"""Hooks of MkDocs that gather the site: the README, the manual, the notebooks' saved outputs, and the reference.

Each page keeps its place in the repository, so that a link means the same on the site as in the sources.
"""

import html
import posixpath
import re
import sys
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter
from pymdownx.slugs import slugify

from dctsym import pv

sys.path.insert(0, str(Path(__file__).parent))
import public

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[\w./-]+(?=[#)])")  # the file that a relative link names
FORMULA = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)
SCALARS = ("A0", "B0", "DB0", "C0", "D0", "E0", "F0", "G0")


def on_config(config):
    """The manual's pages stand in the order of the README's table."""
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # the anchors that GitHub makes
    table = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    pages = sorted(map(_place, ROOT.glob("docs/*.md")))
    config.nav = [
        {"Overview": "README.md"},
        {"Manual": sorted(pages, key=(table + " ".join(pages)).index)},
        {"Notebooks": ["notebooks/README.md", *(f"notebooks/{path.stem}.md" for path in _notebooks())]},
        {"Reference": ["reference/README.md", *map(_reference_page, public.PAGES)]},
    ]


def on_files(files, config):
    pages = {_place(path): path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    contents = pages | dict(_notebook_files()) | dict(_reference_files())
    listed, waiting = set(contents), list(contents)
    while waiting:  # a link may lead to any file of the repository, which then joins the site
        place = waiting.pop()
        for link in LINK.findall(contents[place]) if place.endswith(".md") else ():
            target = posixpath.normpath(posixpath.join(posixpath.dirname(place), link))
            if target not in contents and not target.endswith(".ipynb") and (path := ROOT / target).is_file():
                contents[target] = path.read_text("utf-8") if target.endswith(".md") else path.read_bytes()
                waiting.append(target)
    for place, content in contents.items():
        file = File.generated(config, place, content=content)
        if place not in listed:
            file.inclusion = type(file.inclusion).NOT_IN_NAV
        files.append(file)


def on_page_markdown(markdown, **_):
    """A notebook, and the folder of them, have become pages."""
    return LINK.sub(
        lambda link: re.sub(r"notebooks/?$", "notebooks/README.md", link[0]).replace(".ipynb", ".md"), markdown
    )


def on_page_content(content, **_):
    """Formulas become MathML, which browsers show without a script or a network."""

    def mathml(match):
        tag, latex = match.groups()
        formula = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        return f'<{tag} class="arithmatex">{formula}</{tag}>'

    return FORMULA.sub(mathml, content)


def _place(path):
    return path.relative_to(ROOT).as_posix()


def _notebooks():
    return sorted(ROOT.glob("notebooks/*.ipynb"), key=lambda path: (len(path.name.partition("-")[0]), path.name))


def _notebook_files():
    exporter, index = MarkdownExporter(), ["# Notebooks\n"]
    index.append("These pages show the notebooks with their saved outputs. To run them, open the folder `notebooks`.\n")
    for path in _notebooks():
        text, resources = exporter.from_filename(path, {"output_files_dir": path.stem})
        yield f"notebooks/{path.stem}.md", text
        yield from ((f"notebooks/{name}", picture) for name, picture in resources["outputs"].items())
        index.append(f"1. [{re.search(r'(?m)^# (.*)', text)[1]}]({path.stem}.md)")
    yield "notebooks/README.md", "\n".join(index)


def _reference_page(title):
    return f"reference/{title.lower().replace(' ', '-')}.md"


def _reference_files():
    yield (
        "reference/README.md",
        "# The package\n\n::: dctsym\n    options: {members: false, show_root_heading: false}\n",
    )
    for title, paths in public.PAGES.items():
        parts = [f"# {title}", *(f"::: {path}" for path in paths)]
        if title.startswith("Passarino"):
            parts.insert(1, "::: dctsym.pv\n    options: {members: false, show_root_heading: false}")
            parts += [f"## `dctsym.pv.{name}`\n\n```text\n{getattr(pv, name).__doc__}\n```" for name in SCALARS]
        yield _reference_page(title), "\n\n".join(parts)
