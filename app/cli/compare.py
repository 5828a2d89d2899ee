"""`lesc compare`."""

from pathlib import Path
from typing import Any

import click

import lesc_core as lesc
from lesc_core.comparison.periods import two_periods
from lesc_core.errors import OptionError
from lesc_core.options import year_span
from lesc_core.reading import Selection
from lesc_core.spec import Input, SecondSide

from ..questions.comparison import ComparisonAnswer
from .asking import deliver, output_flags, spec_flags, spec_from
from .flags import Command, build, flag, option_flags
from .inputs import Computing, Limits

COMPARISON = ComparisonAnswer.question
pairing_flag = flag(
    "--paired/--independent",
    default=None,
    help="Resample both sides together, as they share their weather (two reanalyses), or apart "
    "(a free-running model).  [default: decided from the data]",
)


@click.command(cls=Command, help=COMPARISON.help)
@click.argument("first", metavar="A")
@click.argument("second", metavar="[B]", required=False)
@output_flags(COMPARISON, required=True)
@pairing_flag
@flag("--file-a", "more_a", multiple=True, metavar="FILE", help="A further file of side A.")
@flag("--file-b", "more_b", multiple=True, metavar="FILE", help="A further file of side B.")
@flag("--title-a", metavar="TEXT", help="What side A is called in sentences and figures.")
@flag("--title-b", metavar="TEXT", help="What side B is called.")
@spec_flags(COMPARISON)
@option_flags(Selection, side="a")
@option_flags(Selection, side="b")
def compare(
    first: str,
    second: str | None,
    outputs: tuple[Path, ...],
    paired: bool | None,
    more_a: tuple[str, ...],
    more_b: tuple[str, ...],
    title_a: str | None,
    title_b: str | None,
    selection: Selection,
    selection_a: dict[str, str],
    selection_b: dict[str, str],
    computing: Computing,
    limits: Limits,
    **flags: Any,
) -> None:
    files = (first, *more_a), (second, *more_b) if second else more_b or (first, *more_a)
    selections = [build(Selection, selection.changed() | own) for own in (selection_a, selection_b)]
    if second is None and files[0] == files[1] and selections[0] == selections[1]:
        raise OptionError(
            "There is only one side to compare; give a second file, or two periods with "
            "--years-a and --years-b."
        )
    given = [own.keys() & {"years"} for own in (selection_a, selection_b)]
    if files[0] == files[1] and given[0] != given[1]:
        selections = _with_other_period(files[0], selections, int(not given[1]), computing, limits)
    other = SecondSide(Input(files[1]), selections[1], (title_a or "", title_b or ""), paired)
    spec = spec_from(files[0], **flags, selection=selections[0], second=other)
    deliver(ComparisonAnswer, spec, outputs, computing, limits)


def _with_other_period(
    files: tuple[str, ...],
    sides: list[Selection],
    open_side: int,
    computing: Computing,
    limits: Limits,
) -> list[Selection]:
    """If they differ in their years alone, the `open_side` gets those that the other leaves."""
    whole = sides[open_side]
    if sides[1 - open_side].replace(years=whole.years) != whole:
        return sides
    # In chunks, since only the dates are needed.
    field = lesc.open_field(
        list(files), chunks="auto", limits=limits.for_reading(), **whole.changed()
    )
    a, b = (None if index == open_side else side.years for index, side in enumerate(sides))
    periods, own, other = two_periods(field, a, b), "ab"[open_side], "ba"[open_side]
    computing.tell(
        [
            f"Side {own.upper()} is {year_span(periods[open_side])}, the longest period that "
            f"--years-{other} leaves; give --years-{own} to choose another."
        ]
    )
    return [side.replace(years=years) for side, years in zip(sides, periods, strict=True)]
