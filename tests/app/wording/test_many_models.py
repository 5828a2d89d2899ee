"""What is said of many models claims no more than their intervals do."""

import re

import numpy as np
import pytest

import lesc_core as lesc
from lesc_app.plots import ensembles as pictures
from lesc_app.wording import agreement, ranks
from tests.core.ensembles.small import QUICK, climate

PAST, FUTURE = climate(0, size=8), climate(1, size=8, start="2081")


def changed(*shifts, **options):
    runs = {f"M{index}": (PAST, FUTURE + shift) for index, shift in enumerate(shifts)}
    return lesc.compare_runs(runs, thresholds_from="a", **QUICK | options)


@pytest.mark.parametrize(
    ("shifts", "options", "said"),
    [
        ((2, 3, 0), {}, r"In 2 of 3 models, today's extremes come .* no change is shown in M2\."),
        ((3, -2), {}, "The models disagree on how often .* rises in 1 of 2, and falls in 1"),
        ((0, 0.01), {}, "None of the 2 models shows a change in how often"),
        ((20, 30), {"tail": "lower"}, "In both models, today's extremes no longer occur"),
        ((2, 3), {"n_boot": 0}, "In both models, .* without intervals, that may be chance"),
    ],
)
def test_a_model_counts_for_a_change_only_if_it_shows_one(shifts, options, said):
    result = changed(*shifts, **options)
    story = agreement.story(result, "the events")
    assert re.match(said, story.headline), story.headline
    assert "nan" not in story.text + str(agreement.rows(result))
    for name in agreement.changes_in(result):
        dots = pictures.change_dots(result, name)
        assert dots.ticks and np.isfinite(dots.limits).all()
        assert pictures.median_layer(result, name, str).codes.shape == (8, 8)


def test_a_future_that_is_always_beyond_the_threshold_gets_a_caution():
    story = agreement.story(changed(2, 20), "the events")
    assert story.cautions[0].startswith("In M1, today's extremes become the usual state")
    assert "In both models, the threshold rises by" in story.text


@pytest.mark.parametrize(
    ("reaches", "options", "said", "rank"),
    [
        ((3, 3, 1), {}, "M0 and M1 are tied for nearest to the observed size.", "1–2 (tied)"),
        ((1, 1), {}, "The record cannot tell the 2 models apart, but none gets", "1–2 (tied)"),
        ((3, 1), {"thresholds": 24}, "M0 comes nearest to the observed size.", "1"),
        ((3,), {}, "No error is shown in the size of extremes in M0.", "1"),
        ((1,), {}, "Extremes in M0 are 0.", "1"),
        ((3, 1), {"n_boot": 0}, "M0 is nearest to the observed size, but without intervals", "1"),
    ],
)
def test_a_tie_is_never_said_as_a_win(reaches, options, said, rank):
    models = {f"M{index}": climate(1, reach, size=8) for index, reach in enumerate(reaches)}
    result = lesc.rank_models(PAST, models, **QUICK | options)
    assert ranks.story(result, "the events").headline.startswith(said)
    assert ranks.rows(result)[1][:2] == ("M0", rank)
    assert "nan" not in str(ranks.rows(result)) and pictures.rank_dots(result).ticks
