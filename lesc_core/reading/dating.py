"""Date the steps of files that have no time axis, by their names or their attributes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from .coordinates.breaks import DAY, usual_spacing
from .coordinates.dates import UnreadableDate, date_from, date_part, parse_dates
from .coordinates.named_dates import NamedDates, dates_in, span_in
from .coordinates.times import calendar_of, date_text, is_dated, seconds_of, shifted
from .notes import Notes
from .selection import Selection

# The likeliest first. A bare "date" is often the day on which the file was made.
_DATE_KEYS = (
    r"valid(date)?time|validdate|timecoveragestart",
    r"(range)?begin(ning)?date|startdate(time)?|starttime|datestart|(system)?timestart",
    r"(acquisition|observation|nominal|data|reference)(date|time)|datetime|timestamp|date|time",
)


def stated_date(attrs: Mapping[Any, Any]) -> str:
    """The date that a file's attributes give to its contents, as text; else nothing."""
    plain = {re.sub(r"[\W_]", "", str(key).lower()): str(value) for key, value in attrs.items()}
    if granule := re.search(r"StartGranuleDateTime=([^;]+)", plain.get("fileheader", "")):
        return granule[1]
    for key in (key for keys in _DATE_KEYS for key in plain if re.fullmatch(keys, key)):
        if span_in(plain[key]):
            clock = plain.get(key.replace("date", "time"), "")
            return f"{plain[key]} {clock}" if re.match(r"\d\d:\d\d", clock) else plain[key]
        if epoch := re.fullmatch(r"(\d{9,10})(\d{3})?(\.0)?", plain[key]):
            return date_text(np.datetime64(int(epoch[1]), "s"))
    parts = {part: text for key, text in plain.items() if (part := date_part(key))}
    return date_from(parts) if "year" in parts and len(parts) > 1 else ""


def with_dates(
    layers: list[xr.DataArray], selection: Selection, notes: Notes
) -> list[xr.DataArray]:
    """The layers with dates from elsewhere, if they have none or all repeat one placeholder."""
    if origin := layers[0].encoding.get("lesc_dated_by"):  # a series of rasters
        notes.add(f"Dates come from {origin}.")
    files = {a.encoding.get("lesc_path", ""): a.encoding.get("lesc_date", "") for a in layers}
    times = [layer["time"].values for layer in layers]
    if any(map(is_dated, times)):
        alike = all(time.size == 1 and str(time) == str(times[0]) for time in times)
        if len(files) < 3 or not alike:
            return layers
    found, origin = best_dates(files, selection)
    if found is None or (is_dated(times[0]) and np.unique(found.dates).size < len(files)):
        return layers
    number = {path: index for index, path in enumerate(files)}
    dated = []
    for layer in layers:
        steps = _steps_of(found, number[layer.encoding["lesc_path"]], layer["time"].values)
        if steps is None:
            if found.span == "day" and 0 < usual_spacing(np.sort(seconds_of(found.dates))) <= DAY:
                notes.caution(
                    f"Each day's file holds {layer.sizes['time']} unnamed maps, which were taken "
                    "as time steps; if they are different variables, name the bands."
                )
            return layers
        dated.append(layer.assign_coords(time=steps))
    spread = f", with a file's steps spread over its {found.span}" if times[0].size > 1 else ""
    notes.add(f"Dates come from {origin}{spread}.")
    return dated


def best_dates(files: dict[str, str], selection: Selection) -> tuple[NamedDates | None, str]:
    """The dates of files, given as {name: `stated_date`}, and where they come from."""
    order, calendar = selection.date_order, selection.calendar
    named = dates_in(list(files), order, calendar)
    if named and named.span != "day":
        # The numbered parts of a year or month are not all of its first day.
        kinds = {(d, re.sub(r"\d", "", r)) for d, r in zip(named.dates, named.rests, strict=True)}
        named = named if len(kinds) == len(files) else None
    if not (named and np.unique(named.dates).size == len(files)):
        with suppress(UnreadableDate):
            stated = parse_dates(files.values(), order, calendar or "standard")
            if np.unique(stated).size == len(files):
                return NamedDates(stated, [""] * len(files), "day"), "the file's attributes"
    return named, "the file's name"


def _steps_of(found: NamedDates, file: int, numbers: np.ndarray) -> np.ndarray | None:
    """A file's dates, if it has one step or as many as fill its day, month or year."""
    start, count = found.dates[file : file + 1], numbers.size
    if count == 1:
        return start
    if span_in(found.rests[file]):  # a range of dates
        return None
    calendar = calendar_of(start)
    year, month = map(int, date_text(start[0]).split("-")[:2])
    firsts = [f"{year + n // 12}-{n % 12 + 1}" for n in range(month - 1, month + 12)]
    months = parse_dates(firsts, "ymd", calendar)
    if (found.span, count) == ("year", 12):
        return months[:12]
    if found.span == "year" and numbers.min() > 1 and 53 < numbers.max() <= 366:
        return shifted(np.repeat(start, count), (numbers - 1) * 86400.0)  # days of the year
    lengths = np.diff(seconds_of(months)) / 86400
    days = {"year": lengths.sum(), "month": lengths[0], "day": 1}[found.span]
    per_day = 1 if (found.span, count) == ("year", 365) else count / days
    if per_day not in ((24, 48) if found.span == "day" else (1, 4, 8, 24)):
        return None
    return shifted(np.repeat(start, count), np.arange(count) * 86400 / per_day)
