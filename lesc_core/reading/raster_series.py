"""Open GeoTIFF files, taking a plain series of them as one array.

An array for each file costs ten times as much as reading it. So files that differ only in their
date become the bands of one raster, and any others are joined, or refused, one by one later.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from ..errors import AmbiguousInputError
from .coordinates.times import is_dated, seconds_of
from .dating import best_dates, stated_date
from .formats.failures import reading
from .formats.files import File
from .formats.geotiff import (
    UNNAMED,
    Band,
    RasterHeader,
    as_dataset,
    band_times,
    gdal_settings,
    read_header,
)
from .formats.limits import ReadLimits
from .notes import Notes
from .selection import Selection
from .subsets import MEMBER_IN_NAME, kinds_of, raster_names
from .variables import stated_for_all

FEWEST_FILES = 8
# Steps closer than this share of the usual spacing may be copies. February is 0.9 of a month.
_CLOSEST = 0.85


def open_rasters(
    files: list[File],
    selection: Selection,
    limits: ReadLimits,
    untrusted: bool,
    as_series: bool,
    notes: Notes,
) -> list[tuple[File, list[xr.Dataset]]]:
    """Each series under its first file's name, and what is left of each file."""
    headers = {}
    with gdal_settings(untrusted):
        for file in files:
            with reading(file.name):
                headers[file] = read_header(file.path, file.name, limits)
    _name_variables(headers)
    holders: dict[str, dict[File, RasterHeader]] = defaultdict(dict)
    for file, header in headers.items():
        for variable in header.variables:
            holders[variable][file] = header
    opened = []
    for variable, own in holders.items():
        if as_series and _is_series(variable, own):
            series = None
            # Unclear dates are asked about later, and only if this variable is chosen.
            with suppress(AmbiguousInputError), reading(next(iter(own)).name):
                series = _stacked(variable, own, selection, limits, untrusted, notes)
            if series is not None:
                opened.append(series)
                for header in own.values():
                    del header.variables[variable]
    for file, header in headers.items():
        if header.variables:
            with reading(file.name):
                dataset = as_dataset(header, file.name, selection, limits, untrusted, notes)
            opened.append((file, [dataset]))
    return opened


def _name_variables(headers: dict[File, RasterHeader]) -> None:
    unnamed = [file for file, header in headers.items() if list(header.variables) == [UNNAMED]]
    for file, name in zip(unnamed, raster_names([file.place for file in unnamed]), strict=True):
        if name not in ("time", "x", "y", "lon", "lat", "crs"):
            headers[file].variables[name] = headers[file].variables.pop(UNNAMED)


def _is_series(variable: str, headers: dict[File, RasterHeader]) -> bool:
    """Whether there are many files of one step, which are alike in name, grid and meaning."""

    def meaning(header: RasterHeader) -> object:
        bands = header.variables[variable]
        clock = [header.tags.get(key) for key in ("time#units", "time#calendar")]
        said = header.attributes(bands[0]), stated_for_all(header.tags), clock
        return len(bands), header.layout, said

    first, *others = headers.values()
    places, wanted = [file.place for file in headers], meaning(first)
    return (
        len(headers) >= FEWEST_FILES
        and len(first.variables[variable]) == 1
        and all(meaning(header) == wanted for header in others)
        and len(kinds_of(places)) == 1
        and len({tuple(MEMBER_IN_NAME.findall(place)) for place in places}) == 1
    )


def _stacked(
    variable: str,
    headers: dict[File, RasterHeader],
    selection: Selection,
    limits: ReadLimits,
    untrusted: bool,
    notes: Notes,
) -> tuple[File, list[xr.Dataset]] | None:
    """The series in order of time; None unless each file has a step of its own."""
    files, first = list(headers), next(iter(headers.values()))
    bands = [header.variables[variable][0] for header in headers.values()]
    origin, order = "", np.arange(len(files))
    times: np.ndarray | None
    if selection.time_units:
        return None
    if stated := band_times(bands, first.tags, selection, Notes()):
        times = np.asarray(stated[0])
    else:
        dates = {file.place: stated_date(header.tags) for file, header in headers.items()}
        # A few files that are dated in another way than the rest are no plain series.
        if any(band_times([band], first.tags, selection, Notes()) for band in _unlike(bands)):
            return None
        found, origin = best_dates(dates, selection)
        if found is None and best_dates(dict([next(iter(dates.items()))]), selection)[0]:
            return None
        times = None if found is None else found.dates
    if times is not None:
        moments = seconds_of(times) if is_dated(times) else times
        gaps = np.diff(moments[order := np.argsort(moments, kind="stable")])
        if not gaps.min() > _CLOSEST * np.quantile(gaps, 0.75):
            return None
    name = f"{files[0].name} and {len(files) - 1:,} more"
    header = first._replace(variables={variable: [bands[index] for index in order]})
    dataset = as_dataset(header, name, selection, limits, untrusted, notes)
    dataset.variables[variable].encoding["lesc_series"] = [file.name for file in files]
    if origin and times is not None:
        dataset.variables[variable].encoding["lesc_dated_by"] = origin
        dataset = dataset.assign_coords(time=times[order])
    return replace(files[0], name=name), [dataset]


def _unlike(bands: list[Band]) -> list[Band]:
    """One band for each set of tags and each pattern of description."""
    return list({(*band.tags, re.sub(r"\d", "0", band.title)): band for band in bands}.values())
