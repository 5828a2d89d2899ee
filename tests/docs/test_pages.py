"""The manual stays in step with the code. `make docs` checks its links."""

import click
import pytest

from lesc_app.cli import main
from tests.docs.pages import PAGES, ROOT, commands
from tools import reference


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_generated_reference_is_current(name):
    is_current = (reference.FOLDER / name).read_text("utf-8") == reference.text_of(name)
    assert is_current, "run: make reference"


def check_flags(command, arguments):
    """Raises for an unknown command or flag. It opens no file, and runs nothing."""
    context = click.Context(command)
    _, rest, _ = command.make_parser(context).parse_args(arguments)
    if isinstance(command, click.Group):
        _, inner, rest = command.resolve_command(context, rest)
        check_flags(inner, rest)


def test_every_command_shown_has_only_flags_that_exist():
    shown = [arguments for page in PAGES for arguments in commands(page)]
    assert len(shown) > 30
    for arguments in shown:
        check_flags(main, arguments)
    with pytest.raises(click.NoSuchOption):
        check_flags(main, ["user", "add", "ada", "--no-such-flag"])


def test_the_manual_stays_short():
    texts = [page.read_text("utf-8") for page in PAGES if page.parent != ROOT / "docs/evidence"]
    written = [text for text in texts if not text.startswith(reference.NOTICE)]
    assert sum(len(text.split()) for text in written) < 12_000
