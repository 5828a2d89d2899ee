"""CSV: one row for each cell of the domain.

It is UTF-8 with a byte-order mark, commas and one header row. The columns are the cell (`row`,
`col`, `lon`, `lat`, and `x`, `y` where the grid has its own), each map, `flag_names`, and then
`units`, `coefficient`, `events`, `variable`, `dataset`, `confidence`, `analysed` and
`format_version`. A comparison adds `thresholds_from` and its numbers for the whole map.

A missing value is empty and an infinite one is `inf`. Text that starts with `=`, `+`, `-` or `@`
gets an apostrophe in front, so that a spreadsheet does not evaluate it.
"""

import io

import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc
from lesc_core.geometry.georeference import Georeference

from .analysis import EXPORT_FORMAT_VERSION, Analysis

FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def to_csv(analysis: Analysis) -> bytes:
    """A plain table with one header row. Missing values are empty and infinite ones `inf`."""
    result, georeference, domain = analysis.result, analysis.georeference, analysis.domain
    table = cell_table(result, georeference, domain, analysis.dims)
    for side in analysis.sides:
        flags = table[f"flags{side}"]
        names = {value: lesc.Flag(int(value)).name or "" for value in flags.unique()}
        table[f"flag_names{side}"] = flags.map(names).str.lower().str.replace("|", " ")
    method = analysis.method
    constants = {
        "units": result[f"theta{analysis.sides[0]}"].attrs.get("units", ""),
        "coefficient": method.coefficient,
        "events": analysis.events,
        "variable": analysis.joined("variable"),
        "dataset": analysis.dataset_name,
    }
    table = table.assign(
        **{name: as_text(text) for name, text in constants.items()},
        confidence=method.confidence,
        format_version=EXPORT_FORMAT_VERSION,
        analysed=as_text(analysis.analysed),
    )
    if analysis.is_comparison:
        thresholds_from = result.attrs.get("thresholds_from", "own")
        table = table.assign(thresholds_from=thresholds_from, **analysis.whole_map)
    return csv_bytes(table)


def cell_table(
    result: xr.Dataset, georeference: Georeference, domain: np.ndarray, dims: tuple[str, ...]
) -> pd.DataFrame:
    """The position of each cell of `domain`, and its value in each of the result's maps."""
    rows, columns = np.nonzero(domain)
    table = pd.DataFrame({"row": rows, "col": columns})
    if georeference.lon is not None and georeference.lat is not None:
        table["lon"] = ((georeference.lon[domain] + 180) % 360 - 180).round(6)
        table["lat"] = georeference.lat[domain].round(6)
    if georeference.kind not in ("geographic", "curvilinear"):
        table["x"], table["y"] = georeference.x[columns], georeference.y[rows]
    for name, variable in result.data_vars.items():
        if variable.dims == dims:
            table[name] = variable.values[domain]
    return table


def csv_bytes(table: pd.DataFrame) -> bytes:
    # The byte-order mark tells spreadsheets that this is UTF-8.
    buffer = io.StringIO()
    table.to_csv(buffer, index=False, lineterminator="\r\n")
    return buffer.getvalue().encode("utf-8-sig", "replace")


def as_text(text: str) -> str:
    """Text that no spreadsheet evaluates, also where it splits rows at semicolons or tabs."""
    pieces = " ".join(str(text).split()).split(";")
    return ";".join(
        f"'{piece}" if piece.lstrip(' "').startswith(FORMULA_STARTS) else piece for piece in pieces
    )
