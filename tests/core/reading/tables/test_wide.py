import numpy as np
import pandas as pd
import pytest

from lesc_core.errors import AmbiguousInputError, LimitError
from lesc_core.reading import ReadLimits, describe, open_field
from lesc_core.reading.tables import delimited
from tests.core.reading.samples import assert_same, field, rain, table

DAYS = field(70, start="2001-01-01")
MONTHS = field(36, start="2001-01-01", freq="MS")


def wide(data, heading, **keys):
    """A column for each `heading`, and a row for each cell and value of the `keys`."""
    rows = table(data)
    time = rows.pop("time").dt
    rows = rows.assign(**{k: time.strftime(v) for k, v in (keys | {"heading": heading}).items()})
    found = rows.pivot_table(data.name, ["lon", "lat", *keys], "heading", sort=False)
    return found.reset_index()


LAYOUTS = {
    "ISO dates": (DAYS, "%Y-%m-%d", {}),
    "R": (DAYS, "X%Y.%m.%d", {}),
    "day first": (DAYS, "%d/%m/%y", {}),
    "Earth Engine": (DAYS, "%Y%m%d_tas", {}),
    "hours": (field(30, freq="h"), "%Y-%m-%d %H:%M", {}),
    "months": (MONTHS, "%b %Y", {}),
    "years": (field(30, freq="YS"), "y%Y", {}),
    "a row a year": (MONTHS, "%B", {"year": "%Y"}),
    "numbered months": (MONTHS, "m%m", {"year": "%Y"}),
    "a row a month": (DAYS, "d%d", {"year": "%Y", "month": "%m"}),
    "a row a dated month": (DAYS, "D%d", {"month": "%Y-%m"}),
    "a row a compact month": (DAYS, "%d", {"yyyymm": "%Y%m"}),
    "months and days": (DAYS, "%m-%d", {"year": "%Y"}),
    "months within a word": (MONTHS, "tas%b", {"year": "%Y"}),
    "a spreadsheet's months": (MONTHS, "%b-%y", {}),
    "a column a year": (MONTHS, "%Y", {"month": "%m"}),
    "days of the year": (DAYS, "%j", {"year": "%Y"}),
    "a row a day": (field(12, freq="6h"), "%H:00", {"date": "%Y-%m-%d"}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_wide_table_is_the_long_one_that_it_stands_for(name, tmp_path):
    data, heading, keys = LAYOUTS[name]
    rows = wide(data, heading, **keys).assign(name="a cell", total=1.5)
    rows.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    rows.to_parquet(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        found = open_field(path, date_order="dmy")
        assert_same(found.dropna("time", how="all"), data)
        assert "wide" in found.lesc_notes


def test_variables_in_the_headings_or_in_a_column(tmp_path):
    wet, path = rain(36, start="2001-01-01", freq="MS"), tmp_path / "a.csv"
    named = wide(wet, "pr_%Y_%m").merge(wide(MONTHS, "tas_%Y_%m"))
    stacked = pd.concat(wide(a, "%b", YEAR="%Y").assign(PARAMETER=a.name) for a in (wet, MONTHS))
    for rows in (named, stacked):
        rows.to_csv(path, index=False)
        assert [variable["name"] for variable in describe(path).variables] == ["tas", "pr"]
        assert_same(open_field(path, "pr", years=2002), wet.sel(time="2002"))


def test_long_lines_missing_entries_and_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 500)
    rows = wide(DAYS, "%Y-%m-%d").astype({"2001-01-02": object})
    rows.loc[0, "2001-01-02"] = "n.a."
    (path := tmp_path / "a.csv").write_text(rows.to_csv(index=False) + "," * 71 + "\n")
    expected = DAYS.copy()
    expected[1, 0, 0] = np.nan
    assert_same(open_field(path), expected)
    with pytest.raises(LimitError):
        open_field(path, limits=ReadLimits(decoded_bytes=20_000))


def test_numbered_variables_are_no_times(tmp_path):
    extras = dict.fromkeys(("pop2000", "pop2010", "pop2020", "p10", "p50", "may", "mar"), 1.5)
    table(DAYS).assign(**extras).to_csv(path := tmp_path / "a.csv")
    assert_same(open_field(path), DAYS)
    cells = table(DAYS[0].drop_vars("time"))
    cells.assign(**{f"bio{number}": 1.5 for number in range(1, 20)}).to_csv(path)
    with pytest.raises(AmbiguousInputError, match="no column of dates"):
        open_field(path)
