"""How Sphinx builds the site: `make docs`.

The sources are the repository's own pages, so their links work in both places. What only the site needs, its
menu and the reference, is added to them here as they are read.
"""

import inspect
import shutil
from collections import defaultdict

from pygments.lexers.special import TextLexer

import vrsp_geo as vg

project, release, copyright = "vrsp_geo", vg.__version__, "the vrsp_geo contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb", "data/README.md", "tests/data/README.md"]
html_theme, html_title, html_copy_source = "furo", "vrsp_geo", False
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests run them, and they are stored with their results.
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
add_module_names = False
toc_object_entries_show_parents = "hide"

MENU = {
    "Start here": ["tutorial-first-map", "tutorial-report", "concepts"],
    "Guides": [
        *("streets", "travel-times", "routing", "maps", "analysis"),
        *("responses", "traces", "surveys", "evidence", "live", "files", "paper"),
    ],
    "Notebooks": ["../notebooks/*"],
    "Reference": ["api", "cli", "glossary", "file-format", "upgrading", "../data/README"],
    "Measurements": ["accuracy", "performance"],
    "Working on the code": ["architecture", "test-data", "../tests/data/README"],
}
SECTIONS = {  # of the reference, by the folder that defines a name
    "sources": "Loading and changing streets",
    "streets": "What was loaded",
    "network": "Networks and their times",
    "times": "Models, and the records of evidence",
    "routing": "Routing and saving",
    "learning": "Learning from evidence",
    "inspection": "Looking at a file",
    "analysis": "Studies",
    "maps": "Maps and plots",
    "datasets": "Examples",
    "basics": "Errors",
}
CONSTRUCTED = (vg.Router, vg.Vehicle, vg.ResponseModel, vg.SyntheticModel)


def _menu():
    for caption, pages in MENU.items():
        entries = "\n".join(page.removeprefix("../") if "/" in page else f"docs/{page}" for page in pages)
        yield f"```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```"


def _reference():
    directives = defaultdict(list)
    public = {name: getattr(vg, name) for name in vg.__all__ if name != "datasets"}
    public |= {f"vrsp_geo.datasets.{name}": getattr(vg.datasets, name) for name in vg.datasets.__all__}
    for name, value in sorted(public.items(), key=lambda item: inspect.isclass(item[1])):
        members = "   :members:\n   :inherited-members: BaseException, object\n"
        directive = f"autoclass:: {name}\n{members}" if inspect.isclass(value) else f"autofunction:: {name}\n"
        directives[value.__module__.split(".")[1]].append(f".. {directive}")
    for folder in sorted(directives, key=list(SECTIONS).index):
        entries = "\n".join(directives[folder])
        yield f"## {SECTIONS[folder]}\n\n```{{eval-rst}}\n.. currentmodule:: vrsp_geo\n\n{entries}```"


def _add_to_page(_app, name, source):
    additions = {root_doc: _menu, "docs/api": _reference}.get(name, tuple)()
    source[0] = "\n\n".join([source[0], *additions])


def _hide_signature(_app, what, _name, value, _options, signature, _returns):
    """Users don't construct a result, so its arguments are not shown."""
    return ("", None) if what == "class" and signature and value not in CONSTRUCTED else None


def _add_index(app, error):
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_to_page)
    app.connect("autodoc-process-signature", _hide_signature)
    app.connect("build-finished", _add_index)
