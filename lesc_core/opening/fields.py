"""The public ways to a prepared field: from files, or from an array in memory."""

import json
import math
from typing import Unpack

import xarray as xr

from .._keywords import OpenKeywords, PrepareKeywords
from .._parameters import documented
from ..options import as_text, spelled_out
from ..preparing.preparation import (
    Chunks,
    ReadingPlan,
    layers_of,
    loaded_map,
    map_like,
    plan_reading,
    prepare_planned,
)
from ..preparing.years import FIRST_MONTH, asked_first_month
from ..reading.coordinates.axes import text_attribute
from ..reading.formats.files import Paths, UnpackingFolder
from ..reading.formats.limits import DEFAULT_LIMITS, ReadLimits, in_bytes
from ..reading.notes import Notes
from ..reading.quiet import quietly
from ..reading.selection import ALL_YEARS, Selection, recorded_selection, removed_parts
from ..reading.sources import OpenFiles, open_source
from ..reading.standard import require_array
from ..reading.variables import find_name

_KEPT_ATTRIBUTES = (
    "standard_name",
    "cell_methods",
    "grid_mapping",
    "lesc_credit",
    "lesc_simulated",
    "lesc_simulation",
    "lesc_window",
    "lesc_joint",
    "lesc_stamps",
)


@spelled_out(Selection)
def open_field(
    paths: Paths,
    variable: str | None = None,
    *,
    chunks: Chunks | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
    untrusted: bool = False,
    **selection: Unpack[OpenKeywords],
) -> xr.DataArray:
    """Read one variable as a (time, y, x) field. A selection applies before values are loaded.

    Parameters
    ----------
    chunks
        "auto", a number of time steps, or sizes by dimension, for a lazy Dask array.

    Returns
    -------
    xarray.DataArray
        The field. Its attribute `lesc_notes` lists every guess and repair.

    Notes
    -----
    With `chunks` the numbers are the same, and workers can read the field if they see the same
    path. Opening makes one pass over the data to find undeclared markers (beyond 4 GB, only if a
    sample of maps shows any), and more for running totals, `detrend` and `deseasonalise`. Other
    repairs of values are made but not counted, and tables are still held in memory. A zip stays
    unpacked in the temporary folder until the process ends.

    Values are repaired as follows.

    - Running totals, as in ERA5-Land and WRF, are differenced, and a step with no total before it
      is dropped. Totals that also fall, such as heat fluxes, are recognised only if their metadata
      says that they accumulate and they restart by the clock. A sum stamped at midnight, at its
      end, counts with the day before (`accumulation`).
    - Later `expver` versions fill the gaps of the first. Packed values nearest to 0 become exactly
      0. Units are never converted.
    - Declared and unwritten fill values are missing. So are values outside `valid_range`, beyond
      ±10¹⁹, or equal to −999, −999.9, −999.99, −9999, −9999.9, −9999.99, −99999, −32767 or −32768.
    - So too are an undeclared value far apart from the data (such as 99.9 or −1), a quantity's
      `flag_values`, and cells that never vary. Dry days, saturated values and deserts stay. A
      marker inside the data's range is not found, so name it (`missing_values`).

    A projection comes from WKT, EPSG or PROJ text before CF parameters, since DRIAS's parameters
    are faulty (`crs`, `xy_units`). If axes and 2-D positions differ by over 300 m and more than
    rounding, the positions win, unless you give `crs`. Beyond 100 km and two cells you are warned
    either way. Cells with a missing or placeholder position are placed from the others.

    Sizes are checked against `limits` before anything is loaded or unpacked. A gzip file, which
    does not declare its size, is stopped when it reaches the limit.

    These are always refused: addresses in place of paths; HDF5 external links, external storage and
    virtual datasets; GDAL VRT; Zarr reference files and codecs that can run code; zip members that
    are links or lie outside their folder. A projection that names a file is not used. `untrusted`,
    which the server sets for uploads, also ignores GeoTIFF sidecar files.

    Examples
    --------
    >>> from lesc_core.geometry.geography import data_path
    >>> open_field(data_path("E1_north_america.nc"), years="1961-1990", detrend="linear").shape
    (30, 37, 49)
    """
    chosen = Selection.from_mapping({**selection, "variable": variable})
    return open_selected(paths, chosen, chunks, limits, untrusted)


def open_selected(
    paths: Paths,
    chosen: Selection,
    chunks: Chunks | None,
    limits: ReadLimits,
    untrusted: bool = False,
    most_loaded: float = math.inf,
) -> xr.DataArray:
    """As `open_field`; but more than `most_loaded` bytes are read in chunks, with a note."""
    notes = Notes()
    with quietly(), UnpackingFolder() as scratch:
        source = open_source(paths, chosen, limits, untrusted, scratch, notes, as_record=True)
        name = source.choose(chosen.variable, notes)
        plan = plan_variable(
            source, layers_of(source.arrays[name], chosen, notes, limits), chosen, notes
        )
        if chunks is None and plan.decoded_bytes > most_loaded:
            chunks = "auto"
            notes.add(
                f"The data ({in_bytes(plan.decoded_bytes)}) is too large to load at once, so it is "
                "read in chunks, which takes longer."
            )
        if chunks is None:
            limits.check_decoded(plan.decoded_bytes)
        else:
            scratch.keep()
        return finish(
            prepare_planned(plan, chosen, chunks, notes).rename(name), source.name, chosen, notes
        )


def plan_variable(
    source: OpenFiles,
    layers: list[xr.DataArray],
    chosen: Selection,
    notes: Notes,
    values: bool = True,
) -> ReadingPlan:
    mask = None
    if chosen.mask:
        mask = source.first()[find_name(chosen.mask, list(source.arrays), "mask")]
    return plan_reading(layers, mask, chosen, notes, values)


@spelled_out(Selection)
def prepare(field: xr.DataArray, **selection: Unpack[PrepareKeywords]) -> xr.DataArray:
    """Select and prepare an array, as `open_field` does a file.

    Parameters
    ----------
    field
        Any array with usable axes. `mask` names one of its coordinates.

    Returns
    -------
    xarray.DataArray
        A (time, y, x) field, which is lazy if the array was.

    Notes
    -----
    The options apply in this order: `variable`, `vertical_level`, `member`, the dates, the region,
    `daily`, `coarsen`, then `detrend` and `deseasonalise`. `open_field` selects before it loads
    values.

    - Members are pooled one after another along time. A season across the new year counts in the
      year in which it ends: December 1990 is in winter 1991. So does a year of twelve months from
      another than January, such as the water year ``season="ONDJFMAMJJAS"``.
    - A `box` may cross Greenwich or the date line. A `country` is an English name or an ISO code,
      and holds the cells whose centre is inside (Natural Earth, 1:50 million; France includes its
      overseas departments). Lakes count as `land`.
    - A `mask` keeps the cells that are neither 0 nor missing; of a fraction or percentage, those
      from a half up. Its variable may be in a file of its own.
    - `daily` drops incomplete days, and a gap makes its cell's day missing. `coarsen` takes
      unweighted means, and a block is missing if over half its cells are.
    - `running` windows come after `daily` and `coarsen`, but before the season is chosen, so a June
      window may reach into May. None spans a break between seasons, members or missing steps,
      but a day that the calendar leaves out, such as 29 February, is no break.
      Incomplete windows are dropped, a gap makes its windows missing, and bootstrap blocks are at
      least one window long.
    - `detrend` and `deseasonalise` are fitted jointly, by least squares. The cycle is up to three
      annual harmonics, or the monthly means of monthly data. Each cell keeps its mean, so
      thresholds stay in the data's units. With `trend_years` the fit is that of a longer record, of
      which `years` are then kept.
    - Precipitation and runoff are divided by that fit, so that dry steps stay tied at 0, and values
      just below 0 become 0. So is an unknown quantity that is not negative, and either over 1%
      zeros or more variable than its mean; and any that is over 40% zeros. From all others, and
      from anomalies, the fit is subtracted. A note says which was done.
    """
    require_array(field)
    chosen, notes = Selection.from_mapping(selection), Notes()
    mask = None
    if chosen.mask:
        maps = [str(name) for name, coordinate in field.coords.items() if coordinate.ndim == 2]
        name = find_name(chosen.mask, maps, "mask")
        mask = field[name].drop_vars(name)
    earlier = recorded_selection(field.attrs)
    # What was once said of the values' markers still holds.
    used = chosen.replace(missing_values=chosen.missing_values or earlier.get("missing_values"))
    with quietly():
        layers = layers_of([field], chosen, notes)
        sizes = {str(dim): max(sizes) for dim, sizes in layers[0].chunksizes.items()}
        chunks = None if field.chunks is None else sizes
        prepared = prepare_planned(plan_reading(layers, mask, used, notes), used, chunks, notes)
    prepared = finish(prepared, text_attribute(field.attrs, "lesc_source"), chosen, notes)
    if chosen.years and removed_parts(earlier):
        earlier.setdefault("trend_years", earlier.get("years", as_text(ALL_YEARS)))
    return prepared.assign_attrs(lesc_selection=json.dumps(earlier | chosen.to_text()))


@documented
def list_maps(
    paths: Paths, *, limits: ReadLimits = DEFAULT_LIMITS, untrusted: bool = False
) -> list[str]:
    """The names that `open_map` can read.

    Returns
    -------
    list of str
        The variables without time.
    """
    with quietly(), UnpackingFolder() as scratch:
        return open_source(paths, Selection(), limits, untrusted, scratch, Notes()).map_names()


def open_map(
    paths: Paths,
    name: str,
    like: xr.DataArray,
    *,
    limits: ReadLimits = DEFAULT_LIMITS,
    untrusted: bool = False,
) -> xr.DataArray:
    """A (y, x) variable, such as elevation, cut and coarsened as the opened field `like` was.

    Parameters
    ----------
    paths, limits, untrusted
        As in `open_field`.
    name
        One of `list_maps`.
    like
        The opened field.

    Returns
    -------
    xarray.DataArray
        The map, on that field's grid.
    """
    given = Selection.from_mapping(recorded_selection(like.attrs))
    with quietly(), UnpackingFolder() as scratch:
        source = open_source(paths, given, limits, untrusted, scratch, Notes())
        array = source.first()[find_name(name, source.map_names(), "the map")]
        limits.check_grid(array.size)
        return map_like(array, like, given)


def whole_map(paths: Paths, name: str | None) -> xr.DataArray:
    """A (y, x) variable on its own grid; by default the only one."""
    with quietly(), UnpackingFolder() as scratch:
        source = open_source(paths, Selection(), DEFAULT_LIMITS, False, scratch, Notes())
        names = source.map_names()
        name = find_name(name or " or ".join(names), names, "the map")
        DEFAULT_LIMITS.check_grid(source.first()[name].size)
        return loaded_map(source.first()[name], Selection()).isel(time=0, drop=True).rename(name)


def finish(field: xr.DataArray, source: str, chosen: Selection, notes: Notes) -> xr.DataArray:
    """Keep the attributes that are still true, and add the provenance."""
    old = field.attrs
    names = (text_attribute(old, key) for key in ("long_name", "description", "standard_name"))
    attrs = {
        key: str(old[key]) for key in _KEPT_ATTRIBUTES if old.get(key) not in (None, "unknown")
    }
    earlier = Notes(text_attribute(old, "lesc_notes")).lines()
    field = field.copy(deep=False)
    field.encoding = {}
    field.attrs = attrs | {
        "long_name": next(filter(None, names), str(field.name or "value")),
        "units": chosen.units or text_attribute(old, "units"),
        "lesc_source": source,
        "lesc_selection": json.dumps(chosen.to_text()),
        "lesc_notes": "\n".join(dict.fromkeys(earlier + notes.lines())),
    }
    if first_month := asked_first_month(old, chosen):
        field.attrs[FIRST_MONTH] = str(first_month)
    for coordinate in field.coords.values():
        coordinate.encoding = {}
    return field
