"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """An unused name, whose file is gone afterwards."""
    draft = folder / f".lesc-{secrets.token_hex(6)}.part"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def appearing_whole(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once the block has succeeded."""
    with draft_in(path.parent) as draft:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written)
        draft.replace(path)


def try_writing(folder: Path) -> None:
    """Raise the error that a new file in the folder would meet."""
    with draft_in(folder) as probe:
        probe.touch()


@contextmanager
def failing_as(error_of: Callable[[str], Exception]) -> Iterator[None]:
    """Replace a failure to write by the error that is made from its cause."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        raise error_of(getattr(error, "strerror", None) or str(error)) from None
