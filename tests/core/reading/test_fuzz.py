"""Seeded fuzz of table and axis parsing: the outcome is a usable field or a LescError."""

import os
import random

import numpy as np
import pytest
import xarray as xr

from lesc_core.errors import LescError
from lesc_core.reading import describe, georeference_of, open_field, prepare, standardise
from lesc_core.reading.coordinates.dates import parse_dates
from tests.core.reading.samples import field, table

ROUNDS = int(os.environ.get("LESC_FUZZ_ROUNDS", 300))
TOKENS = [
    *(
        "",
        " ",
        '"',
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "\0",
        "#",
        "-",
        ".",
        "é",
        "²",
        "٣",
        "\ufeff",
        "{n}",
    ),
    *("0", "-1", "1e400", "1e300", "nan", "inf", "1,5", "1.234", "9" * 30, "360", "0000-00-00"),
    *("2001-13-01", "01/02/03", "20010230", "12:61", "24:00", "9999-12-31 24:00", "June", "x", "y"),
    *("lat", "lon", "time", "date", "year", "month", "level", "member", "LAMBX", "crs", "expver"),
]
NAMES = ["time", "lat", "lon", "x", "y", "rlon", "rlat", "step", "level", "number", "expver"]
NAMES += ["member", "station", "valid_time", "year", "crs", "a", "b"]
ATTRIBUTES = {
    "units": [
        *(
            "degrees_east",
            "degrees_north",
            "degrees",
            "m",
            "km",
            "hours",
            "year",
            3,
            "day as %Y%m%d.%f",
        ),
        *("days since 2000-01-01", "months since 0-0-0", "days since", "hours since 9999-99-99"),
    ],
    "standard_name": ["time", "longitude", "latitude", "forecast_reference_time", "realization", 1],
    "axis": ["X", "Y", "T", "Z", ""],
    "calendar": ["360_day", "noleap", "julian", "none", 5],
    "grid_mapping_name": ["rotated_latitude_longitude", "mercator", "geostationary", 7],
    "epsg": [27572, 4326, "5703", -1, "x"],
    "valid_range": [[0, 1], [1], "wide"],
}
OPTIONS = {
    "season": ["DJF", "JJA"],
    "years": [2001],
    "daily": ["max"],
    "coarsen": [2],
    "detrend": ["linear"],
    "deseasonalise": [True],
    "box": ["-5,0,5,50"],
    "vertical_level": ["0", "a=1"],
    "member": ["1"],
    "crs": ["none", "EPSG:27572", "4326"],
    "xy_units": ["km", "degrees", "cells"],
    "x_axis": ["a", "lat", "time"],
    "time_axis": ["a", "lat"],
    "time_units": ["days since 2000-01-01"],
    "calendar": ["360_day"],
    "date_order": ["dmy"],
}


def some(rng, choices, share):
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < share}


def succeeds(read):
    """Whether a usable field came back. A reader's catch-all must not hide a fault of ours."""
    try:
        found = read()
        where = georeference_of(found)
        describe(found)
    except LescError as error:
        assert "\n" not in str(error)
        assert error.__cause__ is None or "pyarrow" in type(error.__cause__).__module__
        return False
    again = georeference_of(standardise(found))
    assert again.kind == where.kind
    np.testing.assert_array_equal(again.x, where.x)
    assert found.dims[0] == "time"
    assert found.shape[1:] == (where.y.size, where.x.size)
    assert all((np.diff(a) > 0).all() or (np.diff(a) < 0).all() for a in (where.x, where.y))
    return True


def mutated_table(rng):
    rows = [line.split(",") for line in table(field(3, [1, 2], [3, 4, 5])).to_csv().splitlines()]
    for _ in range(rng.randint(0, 3)):
        row, token = rng.choice([rows[0], *rows, *rows[:1] * 5]), rng.choice(TOKENS)
        column = rng.randrange(len(row))
        match rng.randrange(5):
            case 0:
                row[column] = token
            case 1:
                row[column] += token
            case 2:
                rows.insert(rng.randrange(len(rows)), rng.choices(TOKENS, k=rng.randint(1, 6)))
            case 3:
                row.insert(column, token)
            case 4:
                for other in rows[1:]:
                    other[column % len(other)] = token
    text = "\n".join(map(rng.choice(",;\t| ").join, rows))
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
    return content[: rng.randrange(len(content))] if rng.random() < 0.1 else content


def random_axis(rng, size):
    steps = np.arange(size)
    return rng.choice(
        [
            *(steps, steps * 1.5, -steps * 100.0, steps + 2001, steps + 20010101, steps * 1e18),
            *(steps % 2, np.where(steps == 1, np.nan, steps), steps.astype(str), steps > 0),
            np.datetime64("2001-12-31T12", "ns") + steps * np.timedelta64(6, "h"),
            steps * np.timedelta64(1, "h"),
            np.array(rng.choices(TOKENS, k=size)),
        ]
    )


def random_array(rng):
    dims = rng.sample(NAMES, rng.randint(1, 4))
    if rng.random() < 0.6:
        dims = list(dict.fromkeys([*dims[:1], "time", *rng.choice([NAMES[1:3], NAMES[3:5]])]))
    sizes = {dim: rng.choice([1, 2, 4, 5]) for dim in dims}
    array = xr.DataArray(np.random.default_rng(0).random(list(sizes.values())), dims=dims, name="v")
    for name in dict.fromkeys(dims + rng.sample(NAMES, 2)):
        along = [name] if name in dims else rng.sample(dims, min(len(dims), rng.randint(0, 2)))
        shape = [sizes[dim] for dim in along]
        size = int(np.prod(shape))
        values = random_axis(rng, size) if rng.random() < 0.4 else np.arange(size)
        if rng.random() < 0.8:
            array.coords[name] = (along, values.reshape(shape), some(rng, ATTRIBUTES, 0.1))
    return array.assign_attrs(some(rng, ATTRIBUTES, 0.05))


def run(attempt):
    outcomes = []
    for seed in range(ROUNDS):
        try:
            outcomes.append(attempt(random.Random(seed)))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert 0.1 < np.mean(outcomes) < 0.9, "the fuzz must reach both outcomes"


def try_table(rng, path):
    path.write_bytes(mutated_table(rng))
    return succeeds(lambda: open_field(path, **some(rng, OPTIONS, 0.03)))


def try_axes(rng):
    array, options = random_array(rng), some(rng, OPTIONS, 0.06)
    succeeds(lambda: standardise(standardise(array)))
    return succeeds(lambda: prepare(array, **options))


def test_tables(tmp_path):
    run(lambda rng: try_table(rng, tmp_path / "a.csv"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_axes():
    run(try_axes)


def test_dates():
    def attempt(rng):
        parts = [
            rng.choice(TOKENS) if rng.random() < 0.15 else p
            for p in ("2001", "-", "6", "-", "13", " ", "1:00")
        ]
        try:
            return parse_dates(["".join(parts)]).size == 1
        except LescError:
            return False

    run(attempt)
