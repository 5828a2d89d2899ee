"""Runs a plan: every piece is fetched and checked first, and then all are joined in one file."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack
from urllib.parse import urlsplit

import numpy as np

from .._keywords import FetchKeywords
from ..errors import DataError, FetchError, OptionError
from ..execution.drafts import appearing_whole, draft_in, failing_as, try_writing
from ..execution.progress import Progress, part, reporting
from ..options import spelled_out
from ..reading.formats.limits import in_bytes
from .client import Client
from .lost_extremes import count_hot_gaps, hot_gaps_warning
from .options import Connection, Request
from .orders import BadAnswer, MismatchedPiece, Order, Piece
from .pieces import Pieces, sweep
from .plan import Plan
from .statuses import Missing, Refused, Rejected, Unreachable
from .writing import write

JOINING_SHARE = 0.05
# Compression seldom leaves less of the values than this, so less room is not worth a start.
LEAST_COMPRESSED = 0.25

Reader = Callable[[Callable[[], Piece]], Piece]
"""Makes the call that reads an answer. A server makes it in a child process."""


class DiskError(FetchError):
    """The pieces or the output cannot be written."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return (
            f"{self.path} cannot be written ({self.cause}); free some space on the disk, or choose "
            "a folder that exists, is writable and has room."
        )


@spelled_out(Request, Connection)
def fetch(
    source: str,
    output: str | os.PathLike[str],
    *,
    progress: Progress | bool | None = None,
    **options: Unpack[FetchKeywords],
) -> Path:
    """Download part of a public dataset as one CF file, which `open_field` reads as it is.

    Parameters
    ----------
    source
        A key of `fetching.SOURCES`, such as "cpc-tmax", "nex-pr" or "safran".
    output
        The NetCDF file to write. It appears whole or not at all.
    progress
        True states the expected size and draws a bar; or a function of the share done and the
        stage, whose first stage states that size.

    Returns
    -------
    pathlib.Path
        The output. After a `FetchError`, the same call goes on where this one stopped.

    Notes
    -----
    Values, units and the calendar are the provider's. The attributes `lesc_credit` and
    `lesc_request` hold the credit and the request, and `history` the command that repeats it.
    `lesc_notes` warns if the service seems to have sent the hottest values as missing.

    Each answer must be whole, with every day and cell that was asked for, or it is asked for again.
    A retry waits twice as long as the last, or what `Retry-After` says, up to 15 minutes; status
    429 without it rests for 30 s or more. A missing year and a missing network are given up sooner,
    and status 400 or 403 at once, with the service's reason. Finished pieces are kept until the
    file is written, for 14 days at most. `HTTPS_PROXY`, `NO_PROXY` and `REQUESTS_CA_BUNDLE` are
    honoured, and a redirect to another host is refused.
    """
    given = dict(options)
    connection = Connection.from_mapping(
        {n: given.pop(n) for n in Connection.names() if n in given}
    )
    plan = Plan(source, Request.from_mapping(given))
    if not isinstance(output, str | os.PathLike) or os.path.isdir(output):  # noqa: PTH112
        raise OptionError(f"output must be a file's name, such as 'tmax.nc', not {output!r}.")
    if progress is True:
        print(plan.summary, file=sys.stderr)
    with reporting(progress) as report:
        report(0.0, plan.summary)
        download = Download(plan, connection)
        download.run(path := Path(output).expanduser(), report)
    if progress is True:
        for warning in download.warnings:
            print(warning, file=sys.stderr)
    return path


class Download:
    """One fetch. After `run`, `warnings` are those that the file's notes hold about its values."""

    def __init__(
        self, plan: Plan, connection: Connection, reader: Reader = lambda call: call()
    ) -> None:
        self._plan = plan
        self._reader = reader
        self._origin = connection.origin_of(plan.service)
        self._client = Client(connection, slowness=plan.service.slowness)
        self._pieces = Pieces(connection.folder, self._origin)
        self._first: Piece | None = None
        self.warnings: list[str] = []

    @property
    def n_kept(self) -> int:
        """How many of the plan's requests an earlier run has answered."""
        return sum(map(self._pieces.has, self._plan.orders))

    def run(self, output: Path, progress: Progress) -> None:
        plan, folder = self._plan, self._pieces.folder
        with _writing(output):
            output = output.resolve()
            _require_room(output.parent, plan.nbytes)
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            sweep(folder)
            _require_room(folder, sum(o.nbytes for o in plan.orders if not self._pieces.has(o)))
        self.warnings = self._inspect(self._stretches(part(progress, 0, 1 - JOINING_SHARE)))

        def joining(fraction: float, _: str) -> None:
            progress(1 - JOINING_SHARE * (1 - fraction), "Joining the pieces")

        with _writing(output), appearing_whole(output) as draft:
            write(draft, plan, self._origin, self._stretches(joining), self.warnings)
        self._pieces.discard(plan.orders)

    def _inspect(self, stretches: Iterator[Piece]) -> list[str]:
        """Go through all the data, and give the warnings that it calls for."""
        is_temperature = self._plan.source.quantity.standard_name == "air_temperature"
        count, limit = 0, ""
        for piece in stretches:
            if is_temperature and (found := count_hot_gaps(piece)):
                count += found
                limit = f"{piece.valid_max:g} {piece.units.replace('degC', '°C')}".strip()
        return [hot_gaps_warning(count, self._plan.service.title, limit)] if count else []

    def _stretches(self, progress: Progress) -> Iterator[Piece]:
        """Each stretch of time, joined from west to east and blank outside the region."""
        plan, done = self._plan, 0
        for orders in plan.stretches:
            sides = []
            for order in orders:
                sides.append(self._piece(order, partial(self._report, progress, order, done)))
                done += 1
            values = np.concatenate([side.values for side in sides], axis=2)
            values[:, ~plan.area.keep.values] = np.nan
            if np.isnan(values).all():
                self._pieces.discard(orders)
                raise self._emptiness(orders[0])
            yield replace(sides[0], values=values)

    def _report(
        self, progress: Progress, order: Order, done: int, fraction: float, detail: str
    ) -> None:
        total = len(self._plan.orders)
        stage = f"Fetching {order.year} ({done + 1} of {total})"
        progress((done + fraction) / total, f"{stage}: {detail}" if detail else stage)

    def _piece(self, order: Order, progress: Progress) -> Piece:
        protocol = self._plan.service.protocol

        def read(answer: Path) -> Piece:
            return self._matching(self._reader(partial(protocol.read, answer, order)))

        try:
            if (piece := self._pieces.load(order)) is not None:
                progress(1.0, "kept from before")
                try:
                    return self._matching(piece)
                except BadAnswer:
                    self._pieces.discard([order])
            with _writing(self._pieces.folder), draft_in(self._pieces.folder) as draft:
                url, size = self._origin + order.path, protocol.answer_bytes(order)
                piece = self._client.get(url, size, draft, read, progress)
                self._pieces.save(order, piece)
            return piece
        except BadAnswer as fault:
            if isinstance(fault, MismatchedPiece):  # The first piece may be the wrong one.
                self._pieces.discard(self._plan.orders[:1])
            raise self._failure(order, fault) from None

    def _matching(self, piece: Piece) -> Piece:
        self._first = self._first or replace(piece, values=np.empty(0))
        piece.require_same_layout(self._first)
        return piece

    def _failure(self, order: Order, fault: BadAnswer) -> FetchError:
        service = self._plan.service
        who = f"{service.title} at {urlsplit(self._origin).netloc}"
        again = "try again later"
        if kept := self.n_kept:
            again += f", which goes on from the {kept} of {len(self._plan.orders)} pieces now kept"
        match fault:
            case Unreachable():
                what, remedy = "cannot be reached", f"check the network and any proxy, and {again}"
            case Missing():
                what, remedy = f"has no data for {order.year}", service.if_missing
            case Rejected():
                what = f"rejected the request for {order.year}"
                remedy = "choose a smaller region or other years"
            case Refused():
                what, remedy = f"did not give {order.year}", f"use a mirror or {again}"
            case _:
                what, remedy = f"kept failing on {order.year}", again
        return FetchError(f"{who} {what} ({fault}); {remedy}.")

    def _emptiness(self, order: Order) -> DataError:
        service = self._plan.service
        if order is not self._plan.orders[0]:
            return DataError(
                f"{service.title} has only missing values here in {order.year}; choose other years."
            )
        if not self._plan.area.n_land:
            return DataError(
                f"This region lies in the sea, and {service.title} covers land only; choose a box "
                "with land in it, as west,south,east,north."
            )
        return DataError(
            f"{service.title} ({service.kind}, land only) has no values here in {order.year}; "
            "choose another region or other years."
        )


def _require_room(folder: Path, nbytes: int) -> None:
    try_writing(folder)
    if (free := shutil.disk_usage(folder).free) < LEAST_COMPRESSED * nbytes:
        raise DiskError(folder, f"{in_bytes(free)} are free on its disk, for {in_bytes(nbytes)}")


def _writing(path: Path) -> AbstractContextManager[None]:
    return failing_as(partial(DiskError, path))
