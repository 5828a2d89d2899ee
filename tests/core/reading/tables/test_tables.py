import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import AmbiguousInputError, LimitError, ReadError
from lesc_core.reading import ReadLimits, georeference_of, open_field
from lesc_core.reading.tables import delimited
from tests.core.reading.samples import assert_same, field, projected, table

FIELD = field(20)
TABLE = table(FIELD)
TEXT = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


@pytest.fixture
def read(tmp_path):
    def write_and_open(content, **selection):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return open_field(tmp_path / "a.csv", **selection)

    return write_and_open


def lines(*rows):
    return "\n".join(rows) + "\n"


DIALECTS = {
    "semicolons": TEXT.replace(",", ";"),
    "tabs": TEXT.replace(",", "\t"),
    "pipes": TEXT.replace(",", "|"),
    "aligned": TABLE.to_string(index=False),
    "padded": TEXT.replace(",", " , "),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "all quoted": TABLE.to_csv(index=False, quoting=1),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "upper case": TEXT.upper(),
    "true minus": TEXT.replace(",-", ",−"),
    "title": lines("Daily heat, by lat, lon", "", "Made in 2021, version 2, 3", HEADER, *ROWS),
    "spreadsheet title": lines("sep=,", "Heat,,,", ",,,", HEADER, *ROWS, "Source: simulated,,,"),
    "comments": lines("# heat", f"# {HEADER}", *ROWS[:9], "# more", *ROWS[9:], "End"),
    "empty rows": lines("", HEADER, "", *ROWS[:9], ",,,", "  ", *ROWS[9:], "", ",,,"),
    "repeated header": lines(HEADER, *ROWS[:300], HEADER, *ROWS[300:]),
    "row of units": lines(HEADER, "UTC,degrees_north,degrees_east,degC", *ROWS),
    "units in headings": lines("Date,Latitude (°N),Longitude [deg],tas (°C)", *ROWS),
    "row names": lines(HEADER, *(f'"{n}",{row}' for n, row in enumerate(ROWS, 1))),
    "scalar coordinates": table(FIELD.assign_coords(spatial_ref=0, height=2).rename("o3")).to_csv(),
    "a text column": TABLE.assign(note="a, b").to_csv(),
    **{
        encoding: f"Température à 2 m\n{TEXT}".encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
        )
    },
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_field(dialect, read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1001)
    assert_same(read(DIALECTS[dialect]), FIELD)


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_a_legacy_heading_is_decoded(encoding, read):
    content = TEXT.replace("tas", "Température moyenne").encode(encoding)
    assert "not UTF-8" in read(content).attrs["lesc_notes"]
    assert read(content, encoding=encoding).name == "Température moyenne"


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y"),
        *("%A %d %B %Y", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000", "%m/%d/%Y %I:%M %p"),
        *("%Y%m%d%H", "%Y-%m-%dT02:00+02:00", "%d juin %Y", "%d%m%Y", "%Y-%j"),
    ],
)
def test_date_spellings(spelling, read):
    assert_same(read(TABLE.assign(time=TABLE.time.dt.strftime(spelling))), FIELD)


def test_dates_in_several_columns(read):
    data = field(8, freq="6h")
    rows = table(data)
    time = rows.pop("time").dt
    assert_same(
        read(rows.assign(Year=time.year, Month=time.month, Day=time.day, Hour=time.hour)), data
    )
    assert_same(read(rows.assign(date=time.date, time=time.time)), data)


@pytest.mark.parametrize(
    ("spelling", "choices"), [("%d/%m/%Y", ("dmy", "mdy")), ("%d/%m/%y", ("dmy", "mdy", "ymd"))]
)
def test_day_and_month_are_asked_for_never_guessed(spelling, choices, read):
    rows = table(FIELD[:12])
    rows["time"] = rows.time.dt.strftime(spelling)
    with pytest.raises(AmbiguousInputError) as caught:
        read(rows)
    assert (caught.value.option, caught.value.choices) == ("date_order", choices)
    assert_same(read(rows, date_order="dmy"), FIELD[:12])


def test_one_file_settles_the_order_for_the_others(tmp_path):
    for name, part in (("a.csv", FIELD[:5]), ("b.csv", FIELD[5:])):
        table(part).to_csv(tmp_path / name, date_format="%d/%m/%Y")
    assert_same(open_field(tmp_path, months=6), FIELD)


def test_spreadsheet_day_numbers_are_asked_about(read):
    rows = TABLE.assign(date=(TABLE.time - pd.Timestamp("1899-12-30")).dt.days).drop(columns="time")
    with pytest.raises(AmbiguousInputError) as caught:
        read(rows)
    assert_same(read(rows, time_units=caught.value.choices[0]), FIELD)


def test_a_doubtful_comma_is_asked_about(read):
    data = field(3, lat=[1, 2], lon=[1, 2]).copy(data=np.arange(1001, 1013).reshape(3, 2, 2))
    rows = table(data).astype({"lat": int, "lon": int})
    text = rows.assign(tas=rows.tas.map("{:,}".format)).to_csv(index=False, sep=";")
    with pytest.raises(AmbiguousInputError, match="1,001"):
        read(text)
    assert_same(read(text, decimal="point"), data)
    assert_same(read(text, decimal="comma"), data / 1000)


@pytest.mark.parametrize(("group", "mark"), [(",", "."), (".", ","), (" ", ","), ("'", ".")])
def test_grouped_thousands(group, mark, read):
    texts = [f"{value + 980:,.4f}".translate({44: group, 46: mark}) for value in TABLE.tas]
    assert_same(read(TABLE.assign(tas=texts).to_csv(index=False, sep=";")), FIELD + 980)


def test_missing_values_and_absent_rows(read):
    rows = TABLE.astype({"tas": object})
    rows.loc[:4, "tas"] = ["", "NA", "n/a", "-", "-9999"]
    found = read(rows.drop(index=5))
    expected = FIELD.copy()
    expected[0, 0] = np.nan
    assert_same(found, expected)
    assert "no row at some time: 1." in found.attrs["lesc_notes"]


def sim2(data, suffix=""):
    rows = table(data.drop_vars(["lon", "lat"])).dropna()
    keys = {"LAMBX": rows.x // 100, "LAMBY": rows.y // 100, "DATE": rows.time.dt.strftime("%Y%m%d")}
    values = {f"PRELIQ{suffix}": 0.0, f"T{suffix}": rows.tas - 5, f"TSUP_H{suffix}": rows.tas}
    return pd.DataFrame(keys | values).to_csv(index=False, sep=";")


def test_sim2_years_join_with_their_empty_column(tmp_path):
    data = projected(start="2001-12-20")
    data[:, :, 2] = data[:, 0, 0] = np.nan
    for year, suffix in (("2002", ""), ("2001", "_Q")):
        content = sim2(data.sel(time=year), suffix).encode()
        (tmp_path / f"QUOT_SIM2_{year}.csv.gz").write_bytes(gzip.compress(content))
    found = open_field(tmp_path)
    assert_same(found, data)
    assert found.attrs["units"] == "degC"
    assert_same(open_field(tmp_path, "T", years=2002, months=1), data.sel(time="2002") - 5)


def test_the_same_headings_off_the_safran_grid_are_asked_about(read):
    data = projected("EPSG:2154", 700_000, 6_600_000)
    text = sim2(data.assign_coords(x=data.x * 100, y=data.y * 100))
    with pytest.raises(AmbiguousInputError) as units:
        read(text)
    with pytest.raises(AmbiguousInputError) as projection:
        read(text, xy_units="m")
    assert (units.value.option, projection.value.option) == ("xy_units", "crs")
    assert_same(read(text, crs="EPSG:2154"), data)
    assert georeference_of(read(text, xy_units="m", crs="none")).x[0] == 700
    with pytest.raises(AmbiguousInputError, match="do not look like metres"):
        read(sim2(data), crs="EPSG:2154")


def test_positions_beside_x_and_y_need_no_question(read):
    data = projected(lat=range(7), lon=range(7))
    data[:, 0, :2] = np.nan
    assert_same(read(table(data).dropna()), data, degrees=1e-4)


def test_rounded_positions_across_the_date_line(read):
    data = field(3, lon=179 + np.arange(7) / 3)
    data[:, :, 2] = np.nan
    rows = table(data).dropna()
    assert_same(read(rows.assign(lon=((rows.lon + 180) % 360 - 180).round(2))), data, degrees=0.01)


def test_level_member_and_mask_columns(read):
    data = FIELD + xr.DataArray([[0, 1], [2, 3]], {"level": [850, 500], "member": ["a", "b"]})
    rows = table(data.rename("tas")).assign(land_mask=lambda t: (t.lat > 44).astype(int))
    found = read(rows, vertical_level=500, member="a", mask="land_mask")
    assert_same(found, FIELD[:, 1:] + 2)


def test_unusual_headings_can_be_named(read):
    text = lines("when,up,across,heat", *ROWS)
    with pytest.raises(ReadError, match="among when, up, across, heat; name them with x_axis"):
        read(text)
    options = {"x_axis": "across", "y_axis": "up", "time_axis": "when", "xy_units": "degrees"}
    assert_same(read(text, **options), FIELD)


def test_parquet_types(tmp_path):
    rows = TABLE.astype({"lat": "f4", "tas": "f4"})
    for time in (
        rows.time.dt.date,
        rows.time.dt.tz_localize("UTC"),
        rows.time.astype(str).astype("category"),
    ):
        rows.assign(time=time).to_parquet(tmp_path / "a.parquet")
        assert_same(open_field(tmp_path / "a.parquet"), FIELD)


def test_only_the_chosen_period_counts_against_the_limit(tmp_path):
    for year in range(2001, 2011):
        table(field(20, start=f"{year}-06-01")).to_csv(tmp_path / f"{year}.csv")
    limits = ReadLimits(decoded_bytes=50_000)
    with pytest.raises(LimitError):
        open_field(tmp_path, limits=limits)
    assert_same(open_field(tmp_path, years=2001, limits=limits), FIELD)


STATIONS = pd.DataFrame(
    np.random.default_rng(0).uniform(40, 50, (300, 3)).round(1), columns=["lon", "lat", "tas"]
)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER, "a header and no rows"),
        ("Dear colleague,\nhere is the data.\n", "neither a table"),
        (TEXT[:-12], "truncated"),
        (
            lines(HEADER, *ROWS, ROWS[40].rpartition(",")[0] + ",0"),
            r"Duplicate times with different values \(2 rows, the first 2001-06-02",
        ),
        (lines(HEADER, *ROWS, "2001-07-01,44,0,hot"), "'hot' in the column 'tas'"),
        (lines(HEADER, *ROWS, '2001-07-01,44,0,"2,5"'), "'2,5' in the column 'tas'"),
        (lines(HEADER, *ROWS, "2001-02-30,44,0,1"), "'2001-02-30' is not a date"),
        (lines(HEADER, *ROWS, "2001-07-01,,0,1"), "has no lat"),
        (TABLE.assign(wind=1.5, tas=TABLE.tas.astype(str) + " °C"), "°C' in the column 'tas'"),
        (TEXT.replace(".", ","), "4 headings but rows of"),
        (lines("time,lat,lon,lat", *ROWS), "two columns named 'lat'"),
        (TABLE.drop(columns="tas"), "no data"),
        (TABLE.rename(columns={"time": "when"}), "no column of dates"),
        (STATIONS.assign(date="2001-06-01"), "stations or a mesh"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_bad_tables_name_their_fault(content, words, read):
    with pytest.raises(ReadError, match=words):
        read(content)


def test_tables_on_different_grids_are_refused(tmp_path):
    TABLE.to_csv(tmp_path / "a.csv")
    table(field(start="2002", lon=[0, 0.5, 1])).to_csv(tmp_path / "b.csv")
    with pytest.raises(ReadError, match=r"grids of a\.csv and b\.csv differ"):
        open_field(tmp_path)
