"""What is said of a comparison, on made-up numbers and on real climates."""

import re

import numpy as np
import pytest

import lesc_core as lesc
from lesc_app.plots.comparison import difference_layer
from lesc_app.wording import comparisons
from tests.core.fields import dated, on_plane, smooth_noise

HISTORICAL = "iberia_cordex_hist_DJF_1983-2002_native.nc"
FUTURE = "iberia_cordex_rcp85_DJF_2081-2100_native.nc"
FIELD = dated(on_plane(smooth_noise(0, (1000, 10, 10))))


@pytest.fixture(scope="module")
def plain():
    return lesc.compare(FIELD, dated(on_plane(smooth_noise(1, FIELD.shape))), n_boot=30)


def with_verdict(result, value, lower, upper, p_value, differing=0):
    """The result with this ratio for the whole map, and so many places that are larger."""
    ends = {"": value, "_lower": lower, "_upper": upper, "_p_value": p_value}
    marks = (np.arange(100) < differing).reshape(10, 10)
    return result.assign(
        {f"theta_ratio_overall{end}": number for end, number in ends.items()},
    ).assign(
        theta_ratio=result.theta_ratio.copy(data=np.full((10, 10), 1.5)),
        theta_ratio_significant=result.theta_ratio_significant.copy(data=marks),
    )


def test_no_difference_says_what_is_still_allowed_and_claims_no_place(plain):
    said = comparisons.verdict(with_verdict(plain, 1.04, 0.88, 1.21, 0.6, differing=3))
    assert said.headline.startswith("No difference shown")
    assert "is 1.04 times that in A (95% interval 0.88 to 1.21)" in said.size
    assert said.allowed == "The data still allow anything from 12% smaller to 21% larger."
    assert "3% of the places seem to differ, which shows nothing" in " ".join(said.details)
    many = comparisons.comparison_sentence(with_verdict(plain, 1.1, 0.9, 1.3, 0.3, differing=20))
    assert "often more on one map" in many and "are larger" not in many


def test_a_claim_never_stands_beside_a_bound_of_one_and_beta_comes_later(plain):
    for value, lower, upper, word in [(1.1, 1.0004, 1.2, "larger"), (0.9, 0.8, 0.9996, "smaller")]:
        first, *rest = comparisons.comparison_sentences(
            with_verdict(plain, value, lower, upper, 0.049), ("A", "B"), "days"
        )
        assert f"seem {word} in B" in first and not re.search(r"\b1\.0+\b", first)
        assert "β" not in first and "β" in " ".join(rest)
    assert "are larger in B" in comparisons.verdict(with_verdict(plain, 1.5, 1.3, 1.7, 1e-4)).size


def test_footprints_are_compared_as_areas(plain):
    areas = with_verdict(plain, 1.5, 1.4, 1.6, 1e-4).assign_attrs(coefficient="footprint")
    assert "2.2 times that in A (95% interval 2.0 to 2.6)" in comparisons.verdict(areas).size


def with_footprint(result, value, lower, upper):
    ends = {"": value, "_lower": lower, "_upper": upper}
    return result.assign({f"footprint_ratio_overall{end}": one for end, one in ends.items()})


@pytest.mark.parametrize(
    ("theta5", "footprint", "headline"),
    [
        ((1.5, 1.3, 1.7, 1e-4), (1.5, 1.4, 1.6), "Extremes are larger in B"),
        ((1.5, 1.3, 1.7, 1e-4), (1.0, 0.9, 1.1), "Extremes are larger in B by θ₅"),
        (
            (1.5, 1.3, 1.7, 1e-4),
            (0.8, 0.7, 0.9),
            "Extremes are larger in B by θ₅ (their footprints seem smaller)",
        ),
        (
            (1.0, 0.9, 1.1, 0.9),
            (1.5, 1.4, 1.6),
            "No difference shown in the size of each side's own extremes by θ₅ "
            "(their footprints seem larger)",
        ),
    ],
)
def test_the_footprint_stands_beside_theta5_in_three_sentences(plain, theta5, footprint, headline):
    result = with_footprint(with_verdict(plain, *theta5), *footprint)
    said = comparisons.verdict(result)
    assert said.headline == headline
    assert f"the footprint's area is {footprint[0] ** 2:.1f}" in said.size
    assert len(re.findall(r"\.(?: |$)", f"{said.headline}. {said.size}")) <= 3
    assert "footprint's area" in comparisons.whole_map_rows(result)[2][0]


def test_a_site_claims_only_what_is_significant(plain):
    site = plain.isel(x=5, y=5).assign(
        theta_ratio=0.5, theta_ratio_lower=0.4, theta_ratio_upper=0.62, flags_a=0, flags_b=0
    )
    marked = site.assign(theta_ratio_significant=1, beta_difference_significant=0)
    sentence = comparisons.comparison_sentence(marked, ("E-OBS", "CORDEX"))
    assert "Events in CORDEX are smaller (ratio 0.50, interval 0.40 to 0.62)" in sentence
    assert "No difference in the change with rarity is shown" in sentence
    unmarked = comparisons.comparison_sentence(marked.assign(theta_ratio_significant=0))
    assert "No difference in size is shown" in unmarked


@pytest.mark.parametrize(
    ("shift", "headline", "sentence"),
    [(5, "are the usual state in B", "nearly always"), (-5, "do not occur in B", "is never above")],
)
def test_a_climate_out_of_range_is_named_as_such(shift, headline, sentence):
    result = lesc.compare(FIELD, FIELD + shift, thresholds_from="a", n_boot=10)
    said = comparisons.verdict(result)
    assert headline in said.headline and sentence in " ".join(said.shift)
    assert "cannot be compared" in said.size and "0.00 times" not in " ".join(said.shift)


def test_a_warmer_future_is_not_reported_as_no_change(shared_data):
    paths = [shared_data / "real" / name for name in (HISTORICAL, FUTURE)]
    pair = lesc.Comparison(*map(lesc.open_field, paths))
    shape, fate = (
        comparisons.verdict(pair.map(lesc.Method(), thresholds_from=one)) for one in ("own", "a")
    )
    assert shape.headline.endswith("but the threshold is 2.9 °C higher in B")
    assert fate.headline == "The extremes of A come 23 times as often in B, and are larger"
    assert "θ₅ in B is 2.0 times that in A" in fate.size
    for said in (shape, fate):
        assert "on 23% of December–February days (406 days in 20 years)" in said.shift[1]
        assert "bias" not in " ".join(said.shift)
        assert "45% of the places are sea" in said.details[-1]


def test_a_bias_is_the_caution_only_where_a_shift_is_shown(plain):
    assert plain.mixed_sources and "bias" not in comparisons.verdict(plain).caution
    assert "bias" in comparisons.verdict(plain.assign(threshold_change_median_lower=0.01)).caution


def test_a_models_bias_does_not_pass_for_change(shared_data):
    names = "iberia_eobs_DJF_1983-2002.nc", HISTORICAL, FUTURE
    observed, *runs = (lesc.open_field(shared_data / "real" / name, "tas") for name in names)
    past, future = (
        comparisons.verdict(lesc.compare(observed, run, thresholds_from="a", n_boot=30))
        for run in runs
    )
    assert "such as a model's bias, and not a change over time" in past.shift[-1]
    assert "bias would pass for a change of climate" in future.shift[-1]


def test_two_halves_of_a_reanalysis_show_no_difference_in_size(shared_data):
    field = lesc.open_field(shared_data / "real" / "era5_europe_tasmax_JunJul_1991-2020.nc")
    result = lesc.compare(field[:915], field[915:])
    assert result.theta_ratio_significant.any()
    sentence = comparisons.comparison_sentence(result)
    assert sentence.startswith("No difference shown over the whole map")
    assert "The data still allow" in sentence and "are larger" not in sentence
    drawn = difference_layer(result, "theta_ratio", "estimate", ("A", "B"), str)
    assert drawn.crossed[1].startswith("seems to differ") and "may be chance" in drawn.subtitle
    assert drawn.dotted is None, "dots mean care on every map"
