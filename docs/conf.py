"""The manual as a site. Sphinx reads the repository's root, so links are the same as on disk."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "LESC"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "build"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

html_theme = "furo"
html_favicon = "../app/views/assets/icon.svg"
html_show_copyright = html_copy_source = html_use_index = False
html_show_search_summary = False  # A page that is opened from disk may not fetch the others.
TEAL = {"light": "#0f6b7a", "dark": "#6cc9d8"}
html_theme_options = {
    f"{theme}_css_variables": {
        f"color-brand-{use}": teal for use in ("primary", "content", "visited")
    }
    for theme, teal in TEAL.items()
}


def add_menu(app: Sphinx, name: str, source: list[str]) -> None:
    """Each row of the README's table of pages becomes a part of the menu."""
    if name == root_doc:
        for part, links in re.findall(r"(?m)^\| ([^|]+) \| (\[.*) \|$", source[0]):
            pages = [
                f"{title} <{page}>" for title, page in re.findall(r"\[(.+?)\]\((.+?)\)", links)
            ]
            lines = ["```{toctree}", ":hidden:", f":caption: {part}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)
