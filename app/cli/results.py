"""Writing an analysis in the formats that its outputs' names ask for."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from lesc_core.errors import OptionError

from .flags import flag
from .inputs import Computing
from .output import check_output, echo, replacing

if TYPE_CHECKING:
    from ..exports import Analysis, Format

output_flag = flag(
    "-o",
    "--output",
    "outputs",
    required=True,
    multiple=True,
    type=Path,
    metavar="FILE",
    help="File to write, by its ending: .nc, .tif, .csv, .png, .pdf or .html. Can be repeated.",
)


def plan_outputs(
    outputs: Sequence[Path], inputs: Iterable[str], only: str | None = None
) -> dict[Path, "Format"]:
    """The format of each output, once it is known that it can be written."""
    from ..exports import FORMATS

    formats = {each.suffix: each for each in FORMATS.values()}
    formats = {only: formats[only]} if only else formats | {".tiff": formats[".tif"]}
    inputs = list(inputs)
    for path in outputs:
        check_output(path, formats, inputs)
        if reason := formats[path.suffix.lower()].unavailable():
            raise OptionError(reason)
    return {path: formats[path.suffix.lower()] for path in outputs}


def deliver(analysis: "Analysis", outputs: dict[Path, "Format"], computing: Computing) -> None:
    """Write every output or none, then say what was found."""
    with computing.progress() as progress, ExitStack() as pending:
        for done, (path, format) in enumerate(outputs.items()):
            progress(done / len(outputs), f"Writing {format.label}")
            contents = format.write(analysis)
            pending.enter_context(replacing(path)).write_bytes(contents)
    computing.tell(analysis.notes)
    computing.advise(analysis.advice)
    if not computing.quiet:
        echo(analysis.analysed)
        if analysis.verdict:
            echo(f"{analysis.verdict}.")
        echo(analysis.summary)
        echo(f"Wrote {', '.join(map(str, outputs))}.", err=True)
