"""Progress reports, which double as the way to cancel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from . import compiling

Progress = Callable[[float, str], None]
"""Called with the share done and the stage's name. It cancels the work by raising `Cancelled`."""


def silent(fraction: float, stage: str) -> None:
    """Report nothing."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """The callback of a stage that spans `start` to `stop` of the whole."""
    return lambda fraction, stage: progress(start + fraction * (stop - start), stage)


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress]:
    """The callback for a public `progress` argument: True draws a bar on stderr."""
    if progress is not True:
        yield progress or silent
        return
    from tqdm.auto import tqdm

    layout = "{desc:<28}{percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, leave=False) as bar:

        def draw(fraction: float, stage: str) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        with compiling.watched(lambda: bar.set_description_str(compiling.STAGE)):
            yield draw
