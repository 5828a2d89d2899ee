import subprocess
import sys

from tests.app.grids import dataset_on

RUN = """
import sys
import lesc_app.plots
from lesc_app.cli import main as cli

watched = {"holoviews", "geoviews", "cartopy", "datashader", "matplotlib", "dask", "lesc_core"}
for command in sys.argv[1:]:
    cli.main(command.split(), standalone_mode=False)
    print("loaded:", *sorted(watched & set(sys.modules)))
"""


def test_commands_that_draw_nothing_load_no_plotting_library_and_a_map_no_dask(tmp_path):
    dataset_on().isel(time=slice(400)).to_netcdf(tmp_path / "a.nc")
    commands = [
        "--help",
        "inspect a.nc",
        "site a.nc --lon -3 --lat 41 --n-boot 0",
        "map a.nc --n-boot 0 -o map.nc -o map.csv",
        "compare a.nc a.nc --n-boot 0 -o both.nc",
    ]
    run = [sys.executable, "-c", RUN, *commands]
    result = subprocess.run(run, cwd=tmp_path, capture_output=True, encoding="utf-8")
    loaded = [line for line in result.stdout.splitlines() if line.startswith("loaded:")]
    assert len(loaded) == len(commands), result.stderr
    assert loaded[-2] == "loaded: lesc_core"
    assert set(loaded[-1].split()) <= {"loaded:", "lesc_core", "dask"}
