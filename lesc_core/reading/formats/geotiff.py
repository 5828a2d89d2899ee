"""GeoTIFF with one band for each time step."""

import re
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import ReadError
from ..coordinates.crs import parse_crs, points_to_lon_lat
from ..coordinates.dates import UnreadableDate, parse_dates
from ..coordinates.named_dates import MONTH_NAME, dates_in, without_dates
from ..notes import Notes
from ..selection import Selection
from .failures import reading, require
from .limits import DEFAULT_LIMITS, ReadLimits
from .stored import Stored, lazy_dataset

UNNAMED = "value"
_DATE_TAGS = ("date_time", "datetime", "date", "time", "timestamp", "valid_time", "stdtime")
_UNIT_TAGS = ("unit", "units", "grib_unit")
_FILLING = "_ .-:"
_NUMBERING = re.compile(rf"(?i)(?<![^\W_])(\d+|{MONTH_NAME})(?![^\W_])")
_NO_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


class Band(NamedTuple):
    path: Path
    number: int
    tags: dict[str, str]
    title: str
    unit: str


class RasterLayout(NamedTuple):
    """Where a file's cells lie, and how they are stored."""

    shape: tuple[int, int]
    dtype: np.dtype
    transform: Any
    wkt: str | None
    blocks: tuple[int, int]
    interleaved: bool


class RasterHeader(NamedTuple):
    """All that a file says but its values. `tags` are those that its bands share."""

    layout: RasterLayout
    tags: dict[str, str]
    variables: dict[str, list[Band]]

    def attributes(self, band: Band) -> dict[str, str]:
        labels = self.tags | band.tags
        unit = band.unit or next((labels[key] for key in _UNIT_TAGS if key in labels), "")
        return {"units": unit, "long_name": labels.get("long_name", "")}


def open_geotiff(
    path: Path, name: str, selection: Selection, limits: ReadLimits, untrusted: bool, notes: Notes
) -> xr.Dataset:
    with gdal_settings(untrusted):
        header = read_header(path, name, limits)
    return as_dataset(header, name, selection, limits, untrusted, notes)


def read_header(path: Path, name: str, limits: ReadLimits) -> RasterHeader:
    """To be called within `gdal_settings`."""
    with _opened(path) as raster:
        limits.check_grid(raster.height * raster.width)
        for length in raster.shape:
            limits.check_axis(length, "x or y")
        bands = [
            Band(path, number, _lower_keys(raster.tags(number)), title or "", unit or "")
            for number, title, unit in zip(
                raster.indexes, raster.descriptions, raster.units, strict=True
            )
        ]
        shared = _lower_keys(raster.tags())
        layout = RasterLayout(
            raster.shape,
            np.result_type(raster.dtypes[0], np.float32),
            raster.transform,
            raster.crs.to_wkt() if raster.crs else None,
            raster.block_shapes[0],
            len(bands) > 1 and raster.profile.get("interleave") == "pixel",
        )
    if layout.dtype.kind != "f":
        raise ReadError(f"{name} holds complex numbers; export their modulus or one part.")
    is_turned = layout.wkt and (layout.transform.b or layout.transform.d)
    taken = ("", "time", *(("lon", "lat") if is_turned else ("x", "y", "crs")))
    variables = {
        UNNAMED if variable in taken else variable: [bands[index] for index in own]
        for variable, own in _variables([b.tags for b in bands], [b.title for b in bands]).items()
    }
    return RasterHeader(layout, shared, variables)


def as_dataset(
    header: RasterHeader,
    name: str,
    selection: Selection,
    limits: ReadLimits,
    untrusted: bool,
    notes: Notes,
) -> xr.Dataset:
    """Each variable among the bands has its own time dimension."""
    layout, variables, coords = header.layout, {}, _positions(header.layout)
    for number, (variable, bands) in enumerate(header.variables.items()):
        dim = f"time_{number}" if number else "time"
        together = sum(band.path == bands[0].path for band in bands) if layout.interleaved else 1
        variables[variable] = Stored(
            (dim, "y", "x"),
            (len(bands), *layout.shape),
            layout.dtype,
            header.attributes(bands[0]),
            partial(_read, [band[:2] for band in bands], layout.shape, layout.dtype, untrusted),
            (together, *layout.blocks),
        )
        if (times := band_times(bands, header.tags, selection, notes)) is not None:
            coords[dim] = (dim, *times)
    dataset = lazy_dataset(variables, header.tags, name, limits).assign_coords(coords)
    for variable, bands in header.variables.items():
        dataset.variables[variable].encoding["band_names"] = [band.title for band in bands]
    return dataset


def _lower_keys(tags: dict[str, str]) -> dict[str, str]:
    return {key.lower(): value for key, value in tags.items()}


def _variables(tags: list[dict[str, str]], titles: list[str]) -> dict[str, list[int]]:
    """The bands of each variable: those whose names differ only in a date or a number."""
    stems = [_NUMBERING.sub("", without_dates(title).strip(_FILLING)) for title in titles]
    variables: dict[str, list[int]] = {}
    for band, (own, stem) in enumerate(zip(tags, stems, strict=True)):
        stated = own.get("netcdf_varname") or own.get("grib_element")
        variables.setdefault(stated or stem.strip(_FILLING), []).append(band)
    plain = {stem.rstrip("0123456789") for stem in variables}
    if len(plain) > 1 or 1 < len(variables) <= len(titles) / 2:
        return variables
    stem = next(iter(variables)) if len(variables) == 1 else ""
    return {stem if stem[1:] else "": list(range(len(titles)))}


def gdal_settings(untrusted: bool) -> Any:
    """In a large folder sidecars are looked for by name, since listing it for each file is slow."""
    settings = _NO_SIDECARS if untrusted else {"GDAL_READDIR_LIMIT_ON_OPEN": 50}
    return require("rasterio", "geotiff").Env(**settings)


def _opened(path: Path) -> Any:
    """Only the GeoTIFF driver may try the file; others, such as VRT, follow links."""
    # `rasterio.open` would set GDAL up again, which takes half as long as opening the file.
    return require("rasterio", "geotiff").io.DatasetReader(str(path), driver="GTiff")


def _read(
    bands: list[tuple[Path, int]],
    shape: tuple[int, int],
    dtype: np.dtype,
    untrusted: bool,
    index: tuple[slice, ...],
) -> np.ndarray:
    wanted, rows, columns = bands[index[0]], range(shape[0])[index[1]], range(shape[1])[index[2]]
    window = ((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
    values, done = np.empty((len(wanted), len(rows), len(columns)), dtype), 0
    with gdal_settings(untrusted):
        for path, own in groupby(wanted, itemgetter(0)):
            numbers = [number for _, number in own]
            with reading(path.name), _opened(path) as raster:
                raw = raster.read(numbers, window=window).astype(float)
                raw[raster.read_masks(numbers, window=window) == 0] = np.nan
                scales, offsets = raster.scales, raster.offsets
            for number, one in zip(numbers, raw[:, :: rows.step, :: columns.step], strict=True):
                values[done] = one * scales[number - 1] + offsets[number - 1]
                done += 1
    return values


def _positions(layout: RasterLayout) -> dict[str, Any]:
    if layout.transform.is_identity:
        return {}
    (a, b, c, d, e, f), wkt = layout.transform[:6], layout.wkt
    rows, columns = (np.arange(length) + 0.5 for length in layout.shape)
    if not (b or d):
        axes = {"x": c + a * columns, "y": f + e * rows}
        return axes | ({"crs": ((), 0, {"crs_wkt": wkt})} if wkt else {})
    if wkt is None:
        return {"x": columns * np.hypot(a, d), "y": rows * np.hypot(b, e)}
    DEFAULT_LIMITS.check_grid(rows.size * columns.size)  # Each cell's position is kept.
    rows = rows[:, None]
    lon, lat = points_to_lon_lat(
        parse_crs(wkt), c + a * columns + b * rows, f + d * columns + e * rows
    )
    return {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}


def band_times(
    bands: list[Band], shared: dict[str, str], selection: Selection, notes: Notes
) -> tuple[Any, dict[str, str]] | None:
    """The bands' times from their tags or their descriptions, and the times' attributes."""
    tags, titles = [band.tags for band in bands], [band.title for band in bands]
    for key in ("netcdf_dim_time", "grib_valid_time"):
        if all(key in band for band in tags):
            units = shared.get("time#units", "") if "netcdf" in key else "seconds since 1970-01-01"
            attrs = {"units": units, "calendar": shared.get("time#calendar", "")}
            return [float(band[key].split()[0]) for band in tags], attrs
    keys = (*_DATE_TAGS, "system:time_start")
    places = {f"the bands' tag {key.upper()}": [b.get(key, "") for b in tags] for key in keys}
    for place, texts in (places | {"the bands' descriptions": titles}).items():
        try:
            dates = parse_dates(texts, selection.date_order, selection.calendar or "standard")
        except UnreadableDate:
            if all(re.fullmatch(r"\d{9,19}", text) for text in texts):  # counted from an epoch
                return [float(text) for text in texts], {}
            found = dates_in(texts, selection.date_order, selection.calendar)
            if found is None or (found.span != "day" and len(set(found.dates)) < len(texts)):
                continue
            dates = found.dates
        notes.add(f"Dates come from {place}.")
        return dates, {}
    return (np.arange(len(tags)), {}) if selection.time_units else None
