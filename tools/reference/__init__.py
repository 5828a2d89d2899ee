"""The code's own declarations in, the generated pages of docs/reference out: `make reference`."""

from pathlib import Path

from . import commands, functions, listings

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "reference"
NOTICE = "<!-- Generated from the code by `make reference`; edit the code, not this page. -->"
PAGES = {
    "functions.md": functions.page,
    "commands.md": commands.page,
    "settings.md": listings.settings_page,
    "links.md": listings.links_page,
    "exports.md": listings.exports_page,
    "sources.md": listings.sources_page,
}


def text_of(name: str) -> str:
    return "\n\n".join(block for block in [NOTICE, *PAGES[name]()] if block) + "\n"
