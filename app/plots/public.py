"""The public plots: a result in, a HoloViews object out."""

import datetime
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc
from lesc_core._keywords import ExtremeKeywords
from lesc_core.errors import DataError, OptionError
from lesc_core.estimate import study_and_method
from lesc_core.method import EXTREMES
from lesc_core.options import spelled_out
from lesc_core.reading import cautions_of
from lesc_core.reading.coordinates.times import date_text

from ..wording import labels, titles
from . import comparison, events, site_plot, stored
from .colours import Limits
from .named import heading, named_layer
from .projection import projection_of
from .standalone import whole_map
from .stored import Result


def plot_map(
    result: Result, name: str | None = None, *, limits: Limits | None = None, size: int = 560
) -> hv.Overlay:
    """One map of a result, with the dashboard's colours, marks and words.

    Parameters
    ----------
    result
        A map, such as `estimate_map`, `compare` or `mean_spell` returns, or its NetCDF file.
    name
        "theta" (the default) or "beta", either with "_lower", "_upper" or "_width", or any other
        map in the result. A comparison's are "theta_ratio" (its default), "theta_a" and so on.
    limits
        The ends of the colour scale, in the units that it shows.
    size
        The map's longer side, in pixels.

    Returns
    -------
    holoviews.Overlay
        GeoViews elements in the map's projection, so that `gv.Points` of longitudes and latitudes
        can be laid over it. A grid with no place on Earth has HoloViews elements on its own axes.

    Notes
    -----
    A map is rasterised once, at 600 to 1,400 pixels; select a part of a larger grid to see its
    cells. Borders and cities are bundled, so drawing needs no network. A page that `hv.save` writes
    needs it for Bokeh's scripts, unless saved with `resources="inline"`. The plots are styled for
    Bokeh; for print, `lesc map` writes PNG and PDF figures.

    Examples
    --------
    >>> import holoviews as hv, lesc_core as lesc
    >>> from lesc_app.plots import plot_map
    >>> maps = lesc.estimate_map(lesc.simulate_matern(1000, (16, 16)), n_boot=20)
    >>> len(plot_map(maps, "beta") * hv.Points([(3, 4)])) > 1
    True
    """
    result, georeference = stored.on_grid(stored.opened(result))
    usual = ("theta_ratio", "theta", "ratio", stored.main_variable(result))
    name = name or next(each for each in usual if each in result)
    layer, beside = named_layer(result, name, _checked(limits))
    projection = projection_of(georeference)
    return whole_map(layer, projection, name, [heading(result)], size=_pixels(size), beside=beside)


def plot_comparison(
    result: Result,
    name: str = "theta",
    *,
    names: tuple[str, str] | None = None,
    limits: Limits | None = None,
    size: int = 420,
) -> hv.Layout:
    """Both sides of a comparison on one colour scale, and the maps of how they differ.

    Parameters
    ----------
    result
        What `compare` returned, or its NetCDF file.
    name
        "theta" or "beta": what the two sides show.
    names
        What the sides are called. By default, what tells them apart.
    limits
        The ends of the sides' colour scale.
    size
        Each map's longer side, in pixels.

    Returns
    -------
    holoviews.Layout
        Maps like those of `plot_map`, which pan and zoom together.
    """
    result = stored.opened(result)
    if "theta_ratio" not in result:
        raise DataError("This result is not a comparison; draw it with plot_map, or use compare.")
    if name not in ("theta", "beta"):
        raise OptionError(f'name must be "theta" or "beta", not {name!r}.')
    if names is not None and (isinstance(names, str) or len(names) != 2):
        raise OptionError(f"names must be two texts, one for each side, not {names!r}.")
    result, georeference = stored.on_grid(result)
    maps = []
    for each in (f"{name}_a", f"{name}_b", "theta_ratio", comparison.usual_change(result)):
        own_limits = _checked(limits) if each.endswith(comparison.SIDES) else None
        layer, beside = named_layer(result, each, own_limits, names)
        projection, captions = projection_of(georeference), [heading(result)]
        maps.append(whole_map(layer, projection, each, captions, size=_pixels(size), beside=beside))
    return hv.Layout(maps).cols(2)


def plot_scaling(
    result: Result,
    *,
    lon: float | None = None,
    lat: float | None = None,
    x: float | None = None,
    y: float | None = None,
    cell: tuple[int, int] | None = None,
    curve: xr.Dataset | None = None,
    size: int = 560,
) -> hv.Overlay:
    """θ against rarity at one site: the observed sizes, the fitted line and its interval.

    Parameters
    ----------
    result
        A site, a map or a comparison, or its NetCDF file, or the JSON of `lesc site`.
    lon, lat, x, y, cell
        The site on a map, as in `estimate_site`. By default, the most central cell with a fit.
    curve
        The site's `Study.curve`, which adds the band. A result knows its interval at one level.
    size
        The plot's width, in pixels.

    Returns
    -------
    holoviews.Overlay
        Its x is log(−log(share of time steps)), on which the fitted law is straight.
    """
    place = {"lon": lon, "lat": lat, "x": x, "y": y}
    site = site_plot.site_of(stored.opened(result), place, cell)
    return site_plot.whole_scaling(site, curve, _pixels(size))


@spelled_out(lesc.Method, only=EXTREMES)
def plot_event(
    field: xr.DataArray | xr.Dataset | lesc.Study | str | os.PathLike[str],
    date: Any = None,
    *,
    level: float = 0.99,
    thresholds: float | Sequence[float] | xr.DataArray | None = None,
    size: int = 560,
    **options: Unpack[ExtremeKeywords],
) -> hv.Overlay:
    """Where one time step of a field is extreme, and how rare its values are there.

    Parameters
    ----------
    field
        Values over time on a grid, their file, or their `Study`, which keeps its thresholds.
    date
        A date, or a row of `event_catalogue` for its peak. A year or a month gives its most
        widespread step, and None that of the record. Undated steps are numbered from 1.
    size
        The map's longer side, in pixels.

    Returns
    -------
    holoviews.Overlay
        A map like that of `plot_map`. Its image counts the levels that each cell exceeds.
    """
    study, method = _study_and_method(field, thresholds, level=level, **options)
    record = events.load_record(study, method)
    if (step := record.largest if date is None else record.find(_text_of(date))) is None:
        raise OptionError(record.why_missing(_text_of(date)))
    layer = record.frame(step, None).layer
    if not record.labels[step].isdigit():
        layer = replace(layer, title=record.labels[step])
    caption = labels.labelled(titles.title(study.subject), "lesc_simulated" in study.field.attrs)
    captions = [caption, *cautions_of(study.field.attrs)]
    projection = projection_of(study.grid.georeference)
    return whole_map(layer, projection, "depth", captions, size=_pixels(size))


def _study_and_method(
    field: Any, thresholds: Any, **options: Any
) -> tuple[lesc.Study, lesc.Method]:
    if isinstance(field, lesc.Study):
        return field, lesc.Method.from_mapping(options | {"thresholds": thresholds})
    if isinstance(field, str | os.PathLike):
        field = lesc.open_field(field)
    if isinstance(field, xr.Dataset) and "lesc_method" not in field.attrs:
        mappings = [name for name in field if "grid_mapping_name" in field[name].attrs]
        cubes = [each for each in field.set_coords(mappings).values() if each.ndim >= 3]
        field = cubes[0] if len(cubes) == 1 else field
    elif isinstance(field, xr.Dataset | pd.DataFrame | pd.Series):
        raise DataError(
            "A result does not hold the values of single time steps; give plot_event the field, "
            "and then a date or a row of the catalogue."
        )
    return study_and_method(field, "theta5", thresholds, None, None, options)


def _text_of(date: Any) -> str:
    if isinstance(date, pd.DataFrame) and len(date):
        date = date.iloc[0]
    date = getattr(date, "peak_date", date)
    date = date.values[()] if isinstance(date, xr.DataArray) else date
    if isinstance(date, datetime.date):
        date = pd.Timestamp(date).to_datetime64()
    if isinstance(date, np.datetime64) or hasattr(date, "calendar"):
        return date_text(date)
    return str(date).strip()


def _checked(limits: Any) -> Limits | None:
    if limits is None:
        return None
    with suppress(TypeError, ValueError):
        low, high = map(float, limits)
        if -np.inf < low < high < np.inf:
            return low, high
    raise OptionError(f"limits must be two numbers, the lower first, not {limits!r}.")


def _pixels(size: Any) -> int:
    if not isinstance(size, int | np.integer) or size < 100:
        raise OptionError(f"size must be a whole number of pixels, at least 100, not {size!r}.")
    return int(size)
