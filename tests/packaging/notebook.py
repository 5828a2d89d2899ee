"""What a researcher would run with only the wheel installed, and no network.

Its arguments are a folder of results and the folder that the wheel went into.
"""

import socket
import sys
from pathlib import Path

import geoviews as gv
import holoviews as hv
import xarray as xr

import lesc_app.plots as plots


def refuse(*arguments):
    raise AssertionError("A plot asked for the network.")


socket.socket.connect = socket.getaddrinfo = refuse
results, installed = map(Path, sys.argv[1:])
stations = gv.Points([(4.0, 44.0), (3.5, 43.5)])
drawn = {
    "plot_map": plots.plot_map(xr.open_dataset(results / "map.nc")) * stations,
    "plot_scaling": plots.plot_scaling(results / "map.nc"),
    "plot_comparison": plots.plot_comparison(results / "comparison.nc"),
    "plot_event": plots.plot_event(xr.open_dataset(results / "field.nc")),
}
assert sorted(drawn) == sorted(plots.__all__)
for name, plot in drawn.items():
    hv.save(plot, f"{name}.html")
for name in ("lesc_app", "lesc_core", "lesc_data"):
    assert Path(sys.modules[name].__file__).is_relative_to(installed), name
