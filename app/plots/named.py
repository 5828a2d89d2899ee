"""The map that a variable's name asks for, and what a result is called away from the page."""

import json
import re
from dataclasses import replace

import numpy as np
import xarray as xr

from lesc_core import Selection, Subject
from lesc_core.errors import OptionError
from lesc_core.reading import cautions_of

from ..wording import comparisons, labels, titles
from . import colours, comparison, layers, spread, stored
from .colours import Limits
from .maps import Layer

ESTIMATE = re.compile(r"(theta|beta)(_ratio|_difference)?(?:_(lower|upper|width))?(_[ab])?")


def named_layer(
    result: xr.Dataset, name: str, limits: Limits | None, sides: tuple[str, str] | None = None
) -> tuple[Layer, dict[str, np.ndarray]]:
    """The layer of a variable, and the bounds that belong beside an estimate."""
    maps = [str(n) for n in result.data_vars if result[n].dims == stored.spatial_dims(result)]
    if not isinstance(name, str) or name.replace("_width", "_lower") not in maps:
        raise OptionError(f"The result has no map {name!r}; choose one of {', '.join(maps)}.")
    if name == "spell":
        bounds = {end: result[f"spell_{end}"].values for end in ("lower", "upper")}
        return _within(layers.spell_layer(result, str), limits, None), bounds
    if name == "ratio":
        bounds = {end: result[f"ratio_{end}"].values for end in ("lower", "upper")}
        return spread.ratio_layer(result, str, limits), bounds
    if name in comparison.SHIFTS:
        layer = comparison.shift_layer(result, name, sides or side_names(result), step_of(result))
        return _within(layer, limits, 0.0 if name == "threshold_change" else None), {}
    if not (parts := ESTIMATE.fullmatch(name)):
        return _other_layer(result, name, limits), {}
    stem, contrast, quantity, side = (part or "" for part in parts.groups())
    quantity, own = quantity or "estimate", comparison.one_side(result, side)
    if contrast:
        stem += contrast
        layer = comparison.difference_layer(result, stem, quantity, sides or side_names(result))
        layer = _within(layer, limits, comparison.NEUTRAL[stem])
    elif side:
        names, step = sides or side_names(result), step_of(result)
        both = comparison.side_layers(result, stem, quantity, names, step, str, limits, names[0])
        layer = both[comparison.SIDES.index(side)]
    else:
        scale = layers.scale_of(result, stem, (quantity,), limits)
        layer = layers.result_layer(result, stem, quantity, scale, str, step_of(result))
    ends = ("lower", "upper") if quantity == "estimate" else ()
    if contrast:
        return layer, {end: comparisons.ratios_shown(result, f"{stem}_{end}") for end in ends}
    return layer, {bound: layers.values_of(own, stem, bound) for bound in ends}


def heading(result: xr.Dataset) -> str:
    """What was analysed, and any warning that reading its file gave."""
    title = labels.labelled(titles.title(result), labels.is_simulated(result))
    cautions = " ".join(cautions_of(result.attrs))
    return f"{title}. {cautions}" if cautions else title


def step_of(result: xr.Dataset) -> str:
    """Results of the first release do not record the length of their steps."""
    return Subject.of(result, "_a" if "flags_a" in result else "").step or "time steps"


def side_names(result: xr.Dataset) -> tuple[str, str]:
    """Those that were given, or else what tells the sides apart."""
    a, b = _told_apart(result)
    return result.attrs.get("lesc_name_a", a), result.attrs.get("lesc_name_b", b)


def _told_apart(result: xr.Dataset) -> tuple[str, str]:
    sources = [str(result.attrs.get(f"lesc_source{side}", "")) for side in comparison.SIDES]
    a, b = (titles.period(Subject.of(result, side)) for side in comparison.SIDES)
    if a and b and a != b:
        return a, b
    chosen = [
        Selection.from_mapping(json.loads(result.attrs.get(f"lesc_selection{side}") or "{}"))
        for side in comparison.SIDES
    ]
    if sources[0] == sources[1] and chosen[0] == chosen[1]:
        return "A", "B"
    return labels.side_names([sources[0] or "A", sources[1] or "B"], chosen)


def _within(layer: Layer, limits: Limits | None, centre: float | None) -> Layer:
    """The layer on a scale with these ends, which is neutral at `centre` if there is one."""
    if limits is None:
        return layer
    scale = replace(layer.scale, low=limits[0], high=limits[1])
    if centre is not None:
        shades = colours.BLUE_RED
        scale = colours.diverging(centre=centre, units=scale.units, limits=limits, colours=shades)
    return replace(layer, scale=scale)


def _other_layer(result: xr.Dataset, name: str, limits: Limits | None) -> Layer:
    variable = result[name]
    first = comparison.one_side(result, "_a" if "flags_a" in result else "")
    domain = layers.domain_of(first) if "flags" in first else variable.notnull().values
    values = np.where(domain, variable.values, np.nan)
    scale = colours.sequential(
        values, units=labels.unit_sign(variable), limits=limits, colours=colours.COOL
    )
    if len(meanings := variable.attrs.get("flag_meanings", "").split()) == 2:
        names = (meaning.replace("_", " ") for meaning in meanings)
        scale = colours.classes(dict(zip(names, (colours.COOL[0], colours.COOL[-1]), strict=True)))
    return layers.plain_layer(values, scale, name, variable.attrs.get("long_name", ""), str, domain)
