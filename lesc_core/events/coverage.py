"""A caller's region, weights and site, as cells of a study."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._parameters import documented
from ..errors import SiteError
from ..estimate import as_given, labelled_array, spatial_dims
from ..execution.progress import Progress, reporting, silent
from ..geometry.grid import Cell
from ..method import Method
from ..options import finite, several
from ..overlays.given import as_region, as_weights
from ..overlays.placing.coverage import Coverage, cover_grid
from ..overlays.placing.study_grid import StudyGrid
from ..study import Study


@documented
def cover(
    study: Study, region: Any = None, weights: Any = None, progress: Progress = silent
) -> Coverage:
    """Lay a region and its weights over a study's grid. A cell is in a shape if its centre is.

    Parameters
    ----------
    region, weights
        As in `exposure`.

    Returns
    -------
    Coverage
        The weight of each cell, and how much lies outside the data.

    Notes
    -----
    Outlines and masks:

    - A cell is in an outline if its centre is, and in a mask if that marks half of it.
    - Edges are straight in the file's own coordinate system, and are followed to about 2 m.
    - An edge of over 180° of longitude goes the short way, and a ring round a pole is its cap.
      Where a shape could mean either side, such as a box from −110 to 110, the inside is on the
      ring's left, with a warning. Longitudes beyond 180 leave no doubt.
    - Rings that touch or cross themselves are repaired, unless that changes a tenth of the area.
    - A mask's 0 is a region if its flags name it as one, or if it stands among other numbers and
      the outside is missing or negative.

    Weights:

    - Each cell of a map is shared among the cells that it overlaps, by area, so the total is kept.
    - A density or fraction is multiplied by area. It is known by its unit (`km-2`, `per ha`, `%`),
      or without one by a name such as `density`.
    - Points and a finer map's cells count if they lie in the outline. A MultiPoint's value is split
      equally among its points, and points without values count once each.
    - A map of over 50 million cells is read only under the region, or else under the grid.

    `ReadLimits` has the limits on vertices, features and points. A mask may have `grid_cells`
    cells, GeoJSON a tenth of `decoded_bytes`, and 4,000 million cells are read of a map of weights.
    """
    by_area = weights is None or (isinstance(weights, str) and weights == "area")
    region = None if region is None else as_region(region)
    target = StudyGrid.of(study.field, study.grid, study.domain)
    return cover_grid(target, region, None if by_area else as_weights(weights), progress)


def over_region(
    statistic: Callable[..., xr.Dataset],
    field: xr.DataArray,
    asked: tuple[Study, Method],
    overlays: Sequence[Any],
    site: Any,
    progress: Progress | bool | None,
) -> xr.Dataset:
    """A `statistic` of a caller's region and weights (the `overlays`) and site, on their axes."""
    study, method = asked
    coverage = cover(study, *(labelled_like(one, field, study.field) for one in overlays))
    cell = site_cell(study, site)
    with reporting(progress) as report:
        found = statistic(study, method, coverage, cell=cell, progress=report)
    return as_given(found, field, study.field)


def region_attributes(coverage: Coverage) -> dict[str, Any]:
    return {
        "region": coverage.region_name,
        "weights": coverage.weights_name,
        "region_cells": int(coverage.cells.sum()),
        "outside_share": coverage.outside,
        "outside_area_share": coverage.area_outside,
        "separate_area_share": coverage.area_apart,
    }


def labelled_like(given: Any, field: xr.DataArray, standard: xr.DataArray) -> Any:
    """A plain array of the shape of the caller's own maps, with their axes and labels."""
    dims = spatial_dims(field, standard)
    shape = tuple(field.sizes.get(dim) for dim in dims)
    if isinstance(given, list) and given and all(isinstance(row, list) for row in given):
        given = np.array(given) if {(len(given), len(row)) for row in given} == {shape} else given
    if isinstance(given, xr.DataArray):
        is_bare = not given.indexes and (set(given.dims) == set(dims) or not given.coords)
        given = given.transpose(*dims) if is_bare and set(given.dims) == set(dims) else given
    else:
        is_bare = hasattr(given, "dtype")
    if not is_bare or given.shape != shape:
        return given
    labelled = labelled_array(given, field, dims)
    if isinstance(given, xr.DataArray):
        return given.rename(dict(zip(given.dims, dims, strict=True))).assign_coords(labelled.coords)
    return labelled


def site_cell(study: Study, site: Any) -> Cell | None:
    """The cell at a longitude and latitude, or at x and y on a grid without them."""
    if site is None:
        return None
    try:
        first, second = several(finite)(site)
    except TypeError, ValueError:
        raise SiteError(f"site must be a longitude and a latitude, not {site!r}.") from None
    if study.grid.georeference.lon is not None:
        return study.locate(lon=first, lat=second)
    return study.locate(x=first, y=second)
