"""A simulated field whose truth is known, beside what LESC estimates from it."""

from dataclasses import dataclass, replace
from functools import partial
from html import escape

import numpy as np
import xarray as xr

from lesc_core import Cache, Method, Simulation, Study, simulate
from lesc_core.execution.progress import Progress, part
from lesc_core.options import Options, choice, counted
from lesc_core.simulation import theory

from ....plots.colours import SERIES
from ....plots.events import Frame
from ....plots.maps import Marker
from ....plots.projection import projection_of
from ....plots.scaling import Series, curve_levels
from ....questions.events.record import record_of_study
from ....wording import cautions, labels
from ...session.state import State
from ...widgets import parts
from ...widgets.controls import button
from ...widgets.linked_maps import LinkedMaps, ScalingCard
from ...widgets.own_options import OwnOptions

SHAPE = (40, 40)
PIXELS = 480
ENDS = ("", "_lower", "_upper")
KINDS = {"Gaussian: β above 0": "matern", "Dependent: β is 0": "regularly-varying"}
RANGES = ("2", "4", "6", "8", "12", "16")
MEMORIES = ("0", "0.3", "0.5", "0.7", "0.9")
LENGTHS = ("500", "1000", "3000", "10000")
# The sidebar's other settings describe the page's dataset.
TAKEN = ("coefficient", "level", "alpha", "n_boot", "block_length", "confidence", "interval")
THEORY = {
    "matern": "In a Gaussian field, ground as rare as the site shrinks, and β tends to ½; at "
    "ordinary levels, or on a small grid, it can differ from that.",
    "regularly-varying": "In this regularly varying field, ground as rare as the site keeps its "
    "size: β is 0.",
}


@dataclass(frozen=True)
class TheoryOptions(Options):
    kind: str = choice("matern", tuple(KINDS.values()), "How extremes depend on each other.")
    range: str = choice("6", RANGES, "The Matérn range: how far values are alike, in cells.")
    memory: str = choice("0.5", MEMORIES, "Correlation of each time step with the next.")
    steps: str = choice("3000", LENGTHS, "A longer record gives narrower intervals.")
    draw: int = counted(1, 1, "The simulation's seed.")

    @property
    def simulation(self) -> Simulation:
        chosen = {"correlation_range": self.range, "memory": self.memory, "steps": self.steps}
        return Simulation.from_mapping(chosen).replace(kind=self.kind, shape=SHAPE, seed=self.draw)


@dataclass(frozen=True, eq=False)
class Experiment:
    simulation: Simulation
    study: Study
    event: Frame
    estimate: Series
    truth: Series


_truths = Cache(memory_bytes=10**7)


def _truth(simulation: Simulation, method: Method, progress: Progress) -> tuple[xr.Dataset, ...]:
    """The reference, which is the same for every draw, memory and length."""
    key = repr((simulation.kind, simulation.correlation_range, method))
    site, curve = _truths.get(f"site {key}"), _truths.get(f"curve {key}")
    if site is None or curve is None:
        site, curve = theory.reference(simulation, method, curve_levels(method.level), progress)
        _truths.put(f"site {key}", site)
        _truths.put(f"curve {key}", curve)
    return site, curve


def run_experiment(simulation: Simulation, method: Method, progress: Progress) -> Experiment:
    study, cell = Study(simulate(simulation, part(progress, 0, 0.2))), simulation.site
    site = study.site(method, cell, part(progress, 0.2, 0.4))
    curve = study.curve(method, cell, curve_levels(method.level).tolist())
    record = record_of_study(study, method, part(progress, 0.4, 0.5))
    events = record.events_at(cell)
    projection_of(study.grid.georeference).overview(PIXELS)
    same_levels = method.replace(fit_levels=site["fit_level"].values)
    truth, true_curve = _truth(simulation, same_levels, part(progress, 0.5, 1))
    return Experiment(
        simulation,
        study,
        record.frame(int(events[len(events) // 2]), cell),
        Series("estimate", site, curve, SERIES[0]),
        Series("truth", truth, true_curve, SERIES[1]),
    )


class TheoryScreen(parts.Screen):
    key = "theory"
    shows_dataset = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._options = options = OwnOptions(state, self.key, TheoryOptions())
        self._maps = LinkedMaps(
            state, when=self.is_open, shares_zoom=False, pixels=PIXELS, legend_height=51
        )
        self._card = self._maps.add("simulated", follows=("theory",))
        self._scaling = ScalingCard(state, "truth-lines", follows=("theory",))
        self._table = parts.text(name="truth")
        self._words = parts.text(name="theory-words")
        controls = [
            options.control("kind", "Dependence").select(KINDS),
            options.control("range", "Range").select({f"{n} cells": n for n in RANGES}),
            options.control("memory", "Memory in time").select({n: n for n in MEMORIES}),
            options.control("steps", "Record").select({f"{int(n):,} steps": n for n in LENGTHS}),
        ]
        for control, width in zip(controls, (240, 130, 130, 130), strict=True):
            control.param.update(styles={"flex": f"{width} 1 {width}px"}, margin=(6, 0))
        help = "Simulate another record of the same field."
        again = button("New draw", self._draw_again, help, icon="casino", variant="contained")
        title = parts.text(
            '<h1>Does the method find the truth?<span class="badge">Simulated data</span></h1>'
            '<p class="small">One record of a field with known dependence, estimated at its centre '
            "with the sidebar's measure, rarity and intervals.</p>"
        )
        self.layout = parts.stack(
            title,
            parts.line(*controls, again, wrap=True),
            parts.grid(self._card.layout, self._scaling.layout, row_height=420, fill=True),
            parts.grid(*(parts.card(p, follows=("theory",)) for p in (self._table, self._words))),
        )
        state.updates.subscribe(self._compute, lambda: (options.value, self._method), self.is_open)

    @property
    def _method(self) -> Method:
        return Method.from_mapping({name: getattr(self.state.method, name) for name in TAKEN})

    def _draw_again(self) -> None:
        self._options.change(draw=self._options.value.draw + 1)

    def _compute(self) -> None:
        simulation, method = self._options.value.simulation, self._method
        run = partial(
            self.state.visit.run,
            partial(run_experiment, simulation, method),
            key=("theory", simulation, method),
            check=((theory.REFERENCE_STEPS, *SHAPE), method),
        )
        self.state.run("theory", lambda progress: run(progress=progress), self._draw)

    def _draw(self, experiment: Experiment) -> None:
        self._maps.set_grid(projection_of(experiment.study.grid.georeference))
        self._maps.mark([Marker(experiment.simulation.site)])
        layer = experiment.event.layer
        self._card.show(
            replace(layer, title=f"A typical event at the site ({layer.title.lower()})")
        )
        self._card.outline(experiment.event.outlines)
        series = [experiment.estimate, experiment.truth]
        self._scaling.show(series, "Size against rarity: estimate and truth", "time steps")
        self._table.object = _table(experiment)
        method = labels.method_of(experiment.estimate.site)
        self._words.object = (
            f"<h2>What theory says</h2><p>{THEORY[experiment.simulation.kind]}</p>"
            f'<p class="small">The truth is the same line through {theory.REFERENCE_STEPS:,} '
            "independent events of this field, at its exact quantiles; its own narrow band is what "
            f"error is left. Over many draws, a {labels.percent(method.confidence)} interval "
            f"should miss it in {labels.percent(1 - method.confidence)} of them.</p>"
        )


def _table(experiment: Experiment) -> str:
    site, truth = experiment.estimate.site, experiment.truth.site
    size = labels.measure_label(site.attrs["coefficient"])
    unit = labels.unit_sign(labels.sizes_shown(site)) or "cells"
    rows = []
    for name, label in (("theta", f"{size}, in {unit}"), ("beta", "Scaling index β")):
        is_exact = name == "beta" and experiment.simulation.kind == "regularly-varying"
        estimate, lower, upper = (float(labels.sizes_shown(site, name + end)) for end in ENDS)
        true = 0.0 if is_exact else float(labels.sizes_shown(truth, name))
        verdict = "yes" if lower <= true <= upper else "no"
        rows.append(
            (
                escape(label),
                f"<b>{labels.format_value(estimate, name)}</b>",
                labels.format_interval(site, name) or labels.MISSING,
                f"<b>{labels.format_value(true, name)}</b>",
                labels.MISSING if np.isnan([lower, upper, true]).any() else verdict,
            )
        )
    header = ["", "Estimate", "Interval", "Truth", "Covered"]
    events = labels.events_label(site, "time steps")
    flagged = cautions.label(cautions.told(site))
    subtitle = f"For {events}. Flagged: {flagged}" if flagged else f"For {events}"
    return parts.heading("Estimate against truth", subtitle) + parts.table(header, rows)
