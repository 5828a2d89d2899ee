"""Scaling fits as CF Datasets with provenance."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from .coefficients import coefficient_named
from .excursions.thresholds import nearest_level, rarity
from .execution.parallel import run_each
from .flags import Flag
from .inference.fitting import Fitter
from .inference.gathering import SITES_AT_ONCE, in_batches, joined
from .inference.intervals import Estimate, on_line
from .inference.scaling import DIMENSIONS, SiteFits
from .inference.significance import false_discovery_control
from .inference.weights import follows_paper
from .method import Method
from .opening.subject import ATTRIBUTE, Subject, subject_of
from .options import probability, several
from .reading.coordinates.positions import georeference_of, lon_lat_mesh

FORMAT_VERSION = 1
PROVENANCE = (
    "lesc_selection",
    "lesc_source",
    "lesc_credit",
    "lesc_simulated",
    "lesc_simulation",
    "lesc_window",
    "lesc_joint",
)
PAPER = "Cotsakis, Di Bernardino and Opitz, arXiv:2310.09075"
PLACE = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    **{name: {"long_name": f"{name} of the site"} for name in ("x", "y", "row", "col")},
}
COPIED = (
    "theta_empirical",
    "threshold",
    "n_events",
    "n_episodes",
    "exceedance_rate",
    "lack_of_fit",
)
LIMITS = ("theta_limit", "at_coast")


@dataclass(frozen=True, eq=False)
class Fit:
    """The fits of some sites, with what they share. It serves any level and confidence."""

    sites: SiteFits
    levels: np.ndarray
    block_length: float
    units: str
    notes: str
    has_slope: bool = True

    @classmethod
    def of(cls, fitter: Fitter, batches: Iterable[SiteFits]) -> Fit:
        sets = fitter.sets
        sites = joined(list(batches))
        if (np.diff(sites["cell"]) < 0).any():
            order = np.argsort(sites["cell"])
            sites = {name: values[order] for name, values in sites.items()}
        return cls(
            sites,
            sets.levels,
            fitter.block_length,
            sets.grid.units,
            "\n".join(sets.notes),
            has_slope=not sets.has_one_given_threshold,
        )

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {name: (("site", *DIMENSIONS.get(name, ())), v) for name, v in self.sites.items()},
            {"fit_level": self.levels},
            {
                "block_length": self.block_length,
                "distance_units": self.units,
                "notes": self.notes,
                "has_slope": int(self.has_slope),
            },
        )

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> Fit:
        return cls(
            {str(name): stored.variables[name].values for name in stored.data_vars},
            stored["fit_level"].values,
            float(stored.attrs["block_length"]),
            stored.attrs["distance_units"],
            stored.attrs["notes"],
            bool(stored.attrs["has_slope"]),
        )

    def only(self, cells: np.ndarray | int) -> Fit:
        """The fits of those of these row-major cells that have one."""
        chosen = np.flatnonzero(np.isin(self.sites["cell"], cells))
        return replace(self, sites={name: values[chosen] for name, values in self.sites.items()})

    def log_theta(self, method: Method, level: float | None = None) -> Estimate:
        """log θ on each site's line, at `level` or else the method's.

        A line can climb past any size that the domain holds. By default a quantile stops there; a
        ratio of sums has no such bound, and percentile intervals leave the paper's line as it is.
        """
        estimate = on_line(self.sites, (1.0, float(rarity(level or method.level))), method)
        if follows_paper(method):
            return estimate
        with np.errstate(divide="ignore", invalid="ignore"):
            return estimate.at_most(np.log(self.sites["theta_limit"]))

    def beta(self, method: Method) -> Estimate:
        """Minus each site's slope; NaN if one threshold was given."""
        return on_line(self.sites, (0.0, -1.0 if self.has_slope else np.nan), method)

    def theta_at(self, level: float, method: Method) -> dict[str, np.ndarray]:
        """θ and its bounds on each site's line, and whether that is beyond the levels fitted."""
        sites = self.sites
        log_theta = self.log_theta(method, level)
        with np.errstate(over="ignore"):
            theta, lower, upper = np.exp([log_theta.value, *log_theta.bounds(method.confidence)])
        nearest = nearest_level(self.levels, level)
        theta[np.isnan(theta) & np.isinf(sites["theta_empirical"][:, nearest])] = np.inf
        first, last = sites["fitted_range"].T
        beyond = np.isfinite(theta) & ((level < first - 1e-9) | (level > last + 1e-9))
        return {
            "theta": theta,
            "theta_lower": lower,
            "theta_upper": upper,
            "extrapolated": beyond & self.has_slope,
        }

    def curve(self, levels: Any, method: Method) -> xr.Dataset:
        """`theta_at` along `level`, for a fit of one site."""
        levels = several(probability)(levels)
        points = joined([self.theta_at(level, method) for level in levels])
        return xr.Dataset({k: ("level", v) for k, v in points.items()}, {"level": list(levels)})

    def values(self, method: Method) -> dict[str, np.ndarray]:
        """A result's variables, with the site on the first axis."""
        values = in_batches(lambda own: replace(self, sites=own)._on_lines(method), self.sites)
        flags = self.sites["flags"] | Flag.EXTRAPOLATED.where(values.pop("extrapolated"))
        shrinks = values["beta_lower"] > 0
        if method.significance == "fdr":
            shrinks &= false_discovery_control(values["beta_p_value"], 1 - method.confidence)
        return values | {
            "shrinks": shrinks.astype(np.int8),
            **{name: self.sites[name] for name in COPIED},
            "flags": flags,
            **{name: self.sites[name] for name in LIMITS},
        }

    def _on_lines(self, method: Method) -> dict[str, np.ndarray]:
        beta = self.beta(method)
        lower, upper = beta.bounds(method.confidence)
        return self.theta_at(method.level, method) | {
            "beta": beta.value,
            "beta_lower": lower,
            "beta_upper": upper,
            "beta_p_value": beta.p_value(),
        }


def map_result(
    fit: Fit, field: xr.DataArray, method: Method, subject: Subject | None = None
) -> xr.Dataset:
    """The fit's values at the method's level, as maps on the field's grid."""
    values, cells = fit.values(method), fit.sites["cell"]

    def mapped(name: str) -> xr.Variable:
        return on_grid(values[name], cells, field, Flag.OUTSIDE_DOMAIN if name == "flags" else 0)

    # A small map would wait longer for the pool than for its work.
    maps = run_each(mapped, values) if cells.size > SITES_AT_ONCE else map(mapped, values)
    result = xr.Dataset(dict(zip(values, maps, strict=True)), spatial_coordinates(field))
    return _described(result, fit, field, method, subject or subject_of(field))


def site_result(
    fit: Fit, field: xr.DataArray, method: Method, subject: Subject | None = None
) -> xr.Dataset:
    """The variables of `map_result` for a fit of one site."""
    variables = {
        name: (DIMENSIONS.get(name, ()), values[0].copy())
        for name, values in fit.values(method).items()
    }
    return _described(xr.Dataset(variables), fit, field, method, subject or subject_of(field))


def on_grid(
    values: np.ndarray, cells: np.ndarray, field: xr.DataArray, outside: int = 0, **attrs: Any
) -> xr.Variable:
    """Values (site) or (site, fit_level) as a map; other cells get NaN, or `outside`."""
    fill = np.nan if values.dtype.kind == "f" else outside
    grid = np.full((*values.shape[1:], field.shape[1] * field.shape[2]), fill, values.dtype)
    grid[..., cells] = values.T
    dims = ("fit_level",) * (values.ndim - 1) + field.dims[1:]
    mapping = {"grid_mapping": "crs"} if "crs" in field.coords else {}
    return xr.Variable(dims, grid.reshape(*values.shape[1:], *field.shape[1:]), mapping | attrs)


def spatial_coordinates(field: xr.DataArray) -> dict[Any, xr.Variable]:
    """The field's spatial coordinates, completed so that `to_netcdf` writes them as valid CF."""
    coords = {
        name: coordinate.variable.compute().copy()
        for name, coordinate in field.coords.items()
        if name == "crs" or (coordinate.dims and field.dims[0] not in coordinate.dims)
    }
    if "crs" in coords:
        coords["crs"].attrs.setdefault("long_name", "coordinate reference system")
    is_rotated = "crs" in coords and "grid_north_pole_latitude" in coords["crs"].attrs
    if is_rotated and lon_lat_mesh(field) is None:
        where = georeference_of(field)
        for name, values in (("lon", where.lon), ("lat", where.lat)):
            attrs = PLACE[name]
            name = attrs["standard_name"] if name in coords else name
            coords[name] = xr.Variable(field.dims[1:], values, attrs)
    for key, coordinate in coords.items():
        if "units" not in coordinate.attrs and coordinate.ndim:
            for name in ("standard_name", "axis"):  # each of them demands a unit
                coordinate.attrs.pop(name, None)
            coordinate.attrs.setdefault("long_name", str(key))
        coordinate.encoding = coordinate_encoding(coordinate.dtype)
    return coords


def coordinate_encoding(dtype: np.dtype) -> dict[str, Any]:
    """CF 1.8 allows a coordinate no fill value, and has no long or unsigned integers."""
    is_foreign = dtype == np.int64 or dtype.kind == "u"
    return {"_FillValue": None} | ({"dtype": "float64"} if is_foreign else {})


def placed(site: xr.Dataset, **place: Any) -> xr.Dataset:
    """A site's result with coordinates from among those of `PLACE`."""
    coords = {
        name: xr.Variable((), np.int32(value) if name in ("row", "col") else value, PLACE[name])
        for name, value in place.items()
    }
    for coordinate in coords.values():
        coordinate.encoding = coordinate_encoding(coordinate.dtype)
    return site.assign_coords(coords)


@cache
def release_name() -> str:
    return f"LESC {version('lesc')}"


def mean_of_days(method: Method) -> str:
    """What a threshold's long name adds if there is one for each calendar day."""
    return ", mean over the calendar days" if method.calendar_window else ""


def about(long_name: str, units: str | None = "1") -> dict[str, Any]:
    """The CF attributes of a variable, whose units may be unknown."""
    return {"long_name": long_name} | ({"units": units} if units else {})


def yes_no(long_name: str, meanings: str) -> dict[str, Any]:
    """The CF attributes of a variable that is 0 or 1."""
    return {
        "long_name": long_name,
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": meanings,
    }


def _described(
    result: xr.Dataset, fit: Fit, field: xr.DataArray, method: Method, subject: Subject
) -> xr.Dataset:
    coefficient = coefficient_named(method.coefficient)
    # Index distances have no unit that CF knows.
    length = "1" if fit.units in ("", "cells") else fit.units
    theta = f"{coefficient.title.lower()} ({coefficient.name})"
    bound = f"bound of the {100 * method.confidence:g}% {method.interval} interval of"
    runs = f", in runs of at least {method.min_duration}" * (method.min_duration > 1)
    described = {
        "theta": (f"{theta} at level {method.level:g}" if fit.has_slope else theta, length),
        "theta_lower": (f"lower {bound} theta", length),
        "theta_upper": (f"upper {bound} theta", length),
        "beta": ("scaling index, positive where ground as rare as the site shrinks", "1"),
        "beta_lower": (f"lower {bound} beta", "1"),
        "beta_upper": (f"upper {bound} beta", "1"),
        "beta_p_value": ("one-sided p-value of asymptotic dependence (beta <= 0)", "1"),
        "theta_empirical": (f"plug-in {theta}", length),
        "threshold": (f"threshold{mean_of_days(method)}", field.attrs.get("units")),
        "n_events": (f"number of time steps beyond the threshold{runs}", "1"),
        "n_episodes": ("number of separate episodes beyond the threshold", "1"),
        "exceedance_rate": ("share of time steps beyond the threshold", "1"),
        "lack_of_fit": ("p-value of the straight scaling line", "1"),
        "theta_limit": ("largest theta that the domain can show", length),
    }
    for name, (long_name, units) in described.items():
        result.variables[name].attrs |= about(long_name, units)
    result.variables["flags"].attrs |= {"long_name": "reasons for care", **Flag.cf_attributes()}
    result.variables["shrinks"].attrs |= yes_no(
        f"asymptotic dependence is rejected ({method.significance})", "not_rejected rejected"
    )
    result.variables["at_coast"].attrs |= yes_no(
        "a coast limits the patches, and not the edge of the data", "no yes"
    )
    result.coords["fit_level"] = xr.Variable(
        "fit_level",
        fit.levels.copy(),
        {"long_name": "quantile level", "units": "1"},
        coordinate_encoding(fit.levels.dtype),
    )
    options = " ".join(f"{name}={text}" for name, text in method.to_text().items())
    title = f"Local excursion-set coefficient {coefficient.name}"
    result.attrs = provenance(title, field, method, subject, fit.units, fit.notes) | {
        "references": PAPER,
        "history": f"{release_name()}: estimated with {options or 'the default options'}",
        "coefficient": coefficient.name,
        "confidence": method.confidence,
        "block_length": fit.block_length,
    }
    return result


def provenance(
    title: str, field: xr.DataArray, method: Method, subject: Subject, units: str, *notes: str
) -> dict[str, Any]:
    """The attributes that every result has. `units` are those of distances."""
    return {
        "Conventions": "CF-1.8",
        "title": title,
        "source": release_name(),
        "lesc_format_version": FORMAT_VERSION,
        "lesc_method": json.dumps(method.to_text(defaults=True)),
        **{name: field.attrs[name] for name in PROVENANCE if field.attrs.get(name)},
        ATTRIBUTE: subject.to_json(),
        "lesc_notes": "\n".join(filter(None, [field.attrs.get("lesc_notes", ""), *notes])),
        "level": method.level,
        "tail": method.tail,
        "distance_units": units,
        "variable": str(field.name or "field"),
        "variable_long_name": str(field.attrs.get("long_name") or field.name or "field"),
    }
