"""The `lesc` command. Each subcommand is imported when it is used, so that help is instant."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import IO, Any

import click

from lesc_core.errors import AmbiguousInputError, LescError
from lesc_core.reading.quiet import quietly

from ..questions import QUESTIONS
from .surroundings import importing_for_good, share_cores, spell_out_symbols, unwinding_when_stopped

# name: (module, function, summary)
COMMANDS = {
    "serve": ("serve", "serve", "Open the dashboard."),
    "fetch": ("fetch", "fetch", "Download real data for a region from a public service."),
    "inspect": ("inspect", "inspect", "Say what was understood of a file."),
    **{name: ("asking", name, summary) for name, (_, summary) in QUESTIONS.items()},
    "map": ("size", "map_command", QUESTIONS["map"][1]),
    "compare": ("compare", "compare", QUESTIONS["compare"][1]),
    "rank": ("ensembles", "rank", QUESTIONS["rank"][1]),
    "compare-runs": ("ensembles", "compare_runs", QUESTIONS["compare-runs"][1]),
    "site": ("size", "site_command", "Estimate θ and β at one place."),
    "report": ("size", "report", "Write a self-contained HTML report."),
    "simulate": ("simulate", "simulate", "Simulate a field with known dependence."),
    "precompute": ("serve", "precompute", "Fill the dashboard's cache ahead of time."),
    "compile": ("compile", "compile_command", "Compile the numerical kernels ahead of time."),
    "user": ("user", "user", "Add, remove and list users, and set passwords."),
    "uploads": ("uploads", "uploads", "List, hand over, unshare and delete a server's uploads."),
}


class BadInput(click.ClickException):
    exit_code = 2

    def show(self, file: IO[Any] | None = None) -> None:
        click.echo(f"Error: {printable(' '.join(self.message.split()))}", file, err=True)


def printable(text: str) -> str:
    """Text from a file, with the characters that would steer a terminal written out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


@contextmanager
def _one_sentence() -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        hint = f"see '{error.ctx.command_path} --help'" if error.ctx else "see --help"
        message = error.format_message()
        raise BadInput(message if "?" in message else f"{message.rstrip('.')}; {hint}.") from None
    except AmbiguousInputError as error:
        flag = f" (--{error.option.replace('_', '-')})" if error.option else ""
        raise BadInput(f"{str(error).rstrip('.')}{flag}.") from None
    except LescError as error:
        raise BadInput(str(error)) from None
    except MemoryError:
        raise BadInput(
            "The memory ran out; ask for less data or fewer replicates, or read with --chunks."
        ) from None


class Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        spell_out_symbols()
        with unwinding_when_stopped():
            return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        share_cores()
        module, function, _ = COMMANDS[cmd_name]
        with importing_for_good():
            found = import_module(f".{module}", __name__)
        return found.command_for(cmd_name) if module == "asking" else getattr(found, function)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, entry[2]) for name, entry in COMMANDS.items()])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _one_sentence():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # Python's -W option brings other libraries' warnings back.
        with _one_sentence(), nullcontext() if sys.warnoptions else quietly():
            return super().invoke(ctx)


@click.group(
    "lesc",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with 'lesc serve'. 'lesc COMMAND --help' gives examples and options.",
)
@click.version_option(package_name="lesc")
def main() -> None:
    """How far do extremes reach, and what shrinks or grows in rarer events?

    LESC maps the reach θ and its scaling index β from gridded data.
    """
