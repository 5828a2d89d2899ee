"""The catalogue of events, a region's exposure and mean spells, as files and as rows of text."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lesc_core.errors import OptionError
from lesc_core.reading.coordinates.times import date_text, is_dated

from ..wording import dates, durations, labels, titles
from ..wording.exposure import region_name, share_text
from .analysis import EXPORT_FORMAT_VERSION, Analysis
from .netcdf import gridded_netcdf
from .recipe import planning_command
from .summary import Rows
from .table import as_text, cell_table, csv_bytes

EXTREMES = ("level", "tail", "thresholds", "reference_period", "confidence")
RESAMPLING = ("n_boot", "block_length", "seed")


def catalogue_csv(table: pd.DataFrame, analysis: Analysis) -> bytes:
    """One row for each event; `event` is its rank in the whole catalogue."""
    rows = table.assign(**{name: _dates(table[name]) for name in ("start", "end", "peak_date")})
    rows.insert(0, "event", table.index + 1)
    constants = {
        "area_units": durations.area_unit(analysis.result),
        "value_units": titles.subject_in(analysis.result).units,
        "overlap": str(table.attrs["overlap"]),
    }
    return _csv(rows, analysis, constants)


def exposure_csv(analysis: Analysis) -> bytes:
    """One row for each time step."""
    found = analysis.result
    rows = pd.DataFrame({"time": _dates(found["time"])})
    for name in ("member", "share", "observed", "site_event"):
        if name in found.variables:
            rows[name] = found[name].values
    return _csv(rows.assign(outside_share=found.attrs["outside_share"]), analysis, _region(found))


def years_csv(analysis: Analysis) -> bytes:
    """One row for each year."""
    found = analysis.result
    if "year" not in found.coords:
        raise OptionError("The data have no dates, and so no years; download the shares instead.")
    rows = pd.DataFrame({"year": found["year"], "peak_date": _dates(found["yearly_peak_date"])})
    if "year_member" in found.coords:
        rows["member"] = found["year_member"].values
    return _csv(rows.assign(peak_share=found["yearly_peak"].values), analysis, _region(found))


def exposure_netcdf(given: Mapping[str, Sequence[str]], analysis: Analysis) -> bytes:
    """`given` holds the values of the flags that name the region, weights and shares."""
    words = [f"--{name}={value}" for name, values in given.items() for value in values]
    command = planning_command(analysis, "exposure", EXTREMES, words)
    return gridded_netcdf(analysis, _dims(analysis.result["weight"]), command)


def spells_netcdf(analysis: Analysis) -> bytes:
    command = planning_command(analysis, "spells", (*EXTREMES, *RESAMPLING))
    return gridded_netcdf(analysis, _dims(analysis.result["spell"]), command)


def spells_csv(analysis: Analysis) -> bytes:
    """One row for each cell that has a mean spell."""
    found = analysis.result
    cells = found["spell"].notnull().values
    rows = cell_table(found, analysis.georeference, cells, _dims(found["spell"]))
    rows["confidence"] = found.attrs["confidence"]
    return _csv(rows, analysis, {"units": titles.subject_in(found).step})


def catalogue_rows(table: pd.DataFrame) -> Rows:
    about = durations.described(table)
    step, unit = titles.subject_in(about).step, durations.area_unit(about)
    header = ("Rank", "When", step.capitalize(), f"Peak ({unit})", f"Swept ({unit})", "Cut off by")
    rows: Rows = [header]
    return rows + [
        (
            str(event.Index + 1),
            dates.when(event.start, event.end, step),
            str(event.steps),
            durations.area_number(event.peak_area),
            durations.area_number(event.swept_area),
            durations.cut_label(event),
        )
        for event in table.itertuples()
    ]


def year_rows(found: xr.Dataset) -> Rows:
    if not found.attrs.get("n_years"):
        return []
    interval = f"{labels.percent(found.attrs['confidence'])} interval"
    names = (
        "reached",
        "years_reached",
        "yearly_chance",
        "yearly_chance_lower",
        "yearly_chance_upper",
    )
    rows: Rows = [("Share reached", "Years", "Of all years", interval)]
    return rows + [
        (
            labels.percent(share),
            f"{count} of {found.attrs['n_years']}",
            share_text(chance),
            f"{share_text(lower)} to {share_text(upper)}",
        )
        for share, count, chance, lower, upper in zip(
            *(found[n].values for n in names), strict=True
        )
    ]


def worst_steps(found: xr.Dataset, count: int) -> np.ndarray:
    """The steps of the largest shares, the largest first."""
    shares = found["share"].fillna(0).values
    return np.argsort(-shares, kind="stable")[: min(count, np.count_nonzero(shares))]


def worst_rows(found: xr.Dataset, count: int) -> Rows:
    step, worst = titles.subject_in(found).step, found.isel(time=worst_steps(found, count))
    rows: Rows = [(f"Worst {step}", "Share")]
    return rows + [
        (dates.when(time, step=step), f"{share:.1%}")
        for time, share in zip(worst["time"].values, worst["share"].values, strict=True)
    ]


def _dims(variable: xr.DataArray) -> tuple[str, ...]:
    return tuple(map(str, variable.dims))


def _dates(times: pd.Series | xr.DataArray) -> Sequence[object]:
    values = np.asarray(times)
    if not is_dated(values):
        return values.tolist()
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([date_text(time) for time in distinct], object)[which].tolist()


def _region(found: xr.Dataset) -> dict[str, str]:
    return {"region": region_name(found), "weights": found.attrs["weights"]}


def _csv(rows: pd.DataFrame, analysis: Analysis, constants: Mapping[str, str]) -> bytes:
    if "member" in rows:
        rows["member"] = rows["member"].map(as_text)
    texts = {
        **constants,
        "events": durations.extremes_label(analysis.result),
        "dataset": analysis.dataset_name,
        "analysed": analysis.analysed,
    }
    rows = rows.assign(**{name: as_text(text) for name, text in texts.items()})
    return csv_bytes(rows.assign(format_version=EXPORT_FORMAT_VERSION))
