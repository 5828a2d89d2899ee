"""What was really analysed: the facts behind every title, which each result records."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..preparing.margins import joint_variables
from ..preparing.periods import DAY, has_dates, step_seconds, step_word
from ..preparing.years import RecordYears
from ..reading.coordinates.axes import text_attribute
from ..reading.coordinates.positions import georeference_of
from ..reading.coordinates.times import window_steps
from ..reading.quantities import quantity_of
from ..reading.selection import recorded_selection

FORMAT_VERSION = 1
ATTRIBUTE = "lesc_subject"


@dataclass(frozen=True)
class Subject:
    """The variable, period, region and preparation of an analysis, as they were in the data.

    Parameters
    ----------
    variable, units
        The long name, and the file's own units.
    quantity
        "temperature", "precipitation" or "wind" where that is known, which names the hazard.
    step, n_steps
        The time steps in the plural, such as "days", and how many hold data.
    window
        How many of them each value spans.
    years, months
        Those with data. A winter counts in the year of its January. Steps that are longer than a
        month have no months.
    n_years
        The record's length in years of its season, over all its `n_members`.
    extent
        West, south, east and north of the cells with data, in degrees.
    sea_share, countries, whole_countries
        The share of those cells that is sea; the countries that were chosen, or the few that
        hold nearly all of them, if any do; and whether the cells span those countries.
    selection
        The options of `Selection` that prepared the field, as text.
    joint
        Of a joint field, each variable's quantity and tail, such as "precipitation lower".
    first_month
        The month with which its `years` begin, such as 10 for water years.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> from lesc_core.geometry.geography import data_path
    >>> field = lesc.open_field(data_path("E1_north_america.nc"), years="1951-2010")
    >>> subject = lesc.Subject.of(lesc.estimate_site(field, cell=(20, 20), n_boot=0))
    >>> subject.quantity, subject.years[0], subject.n_steps, subject.step
    ('temperature', 1951, 60, 'years')
    """

    variable: str = ""
    units: str = ""
    quantity: str = ""
    step: str = ""
    n_steps: int = 0
    window: int = 1
    years: tuple[int, ...] = ()
    months: tuple[int, ...] = ()
    n_years: float = 0.0
    n_members: int = 1
    extent: tuple[float, ...] = ()
    sea_share: float = 0.0
    countries: tuple[str, ...] = ()
    whole_countries: bool = False
    selection: Mapping[str, str] = field(default_factory=dict, hash=False)
    joint: tuple[str, ...] = ()
    first_month: int = 1

    @classmethod
    def of(cls, result: xr.Dataset, side: str = "") -> Subject:
        """What a result records. That of an earlier release knows only its variable and options.

        Parameters
        ----------
        result
            A map, site or comparison, fresh or from its file. A field's is `Study.subject`.
        side
            "_a" or "_b", for a comparison.

        Returns
        -------
        Subject
            The facts.
        """
        attrs = result.attrs
        if text := attrs.get(ATTRIBUTE + side):
            stored = json.loads(text)
            known = {f.name: stored[f.name] for f in dataclasses.fields(cls) if f.name in stored}
            lists: dict[str, Any] = {
                name: tuple(v) for name, v in known.items() if isinstance(v, list)
            }
            return cls(**(known | lists))
        name = str(attrs.get(f"variable{side}", ""))
        variable = str(attrs.get(f"variable_long_name{side}") or name)
        threshold = result.variables.get(f"threshold{side}")
        units = "" if threshold is None else text_attribute(threshold.attrs, "units")
        selection = recorded_selection({"lesc_selection": attrs.get(f"lesc_selection{side}")})
        return cls(variable, units, quantity_of(name, variable, units), selection=selection)

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION} | dataclasses.asdict(self))


def subject_of(
    data: xr.DataArray,
    cells: np.ndarray | None = None,
    steps: np.ndarray | None = None,
    place: bool = True,
) -> Subject:
    """Of a standard field, whose `cells` (y, x) and `steps` hold data; by default all do."""
    name, units = str(data.name or ""), text_attribute(data.attrs, "units")
    variable = text_attribute(data.attrs, "long_name") or name
    described = f"{variable} {text_attribute(data.attrs, 'standard_name')}"
    return Subject(
        variable,
        units,
        quantity_of(name, described, units),
        window=window_steps(data.attrs),
        selection=recorded_selection(data.attrs),
        joint=tuple(
            f"{quantity_of(one.name, one.long_name, one.units)} {one.tail}"
            for one in joint_variables(data.attrs)
        ),
        **_period(data, steps),
        **(_region(data, cells) if place else {}),
    )


def step_name(times: xr.DataArray) -> str:
    """What the steps are, in the plural: "days", "6-hour steps", "time steps"."""
    if (word := step_word(times)) != "step":
        return f"{word}s"
    hours = (step_seconds(times) or 0) / 3600
    return f"{hours:.0f}-hour steps" if 0 < hours < 24 and hours == int(hours) else "time steps"


def _period(data: xr.DataArray, steps: np.ndarray | None) -> dict[str, Any]:
    times = data["time"] if steps is None else data["time"][steps]
    members = times["member"].values if "member" in times.coords else np.zeros(times.size)
    labels = np.unique(members)
    facts = {"step": step_name(times), "n_steps": times.size, "n_members": labels.size}
    if not has_dates(times):
        return facts
    months = times.dt.month.values
    years = RecordYears.of(data, steps)
    seconds = step_seconds(times) or 0
    counts = np.bincount(years.of_step)
    if np.unique(months).size == 12 or seconds > 31 * DAY:
        n_years = times.size * seconds / (365.25 * DAY)
    else:
        n_years = times.size / np.quantile(counts, 0.75, method="higher")
    # Whole years are counted as such, whatever their calendar.
    if abs(n_years - counts.size) < 0.03 * counts.size and counts.min() > 0.9 * counts.max():
        n_years = counts.size
    return facts | {
        "years": tuple(np.unique(years.year).tolist()),
        "months": tuple(np.unique(months).tolist()) if seconds <= 31 * DAY else (),
        "first_month": years.first_month,
        "n_years": round(float(n_years), 2),
    }


def _region(data: xr.DataArray, cells: np.ndarray | None) -> dict[str, Any]:
    where = georeference_of(data)
    if where.lon is None or where.lat is None:
        return {}
    from ..geometry.country_cover import country_cover

    inside = np.ones(where.lon.shape, bool) if cells is None else cells
    lon, lat = where.lon[inside], where.lat[inside]
    meridians = np.unique((lon + 180) % 360 - 180)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    first = int(gaps.argmax())
    west, east = meridians[first], meridians[first - 1]
    if gaps[first] < max(2, 1.5 * np.median(gaps)) and meridians.size > 2:
        west, east = -180, 180
    asked = recorded_selection(data.attrs).get("country")
    covered = country_cover(lon, lat, asked.split(",") if asked else ())
    return {
        "extent": tuple(round(float(end), 3) for end in (west, lat.min(), east, lat.max())),
        "sea_share": round(covered.sea_share, 3),
        "countries": covered.countries,
        "whole_countries": covered.whole,
    }
