"""A site's numbers as rows of text, for the terminal and the report."""

import xarray as xr

import lesc_core as lesc

from ..wording import labels

Rows = list[tuple[str, ...]]


def estimate_rows(site: xr.Dataset) -> Rows:
    coefficient = lesc.coefficient_named(site.attrs["coefficient"])
    confidence = labels.percent(labels.method_of(site).confidence)
    interval = f", {confidence} interval" if labels.format_interval(site, "theta") else ""
    return [
        (
            f"{coefficient.title} {coefficient.symbol}{interval}",
            labels.format_estimate(site, "theta"),
        ),
        (f"Scaling index β{interval}", labels.format_estimate(site, "beta")),
        *(("Flag", reason) for reason in lesc.Flag.explain(int(site["flags"]))),
    ]


def level_rows(site: xr.Dataset) -> Rows:
    """A header, and the plug-in values behind the fit at each level."""
    headings = {"threshold": "Threshold", "n_events": "Events", "n_episodes": "Episodes"}
    headings["theta_empirical"] = "Empirical θ"
    columns = {"Level": [f"{level:.4g}" for level in site["fit_level"].values]}
    for name in [name for name in headings if name in site]:
        values = site[name].values
        if name.startswith("n_"):
            columns[headings[name]] = [f"{count:.0f}" for count in values]
        else:
            unit = labels.unit_sign(site[name])
            columns[headings[name] + (f" ({unit})" if unit else "")] = [
                labels.format_number(value, 4) for value in values
            ]
    return [tuple(columns), *zip(*columns.values(), strict=True)]
