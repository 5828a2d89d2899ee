"""Publication figures, with caption and credit.

A figure is 180 mm wide, at 300 dpi in PNG; the PDF's text stays text. It has the θ and β maps, or a
comparison's four, and a chosen site adds its scaling plot and sentence. Colour limits are
automatic, unless locked on the page. The font is DejaVu Sans, which lacks Chinese, Japanese and
Korean; `--title` replaces a name in those scripts. The file's software field has its version.
"""

from ..plots.comparison import (
    both_series,
    change_layer,
    difference_layer,
    one_side,
    ranked_steps,
    side_layers,
)
from ..plots.layers import result_layer, scale_of
from ..plots.maps import Layer
from ..plots.named import with_reasons
from ..plots.print_page import Page, new_page
from ..plots.projection import projection_of
from ..plots.scaling import Series
from ..wording import labels
from .analysis import EXPORT_FORMAT_VERSION, Analysis
from .recipe import command_line

DPI = 300


def to_png(analysis: Analysis) -> bytes:
    return _publication(analysis, "png", "Description", "Software")


def to_pdf(analysis: Analysis) -> bytes:
    return _publication(analysis, "pdf", "Subject", "Creator")


def panels_png(analysis: Analysis) -> bytes:
    """The panels alone, for a page that has its own text."""
    with new_page() as page:
        _draw_panels(page, analysis)
        return page.save("png", DPI, {})


def caption(analysis: Analysis) -> str:
    method, coefficient = analysis.method, analysis.coefficient
    alpha = f" α = {method.alpha:g}." if coefficient.uses_alpha else ""
    said = [f"{coefficient.title} {coefficient.symbol}: {coefficient.meaning}{alpha}"]
    if coefficient.extension:
        said.append("This coefficient is an extension, not one of the paper's five.")
    if labels.has_fit(analysis.result):
        said.append("The scaling index β is positive where rarer events are smaller.")
    if "lesc_smoothing" in analysis.result.attrs:
        said.append("The maps are smoothed by additive quantile regression.")
    if method.n_boot:
        said.append(
            f"Intervals: {labels.percent(method.confidence)}, from {method.n_boot} replicates of "
            "a block bootstrap over time."
        )
    if analysis.verdict:
        said.append(f"{analysis.verdict}.")
    return " ".join([*said, analysis.summary])


def _publication(analysis: Analysis, format: str, description: str, software: str) -> bytes:
    with new_page() as page:
        page.paragraph(analysis.heading, size=11, bold=True)
        page.paragraph(analysis.subheading, size=8, muted=True)
        _draw_panels(page, analysis)
        page.paragraph(caption(analysis))
        page.paragraph(analysis.credit, size=6, muted=True)
        metadata = {
            "Title": analysis.heading,
            description: command_line(analysis),
            software: f"LESC (export format {EXPORT_FORMAT_VERSION})",
        }
        return page.save(format, DPI, metadata)


def _draw_panels(page: Page, analysis: Analysis) -> None:
    layers, site = _layers(analysis), analysis.site
    marked = None if site is None else ((int(site["row"]), int(site["col"])), analysis.site_name)
    letters = "abcde"
    for start in range(0, len(layers), 2):
        row = slice(start, start + 2)
        page.maps(layers[row], projection_of(analysis.georeference), marked, letters[row])
    if site is None:
        return
    if not labels.has_fit(site):
        page.paragraph(analysis.site_sentence, size=7.5)
        return
    series = [Series(analysis.names[0], site, analysis.curve)]
    if analysis.is_comparison:
        series = both_series(site, analysis.names, (analysis.curve, analysis.curve_b))
    page.scaling(
        f"{letters[len(layers)]}  Size against rarity at {analysis.site_name}",
        series,
        ranked_steps(site, analysis.step),
        labels.percent(analysis.method.confidence),
        analysis.site_sentence,
    )


def _layers(analysis: Analysis) -> list[Layer]:
    result, names, step = analysis.result, analysis.names, analysis.step
    if not analysis.is_comparison:
        # One threshold gives no β, so the second map says how well θ is known.
        second = ("beta", "estimate") if labels.has_fit(result) else ("theta", "width")
        maps = []
        for name, quantity in (("theta", "estimate"), second):
            scale = scale_of(result, name, (quantity,), getattr(analysis, f"{name}_limits"))
            maps.append(result_layer(result, name, quantity, scale, str, step))
        return [with_reasons(layer, result) for layer in maps]
    letters, titles = ("A", "B"), (f"A: {names[0]}", f"B: {names[1]}")
    both = side_layers(result, "theta", "estimate", titles, step, limits=analysis.theta_limits)
    sides = zip(both, analysis.sides, strict=True)
    return [
        *(with_reasons(layer, one_side(result, side)) for layer, side in sides),
        difference_layer(result, "theta_ratio", "estimate", letters),
        change_layer(result, None, "estimate", letters, step),
    ]
