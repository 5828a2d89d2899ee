"""What comes before any work: the start of `lesc map`, and the opening of a GeoTIFF folder.

    python -m benchmarks.command FILE [--runs 3]

FILE is a small NetCDF file. Each figure is timed in turn with its floor, and nothing is cached.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

import lesc_core as lesc
from benchmarks.baseline import seconds
from benchmarks.speed import print_header, print_row

FLOOR = "import sys, numba, xarray; xarray.open_dataset(sys.argv[1]).load()"
DAYS, SHAPE = 2000, (60, 80)


def run(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def write_days(folder):
    """Simulated maps, one file for each day."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.25, 0, 0, 0, -0.25, 50)}
    size = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "dtype": "float32"}
    maps = np.random.default_rng(0).normal(20, 3, (DAYS, 1, *SHAPE))
    for day, values in zip(pd.date_range("2000", periods=DAYS), maps, strict=True):
        with rasterio.open(folder / f"tmax_{day:%Y.%m.%d}.tif", "w", **place, **size) as raster:
            raster.write(values)


def read_days(folder):
    for path in sorted(folder.glob("*.tif")):
        with rasterio.open(path) as raster:
            raster.read()


def report(name, ours, floor, runs, scale=1.0):
    ours(), floor()
    own, least = np.median([(seconds(ours), seconds(floor)) for _ in range(runs)], axis=0)
    print_row(name, f"{scale * own:.2f}", f"{scale * least:.2f}", f"{own / least:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print_header("wait", "LESC", "floor", "ratio")
    with tempfile.TemporaryDirectory() as name:
        folder, file = Path(name), options.file
        command = partial(run, "-m", "lesc_app.cli", "map", file, "-o", folder / "map.nc")
        report("`lesc map`, seconds", command, partial(run, "-c", FLOOR, file), options.runs)
        (days := folder / "days").mkdir()
        write_days(days)
        readers = partial(lesc.open_field, days), partial(read_days, days)
        report("a GeoTIFF of a folder, milliseconds", *readers, options.runs, 1000 / DAYS)


if __name__ == "__main__":
    main()
