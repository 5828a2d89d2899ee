"""Take it away: the link, the downloads, and the lines that give the same numbers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape

import panel as pn
import xarray as xr

from ... import exports
from ...exports.analysis import at_cell
from ...plots.maps import Cell
from ...wording import sentences
from ..session.link import map_source
from ..session.state import State
from ..widgets import parts
from ..widgets.controls import button

PURPOSES = {
    "netcdf": "Every map with its bounds, flags and provenance, following the CF conventions.",
    "geotiff": "The maps as bands, for a GIS.",
    "csv": "One row for each cell, for a spreadsheet.",
    "png": "The maps and the site's plot, with caption and credit, for slides.",
    "pdf": "The same figure, for print.",
    "html": "One self-contained page with figures, numbers and method.",
}
# The clipboard is closed to pages that come over plain HTTP from another machine.
COPY_LINK = """
const offer = () => prompt("Copy this link:", location.href)
if (navigator.clipboard) navigator.clipboard.writeText(location.href).catch(offer)
else offer()
"""


def analysis_of(state: State) -> exports.Analysis | None:
    """The finished result that is on screen, or None while there is none."""
    if state.result is None or not state.complete or {"map", "site"} & set(state.updates.pending):
        return None

    site, inputs, georeference = state.site, state.inputs, state.study.grid.georeference
    covariates = inputs.covariates or () if state.is_smoothed else ()
    at_site = None if site is None else site.result
    if site is not None and state.is_smoothed:
        at_site = at_cell(state.result, georeference, site.cell)
    return exports.Analysis(
        state.result,
        georeference,
        state.step,
        state.entry.title,
        site=at_site,
        curve=None if site is None else site.curve,
        files=state.entry.names,
        threshold_map=inputs.threshold_map and file_of(state, inputs.threshold_map),
        covariates=tuple(file_of(state, source) for source in covariates),
        footprint=None if site is None else site.footprint,
        advice=state.advice,
        joint_files=_joint_files(state),
    )


def planning_analysis(
    state: State, result: xr.Dataset, cell: Cell | None = None
) -> exports.Analysis:
    """Events, spells or an exposure of the page's study, with the site that they are for."""
    thresholds = state.inputs.threshold_map
    return exports.Analysis(
        result,
        state.study.grid.georeference,
        state.step,
        state.entry.title,
        site=None if cell is None else xr.Dataset(coords={"row": cell[0], "col": cell[1]}),
        files=state.entry.names,
        threshold_map=thresholds and file_of(state, thresholds),
        joint_files=_joint_files(state),
    )


def file_of(state: State, source: str) -> str:
    """A link's `dataset:name`, as the command line names it."""
    dataset, name = map_source(source)
    return ":".join(filter(None, [state.visit.dataset(dataset).names[0], name]))


def _joint_files(state: State) -> tuple[str, ...]:
    other = state.inputs.joint_dataset
    return state.visit.dataset(other).names if other else ()


def hand_over(
    state: State, analysis: exports.Analysis, name: str, write: Callable[[exports.Analysis], bytes]
) -> None:
    """Write a file in the background and hand it to the browser; `name` ends the file's name."""
    what, suffix = name.rsplit(".", 1)
    mime = next(each.mime for each in exports.FORMATS.values() if each.suffix == f".{suffix}")

    def deliver(content: bytes) -> None:
        state.download = f"{exports.named_for(analysis, what)}.{suffix}", mime, content

    def work(progress: object) -> bytes:
        return write(analysis)

    state.run(f"download-{name}", lambda progress: state.visit.run(work, quick=True), deliver)


def download(state: State, analysis: exports.Analysis | None, key: str) -> None:
    """One of the formats of a map or a comparison."""
    if analysis is None:
        state.refuse("There is no finished map to download yet; wait for it, or put it right.")
        return
    format, view = exports.FORMATS[key], state.view
    analysis = replace(analysis, theta_limits=view.theta_limits, beta_limits=view.beta_limits)
    hand_over(state, analysis, analysis.method.coefficient + format.suffix, format.write)


class ExportScreen(parts.Screen):
    key = "export"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._summary = parts.text(name="map-summary")
        self._code = parts.text(name="code")
        self._copy = button("Copy link", self._copied, width=130)
        self._copy.js_on_click(code=COPY_LINK)
        link = parts.heading(
            "Link", "The page's address restores this whole view, also after a restart."
        )
        self.layout = parts.stack(
            parts.card(self._summary, follows=("map",)),
            parts.grid(
                parts.box(
                    "stack",
                    parts.card(parts.line(parts.text(link), self._copy)),
                    parts.card(
                        parts.text(parts.heading("Downloads")), *map(self._row, exports.FORMATS)
                    ),
                ),
                parts.card(self._code, follows=("site", "map")),
            ),
        )
        state.updates.subscribe(self._draw, self._shown, self.is_open)

    def _row(self, key: str) -> pn.Column:
        format = exports.FORMATS[key]
        reason = format.unavailable()
        action = partial(self._download, key)
        control = button(format.label, action, width=130, disabled=bool(reason))
        purpose = f'<p class="muted">{escape(reason or PURPOSES.get(key, ""))}</p>'
        return parts.line(control, parts.text(purpose, margin=(9, 0, 9, 6)))

    def _download(self, key: str) -> None:
        download(self.state, analysis_of(self.state), key)

    def _copied(self) -> None:
        self._copy.label = "Copied"

    def _shown(self) -> tuple:
        state = self.state
        return (
            state.result,
            state.site,
            state.query,
            bool({"map", "site"} & set(state.updates.pending)),
        )

    def _draw(self) -> None:
        self._copy.label = "Copy link"
        if (analysis := analysis_of(self.state)) is None:
            if self.state.result is None:
                self._summary.object = parts.heading("No map yet")
                self._code.object = parts.heading("The same numbers, without this page")
            return
        sentence = sentences.map_sentence(analysis.result, analysis.step)
        self._summary.object = f"<h2>The map in words</h2><p>{escape(sentence)}</p>"
        shell, python = exports.command_line(analysis), exports.python_lines(analysis)
        self._code.object = (
            parts.heading("The same numbers, without this page", "Run these beside the data.")
            + f"<h3>Command line</h3>{parts.code(shell, 'shell')}"
            + f"<h3>Python</h3>{parts.code(python, 'python')}"
        )
