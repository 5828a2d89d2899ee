"""Time to load one simulated year in the SIM2 layout, beside a bare Arrow read of the same file.

python -m benchmarks.tables [--days 365] [--repeats 3]
"""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from lesc_core.reading import open_field

CELLS, ROWS, COLUMNS = 9892, 134, 143
VARIABLES = (
    *("PRENEI", "PRELIQ", "T", "FF", "Q", "DLI", "SSI", "HU", "EVAP", "ETP", "PE", "SWI"),
    *("SSWI_10J", "DRAINC", "RUNC", "RESR_NEIGE", "RESR_NEIGE6", "HTEURNEIGE", "HTEURNEIGE6"),
    *("HTEURNEIGEX", "SNOW_FRAC", "ECOULEMENT", "WG_RACINE", "WGI_RACINE", "TINF_H", "TSUP_H"),
)


def simulated_year(days: int) -> pa.Table:
    """Random values with one decimal on a disc of SAFRAN cells, cell after cell as in SIM2."""
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(ROWS * COLUMNS), COLUMNS)
    disc = np.sort(np.argsort(np.hypot(row - ROWS / 2, column - COLUMNS / 2))[:CELLS])
    dates = np.datetime64("2019-01-01") + np.arange(days)
    keys = {
        "LAMBX": np.repeat(600 + 80 * column[disc], days),
        "LAMBY": np.repeat(16170 + 80 * row[disc], days),
        "DATE": np.tile(np.char.replace(dates.astype(str), "-", "").astype(int), CELLS),
    }
    values = {name: rng.normal(15, 6, CELLS * days).round(1).astype("f4") for name in VARIABLES}
    return pa.table(keys | values)


def write(table: pa.Table, path: Path) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=";")
    with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
        file.write((";".join(table.column_names) + "\n").encode())
        pyarrow.csv.write_csv(table, file, options)


def best_time(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    table = simulated_year(arguments.days)
    print(f"Simulated table of {table.num_rows:,} rows and {table.num_columns} columns.\n")
    print("| file | size | `pyarrow.csv.read_csv` | `open_field` | ratio (target ≤ 2) |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for path in (Path(folder, "QUOT_SIM2_2019.csv"), Path(folder, "QUOT_SIM2_2019.csv.gz")):
            write(table, path)
            field = open_field(path)
            loaded = np.sort(field.values[np.isfinite(field.values)])
            np.testing.assert_array_equal(loaded, np.sort(table["TSUP_H"].to_numpy()))
            options = pyarrow.csv.ParseOptions(delimiter=";")
            bare = partial(pyarrow.csv.read_csv, path, parse_options=options)
            baseline = best_time(bare, arguments.repeats)
            ours = best_time(partial(open_field, path), arguments.repeats)
            times = f"{baseline:.2f} s | {ours:.2f} s | {ours / baseline:.2f}"
            print(f"| {path.name} | {path.stat().st_size / 1e6:.0f} MB | {times} |")


if __name__ == "__main__":
    main()
