"""All that a fetch will ask for, worked out before it asks for anything."""

from ..errors import OptionError
from ..options import year_span
from ..reading.formats.limits import in_bytes
from .area import find_area
from .months import checked_years, months_by_year, season_name
from .options import Request
from .orders import Order
from .sources import HISTORICAL, LAST_HISTORICAL_YEAR, MODELS, source_named

# A reach under three cells is flagged, and needs several times as much land around it.
FEW_CELLS = 20 * 20


class Plan:
    """The requests that would fetch part of a source, and their size. Making one asks nothing.

    Parameters
    ----------
    source
        A key of `SOURCES`.
    request
        The part that is wanted.
    """

    def __init__(self, source: str, request: Request) -> None:
        self.name, self.source = source, source_named(source)
        service = self.service = self.source.service
        if service.has_models:
            request = request.replace(
                model=request.model or MODELS[0], scenario=request.scenario or HISTORICAL
            )
        elif request.model or request.scenario:
            raise OptionError(f"{source} is no climate model; leave out model and scenario.")
        self.years = checked_years(service, request)
        self.request = request.replace(years=self.years)
        self.area = find_area(service, request)
        # Each stretch of time has one order, or two where Greenwich parts the region.
        self.stretches: list[list[Order]] = [
            stretch
            for year, months in months_by_year(request, self.years).items()
            for stretch in service.protocol.split(
                Order(self._path(year), self.source.variable, year, months, *self.area.axes)
            )
        ]
        self.orders = [order for stretch in self.stretches for order in stretch]

    @property
    def shape(self) -> tuple[int, ...]:
        """Days, rows and columns. A model without leap days has a few days less."""
        return sum(stretch[0].n_days for stretch in self.stretches), *self.area.keep.shape

    @property
    def nbytes(self) -> int:
        """The size of the values, before compression."""
        return sum(order.nbytes for order in self.orders)

    @property
    def download_bytes(self) -> int:
        return sum(map(self.service.protocol.answer_bytes, self.orders))

    @property
    def period(self) -> str:
        return f"{season_name(self.request)} {year_span(self.years)}".strip()

    @property
    def producer(self) -> str:
        run = (self.service.title, self.request.model, self.request.scenario)
        return " ".join(filter(None, run))

    @property
    def summary(self) -> str:
        days, rows, columns = self.shape
        requests = f"{len(self.orders)} requests" if self.orders[1:] else "one request"
        return (
            f"{self.producer}, {self.source.quantity.long_name}, {self.period}: {days:,} days of "
            f"{rows} × {columns} cells, about {in_bytes(self.download_bytes)} in {requests}."
        )

    @property
    def coarseness(self) -> str:
        """A warning if the grid is too coarse for the region, and else nothing."""
        grid, n_land = self.service.grid, self.area.n_land
        if not 0 < n_land < FEW_CELLS:
            return ""
        side = grid.cell_km(self.area.latitude)
        return (
            f"The grid is too coarse for this region: it has {n_land} land cells of about "
            f"{side:.0f} km, which blur any reach under {3 * side:.0f} km and leave little room "
            "for larger ones."
        )

    @property
    def notes(self) -> list[str]:
        """What a reader of the file should know."""
        notes = [*self.area.notes, self.area.coverage, self.coarseness, self.service.caution]
        if self._scenario(self.orders[0].year) != self.request.scenario:
            notes.append(f"Days up to {LAST_HISTORICAL_YEAR} come from the historical run.")
        return [note for note in notes if note]

    def _scenario(self, year: int) -> str | None:
        is_past = self.service.has_models and year <= LAST_HISTORICAL_YEAR
        return HISTORICAL if is_past else self.request.scenario

    def _path(self, year: int) -> str:
        return self.service.path.format(
            folder=self.source.folder,
            variable=self.source.variable,
            model=self.request.model,
            scenario=self._scenario(year),
            year=year,
        )
