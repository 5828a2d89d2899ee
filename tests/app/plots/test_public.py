"""The public plots, judged by what Bokeh is given to draw."""

import datetime
from functools import cache
from pathlib import Path

import geoviews as gv
import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from bokeh import models

import lesc_core as lesc
from lesc_app.exports import FORMATS, Analysis
from lesc_app.plots import plot_comparison, plot_event, plot_map, plot_scaling
from lesc_app.plots.scaling import rarity
from lesc_core.reading import georeference_of
from tests.app.grids import KINDS, dataset_on

RECORDS = sorted((Path(__file__).parents[2] / "released" / "records").iterdir())


@cache
def analysed(kind):
    dataset = dataset_on(kind).isel(time=slice(600))
    field = dataset.set_coords([name for name in ["crs"] if name in dataset])["tasmax"]
    study = lesc.Study(field)
    return field, study, study.map(lesc.Method("theta2", n_boot=20))


def data_of(figure, glyph):
    """The data of each renderer with this kind of glyph, from the bottom up."""
    return [r.data_source.data for r in figure.renderers if isinstance(r.glyph, glyph)]


def drawn_at(figure, x, y):
    """The values that the figure's image has at these points."""
    data = data_of(figure, models.Image)[0]
    image = data["image"][0]
    rows = (np.asarray(y) - data["y"][0]) / data["dh"][0] * image.shape[0]
    columns = (np.asarray(x) - data["x"][0]) / data["dw"][0] * image.shape[1]
    return image[rows.astype(int), columns.astype(int)]


def under_stations(plot, where, cells):
    """Lay a station on each cell's centre, and read the map's value beneath it."""
    if where.lon is None:
        stations = hv.Points((where.x[cells[1]], where.y[cells[0]]), ["east", "north"])
    else:
        stations = gv.Points((where.lon[cells], where.lat[cells]), ["east", "north"])
    figure = hv.render(plot * stations, backend="bokeh")
    points = data_of(figure, models.Scatter)[-1]
    x, y = figure.x_range, figure.y_range
    assert x.start < points["east"].min() and points["east"].max() < x.end
    assert y.start < points["north"].min() and points["north"].max() < y.end
    aspect = (x.end - x.start) / (y.end - y.start)
    assert figure.frame_width / figure.frame_height == pytest.approx(aspect, rel=0.01)
    return drawn_at(figure, points["east"], points["north"])


def words_of(figure):
    notes = [part for part in figure.above + figure.below if hasattr(part, "text")]
    return " ".join(title.text for title in [figure.title, *notes]).replace("\n", " ")


@pytest.mark.parametrize("kind", KINDS)
def test_stations_land_on_their_cells_of_an_exported_map(kind, tmp_path):
    _, study, result = analysed(kind)
    where, path = study.grid.georeference, tmp_path / "result.nc"
    path.write_bytes(FORMATS["netcdf"].write(Analysis(result, where)))
    cells = np.nonzero(study.domain)
    seen = under_stations(plot_map(xr.load_dataset(path)), where, cells)
    finite = result.theta.where(np.isfinite(result.theta)).values[cells]
    assert len(np.unique(finite)) > 20
    np.testing.assert_allclose(seen, finite, rtol=1e-6)


def test_a_result_in_the_callers_order_of_axes_gives_the_same_map():
    _, study, result = analysed("geographic")
    turned = result.isel(lon=np.roll(np.arange(16), 5)).transpose("lon", "lat", ...)
    cells = np.nonzero(study.domain)
    seen = under_stations(plot_map(turned, "beta_lower"), study.grid.georeference, cells)
    np.testing.assert_allclose(seen, result.beta_lower.values[cells], rtol=1e-6)
    (observed,) = plot_scaling(turned, cell=(9, 6)).traverse(specs=["Points.Points"])
    np.testing.assert_array_equal(observed["y"], turned.theta_empirical[9, 6])


def test_a_line_from_a_result_alone_is_the_studys_own():
    _, study, result = analysed("geographic")
    method, cell = lesc.Method("theta2", n_boot=20), study.locate(lon=-3, lat=41)
    figure = hv.render(plot_scaling(result, lon=-3, lat=41), backend="bokeh")
    lines = data_of(figure, models.MultiLine)[0]
    x, y = np.concatenate(lines["xs"]), np.concatenate(lines["ys"])
    curve = study.curve(method, cell, 1 - np.exp(-np.exp(x)))
    np.testing.assert_allclose(y, curve.theta, rtol=1e-6)
    site, bar = study.site(method, cell), data_of(figure, models.Segment)[-1]
    assert [bar[end][0] for end in ("x0", "y0", "y1")] == pytest.approx(
        [rarity(0.01), float(site.theta_lower), float(site.theta_upper)]
    )
    assert isinstance(figure.y_scale, models.LogScale)
    assert "41.00° N, 3.00° W" in words_of(figure)
    (band,) = plot_scaling(site, curve=curve).traverse(specs=[hv.Polygons])
    assert band["y"].max() == float(curve.theta_upper.max())


def test_an_event_shows_the_cells_beyond_their_thresholds():
    field, study, _ = analysed("rotated")
    cells = np.nonzero(study.domain)
    plot = plot_event(field, datetime.date(2001, 7, 14), thresholds=[18, 22])
    today = field.sel(time="2001-07-14").values[cells]
    expected = (today > 18).astype(int) + (today > 22)
    assert set(expected) == {0, 1, 2}
    np.testing.assert_array_equal(under_stations(plot, study.grid.georeference, cells), expected)
    widest = (
        (field > field.quantile(0.9, "time", skipna=False)).sum(["rlat", "rlon"]).idxmax().values
    )
    said = words_of(hv.render(plot_event(study, level=0.9), backend="bokeh"))
    assert str(widest)[:10] in said and "top 10%" in said


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.name)
def test_released_results_are_drawn_and_saved(record, tmp_path):
    compared = xr.load_dataset(record / "comparison.nc")
    where = georeference_of(compared.theta_a)
    cells = np.nonzero(np.isfinite(compared.theta_ratio.values))
    layout = plot_comparison(record / "comparison.nc")
    seen = under_stations(list(layout)[2], where, cells)
    np.testing.assert_allclose(seen, compared.theta_ratio.values[cells], rtol=1e-6)
    for plot in (plot_map(record / "smoothed.nc", "beta"), plot_scaling(record / "site.json")):
        assert "simulated" in words_of(hv.render(plot, backend="bokeh")).lower()
    hv.save(layout + plot_scaling(compared), tmp_path / "both.html")
    assert "2001" in (tmp_path / "both.html").read_text("utf-8")


def test_plots_side_by_side_share_their_axes_only_on_one_grid():
    result, other = analysed("geographic")[2], analysed("plain")[2]
    plots = plot_map(result) + plot_map(result, "beta") + plot_map(other) + plot_scaling(result)
    theta, beta, *others = (child[0] for child in hv.render(plots, backend="bokeh").children)
    assert theta.x_range is beta.x_range
    assert len({id(figure.x_range) for figure in (theta, *others)}) == 3
    assert "Hatching: shrinking not established" in words_of(beta)


def test_users_text_stays_text():
    result = analysed("plain")[2].copy()
    del result.attrs["lesc_subject"]
    result.attrs |= {"lesc_source_a": "", "variable_long_name": "heat {x} $$a$$ <b>"}
    assert "eat {x} a <b>" in words_of(hv.render(plot_map(result, "shrinks"), backend="bokeh"))


@pytest.mark.parametrize(
    ("draw", "said"),
    [
        (lambda field, result: plot_map(result, "gamma"), "no map 'gamma'; choose one of theta"),
        (lambda field, result: plot_map(result, "threshold"), "no map 'threshold'"),
        (lambda field, result: plot_map(result, limits=(3, 1)), "the lower first"),
        (lambda field, result: plot_map(result.theta), "whole result"),
        (lambda field, result: plot_map(field.to_dataset()), "not a result"),
        (lambda field, result: plot_map(result.isel(lat=5, lon=5)), "plot_scaling"),
        (lambda field, result: plot_map("missing.nc"), "no file"),
        (lambda field, result: plot_map(__file__), "cannot be read"),
        (lambda field, result: plot_map(result.assign_attrs(lesc_format_version=99)), "later"),
        (lambda field, result: plot_comparison(result), "not a comparison"),
        (lambda field, result: plot_scaling(result, cell=(0, 0)), "outside the result's domain"),
        (lambda field, result: plot_scaling(result, lon=90, lat=0), "outside"),
        (lambda field, result: plot_event(result), "give plot_event the field"),
        (lambda field, result: plot_event(field, "1990"), "runs from 2001-01-01"),
    ],
)
def test_bad_input_is_explained(draw, said):
    field, _, result = analysed("geographic")
    with pytest.raises(lesc.LescError, match=said):
        draw(field, result)
