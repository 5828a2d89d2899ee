"""The Feel benchmark's baseline: a bare Material page with one rasterised GeoViews map.

python -m benchmarks.feel_baseline RESULT.nc PORT
"""

import sys

import cartopy.crs as ccrs
import geoviews as gv
import panel as pn
import panel_material_ui as pmui
import xarray as xr
from holoviews.operation.datashader import rasterize


def main(result_path: str, port: int) -> None:
    gv.extension("bokeh")
    theta = xr.load_dataset(result_path)["theta"]
    y, x = theta.dims
    projection = ccrs.LambertAzimuthalEqualArea(float(theta[x].mean()), float(theta[y].mean()))

    def page() -> pmui.Page:
        image = rasterize(gv.project(gv.QuadMesh(theta, [x, y], "theta"), projection=projection))
        image.opts(projection=projection, colorbar=True, tools=["hover"], width=520, height=400)
        return pmui.Page(main=[image])

    pn.serve(page, address="127.0.0.1", port=port, show=False, websocket_origin=f"127.0.0.1:{port}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
