"""GeoTIFF with one band for each time step."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import ReadError
from ..coordinates.crs import parse_crs, points_to_lon_lat
from ..coordinates.dates import UnreadableDate, parse_dates
from ..notes import Notes
from ..selection import Selection
from .failures import require
from .limits import ReadLimits
from .stored import Stored, lazy_dataset

_DATE_TAGS = ("date_time", "datetime", "date", "time", "timestamp", "valid_time", "stdtime")
_UNIT_TAGS = ("unit", "units", "grib_unit")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:1[6-9]|2[0-2])\d\d([-._/]?)[01]\d\1[0-3]\d(?:[T ]\d\d(?::?\d\d){0,2})?(?!\d)"
)
_NO_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


def open_geotiff(
    path: Path, name: str, selection: Selection, limits: ReadLimits, untrusted: bool, notes: Notes
) -> xr.Dataset:
    with _opened(path, untrusted) as raster:
        limits.check_grid(raster.height * raster.width)
        for length in raster.shape:
            limits.check_axis(length, "x or y")
        tags = [{k.lower(): v for k, v in raster.tags(band).items()} for band in raster.indexes]
        shared = {key.lower(): value for key, value in raster.tags().items()}
        titles = [title or "" for title in raster.descriptions]
        stems = {re.split(r"[_ .-]*\d{4}|[_ .-]\d+$", title)[0] for title in titles}
        variable = tags[0].get("netcdf_varname") or (stems.pop() if len(stems) == 1 else "")
        labels = shared | tags[0]
        units = raster.units[0] or next((labels[key] for key in _UNIT_TAGS if key in labels), "")
        attrs = {"units": units, "long_name": labels.get("long_name", "")}
        single = np.result_type(raster.dtypes[0], np.float32)
        shape, blocks = (raster.count, *raster.shape), (raster.count, *raster.block_shapes[0])
        if raster.profile.get("interleave") != "pixel":
            blocks = (1, *blocks[1:])
        stored = Stored(
            ("time", "y", "x"), shape, single, attrs, partial(_read, path, untrusted), blocks
        )
        coords = _positions(raster)
    if single.kind != "f":
        raise ReadError(f"{name} holds complex numbers; export their modulus or one part.")
    variable = variable if variable[1:] and variable not in (*coords, "time") else "value"
    dataset = lazy_dataset({variable: stored}, {}, name, limits).assign_coords(coords)
    times = _times(tags, shared, titles, name, selection, notes)
    return dataset if times is None else dataset.assign_coords(time=times)


@contextmanager
def _opened(path: Path, untrusted: bool) -> Iterator[Any]:
    """Only the GeoTIFF driver may try the file; others, such as VRT, follow links."""
    rasterio = require("rasterio", "geotiff")
    with (
        rasterio.Env(**(_NO_SIDECARS if untrusted else {})),
        rasterio.open(path, driver="GTiff") as raster,
    ):
        yield raster


def _read(path: Path, untrusted: bool, index: tuple[slice, ...]) -> np.ndarray:
    with _opened(path, untrusted) as raster:
        sizes = (raster.count, *raster.shape)
        bands, rows, columns = (range(size)[part] for size, part in zip(sizes, index, strict=True))
        window = ((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
        raw = raster.read([band + 1 for band in bands], window=window, masked=True)
        scale, offset = (
            np.take(each, bands)[:, None, None] for each in (raster.scales, raster.offsets)
        )
    raw = raw[:, :: rows.step, :: columns.step]
    single = np.result_type(raw.dtype, np.float32)
    return (raw.astype(float).filled(np.nan) * scale + offset).astype(single)


def _positions(raster: Any) -> dict[str, Any]:
    if raster.transform.is_identity:
        return {}
    a, b, c, d, e, f = raster.transform[:6]
    rows, columns = np.arange(raster.height) + 0.5, np.arange(raster.width) + 0.5
    wkt = raster.crs.to_wkt() if raster.crs else None
    if not (b or d):
        axes = {"x": c + a * columns, "y": f + e * rows}
        return axes | ({"crs": ((), 0, {"crs_wkt": wkt})} if wkt else {})
    if wkt is None:
        return {"x": columns * np.hypot(a, d), "y": rows * np.hypot(b, e)}
    rows = rows[:, None]
    lon, lat = points_to_lon_lat(
        parse_crs(wkt), c + a * columns + b * rows, f + d * columns + e * rows
    )
    return {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}


def _times(
    tags: list[dict[str, str]],
    shared: dict[str, str],
    titles: list[str],
    name: str,
    selection: Selection,
    notes: Notes,
) -> Any:
    """The bands' times from their tags, their descriptions, or a lone band's file name."""
    for key in ("netcdf_dim_time", "grib_valid_time"):
        if all(key in band for band in tags):
            units = shared.get("time#units", "") if "netcdf" in key else "seconds since 1970-01-01"
            attrs = {"units": units, "calendar": shared.get("time#calendar", "")}
            return ("time", [float(band[key].split()[0]) for band in tags], attrs)
    places = {f"the bands' tag {key.upper()}": [b.get(key, "") for b in tags] for key in _DATE_TAGS}
    places["the bands' descriptions"] = [_date_in(title) or title for title in titles]
    if len(tags) == 1:
        places["the file's name"] = [_date_in(name)]
    for place, texts in places.items():
        try:
            dates = parse_dates(texts, selection.date_order, selection.calendar or "standard")
        except UnreadableDate:
            continue
        notes.add(f"Dates come from {place}.")
        return dates
    return np.arange(len(tags)) if selection.time_units else None


def _date_in(text: str) -> str:
    return found[0] if (found := _DATE_IN_NAME.search(text)) else ""
