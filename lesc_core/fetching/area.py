"""The cells of a service's grid that a box and countries choose."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely
import xarray as xr
from scipy.sparse.csgraph import connected_components

from ..errors import DataError, OptionError
from ..geometry import geography
from ..preparing.regions import find_region
from ..reading.coordinates.positions import georeference_of
from ..reading.notes import Notes, series_of
from ..reading.selection import Selection
from .options import Request
from .sources import Service

# Land within this many degrees of other land of its country forms one group with it.
NEAR = 3.0
# A group is far off, like French Guiana or Alaska, if it is smaller than this share of the largest.
MINOR = 1 / 3
# A region is refused if a service covers less of its land than the one, and noted below the other.
LEAST_COVERED, WELL_COVERED = 0.25, 0.9


@dataclass(frozen=True, eq=False)
class Area:
    """`keep` (y, x) marks the chosen cells of their bounding rectangle, and has its coordinates.

    `countries` are those that the service has values for, if not all, and `coverage` is a
    caution if the region reaches well beyond them.
    """

    keep: xr.DataArray
    notes: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    coverage: str = ""

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        y, x = self.keep.dims
        return self.keep[y].values, self.keep[x].values

    @property
    def latitude(self) -> float:
        """The latitude of the rectangle's middle."""
        return float(self.keep["lat"].mean())

    @cached_property
    def n_land(self) -> int:
        """How many of the cells the bundled borders put on land that the service covers."""
        where = georeference_of(self.keep)
        assert where.lon is not None and where.lat is not None
        if self.countries:
            land = geography.country_mask(self.countries, where.lon, where.lat)
        else:
            land = geography.land_mask(where.lon, where.lat)
        return int((self.keep.values & land).sum())


def find_area(service: Service, request: Request) -> Area:
    """The cells to fetch. A region that the service cannot fill is refused."""
    grid, box, countries = service.grid, request.box, request.country
    if not (box or countries or grid.crs):
        raise OptionError(
            f"{service.title} covers the globe; choose a region with box, such as -5,41,10,52, "
            "or with country."
        )
    blank, notes = grid.blank(), []
    try:
        region = find_region(blank, Selection(box=box, country=countries), None, Notes())
    except DataError:
        raise DataError(
            f"No cell of {service.title} ({service.kind}, {grid.resolution}) has its centre in "
            "this region; choose a larger or another one."
        ) from None
    keep = blank.isel(region.window)
    keep = keep.copy(data=np.ones(keep.shape, bool) if region.keep is None else region.keep)
    if countries and not box and not grid.crs:
        lon, lat = np.meshgrid((keep["lon"] + 180) % 360 - 180, keep["lat"])
        homes = shapely.union_all([_homeland(name) for name in countries])
        shapely.prepare(homes)
        near = shapely.intersects_xy(homes, lon, lat) & keep.values
        if near.any() and (near != keep.values).any():
            notes.append(f"Far-off parts of {', '.join(countries)} are left out.")
            mask = keep.copy(data=near).reindex_like(blank, fill_value=False)
            keep = mask.isel(find_region(blank, Selection(), mask, Notes()).window)
    if min(keep.shape) < 2:
        raise DataError(
            f"This region is less than two cells of {service.title} ({grid.resolution}) across; "
            "choose a larger one."
        )
    keep = _with_positions(keep) if grid.crs else _eastwards(keep)
    is_chosen = service.countries and (box or countries)
    return Area(
        keep, tuple(notes), service.countries, _coverage(service, keep) if is_chosen else ""
    )


def _coverage(service: Service, keep: xr.DataArray) -> str:
    """A caution if part of the region will be blank; an error if most of it would be."""
    share = Area(keep, countries=service.countries).n_land / max(Area(keep).n_land, 1)
    covers = f"{service.title} covers only {series_of(service.countries)}"
    if share < LEAST_COVERED:
        raise DataError(
            f"{covers}, and all or most of this region lies outside them; choose another region, "
            "or a worldwide source such as NOAA CPC."
        )
    return f"{covers}, so the rest of this region is blank." if share < WELL_COVERED else ""


@cache
def _homeland(name: str) -> shapely.Geometry:
    """A country without its far-off parts, which would stretch the box over whole oceans."""
    parts = shapely.get_parts(geography.country(name))
    hulls = shapely.convex_hull(parts)
    shifted = shapely.transform(hulls, lambda points: np.add(points, (360, 0)))
    gaps = np.minimum(*(shapely.distance(hulls[:, None], other) for other in (hulls, shifted)))
    _, groups = connected_components(gaps < NEAR, directed=False)
    areas = shapely.area(parts) * np.cos(np.radians(shapely.get_y(shapely.centroid(parts))))
    sizes = np.bincount(groups, areas)
    return shapely.multipolygons(parts[sizes[groups] >= MINOR * sizes.max()])


def _eastwards(keep: xr.DataArray) -> xr.DataArray:
    """Longitudes that rise from a western edge between -180 and 180, over any seam."""
    lon = np.unwrap(keep["lon"].values, period=360)
    return keep.assign_coords(lon=("lon", lon - 360 * (lon[0] // 180), keep["lon"].attrs))


def _with_positions(keep: xr.DataArray) -> xr.DataArray:
    where = georeference_of(keep)
    return keep.assign_coords(
        lat=(keep.dims, where.lat, {"standard_name": "latitude", "units": "degrees_north"}),
        lon=(keep.dims, where.lon, {"standard_name": "longitude", "units": "degrees_east"}),
    )
