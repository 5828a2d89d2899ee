"""A site's numbers as rows of text, for the terminal and the report."""

import xarray as xr

import lesc_core as lesc
from lesc_core.events import SiteFootprint

from ..wording import footprints, labels, titles, units

Rows = list[tuple[str, ...]]


def estimate_rows(site: xr.Dataset, footprint: SiteFootprint | None = None) -> Rows:
    confidence = labels.percent(labels.method_of(site).confidence)

    def row(label: str, result: xr.Dataset, name: str) -> tuple[str, str]:
        interval = f", {confidence} interval" if labels.format_interval(result, name) else ""
        return label + interval, labels.format_estimate(result, name)

    rows: Rows = []
    if footprint is not None and not labels.is_area(site):
        rows.append(row("Footprint", footprint.result, "theta"))
    if footprint is not None and footprint.event is not None:
        rows.append(("Nearest to the footprint", footprints.event_label(footprint)))
    name = site.attrs["coefficient"]
    of = "the footprint's radius" if labels.is_area(site) else lesc.coefficient_named(name).symbol
    rows.append(row(labels.measure_label(name), site, "theta"))
    rows.append(row(f"Scaling index β of {of}", site, "beta"))
    return [*rows, *(("Flag", reason) for reason in lesc.Flag.explain(int(site["flags"])))]


def level_rows(site: xr.Dataset) -> Rows:
    """A header, and the plug-in values behind the fit at each level."""
    headings = {"threshold": "Threshold", "n_events": "Events", "n_episodes": "Episodes"}
    if "lesc_joint" in site.attrs:
        headings["threshold"] = "Joint rank"
    headings["theta_empirical"] = "Empirical area" if labels.is_area(site) else "Empirical θ"
    columns = {"Level": [f"{level:.4g}" for level in site["fit_level"].values]}
    for name in [name for name in headings if name in site]:
        values = site[name].values
        if name.startswith("n_"):
            columns[headings[name]] = [f"{count:.0f}" for count in values]
        else:
            shown = labels.sizes_shown(site, name)
            values, unit = shown.values, labels.unit_sign(shown)
            if name == "threshold":
                values, unit = units.shown(values, titles.subject_in(site))
            columns[headings[name] + (f" ({unit})" if unit else "")] = [
                labels.format_number(value, 4) for value in values
            ]
    return [tuple(columns), *zip(*columns.values(), strict=True)]
