import json

import numpy as np
import pytest
from scipy import stats

from lesc_core.errors import Cancelled, OptionError
from lesc_core.simulation import (
    Simulation,
    gaussian_kinematic_curve,
    simulate,
    simulate_matern,
    simulate_regularly_varying,
)


def test_a_field_is_seeded_labelled_and_repeatable_from_its_own_attributes():
    field = simulate_regularly_varying(20, (5, 7), memory=0.5, seed=3)
    assert field.dtype == np.float32
    assert field.sizes == {"time": 20, "y": 5, "x": 7}
    assert field.attrs["lesc_simulated"] == "true"
    simulation = Simulation.from_mapping(json.loads(field.attrs["lesc_simulation"]))
    assert simulate(simulation).identical(field)
    assert not simulate(simulation.replace(seed=4)).equals(field)


def test_memory_is_the_lag_one_correlation_and_keeps_unit_variance():
    values = simulate_matern(4000, (6, 6), correlation_range=1, memory=0.7).values
    assert values.var() == pytest.approx(1, abs=0.03)
    assert (values[1:] * values[:-1]).mean() == pytest.approx(0.7, abs=0.03)
    assert (values[2:] * values[:-2]).mean() == pytest.approx(0.49, abs=0.03)


@pytest.mark.parametrize(
    ("draw", "threshold"),
    [(simulate_matern, stats.norm.ppf(0.9)), (simulate_regularly_varying, 10 / 3)],
)
def test_conditioning_equals_keeping_the_steps_that_exceed(draw, threshold):
    free = draw(40000, (3, 6), correlation_range=3, seed=1).values
    kept = free[free[:, 2, 1] > threshold]
    assert len(kept) == pytest.approx(4000, rel=0.06)
    conditioned = draw(
        4000, (3, 6), correlation_range=3, condition_level=0.9, condition_cell=(2, 1)
    ).values
    assert (conditioned[:, 2, 1] > threshold).all()
    for cell in [(2, 1), (2, 2), (0, 5)]:
        assert stats.ks_2samp(kept[:, *cell], conditioned[:, *cell]).pvalue > 0.001


def test_conditioned_steps_keep_their_memory():
    values = simulate_matern(3000, (3, 3), memory=0.7, condition_level=0.99).values[:, 1, 1]
    assert stats.spearmanr(values[1:], values[:-1]).statistic == pytest.approx(0.68, abs=0.05)


def test_only_the_regularly_varying_field_keeps_its_reach_at_rarer_levels():
    def shared_exceedances(field):
        values = field.values[:, 0]
        above = [values > np.quantile(values, level) for level in (0.8, 0.99)]
        return [sets[sets[:, 0], 4].mean() for sets in above]

    common, rare = shared_exceedances(simulate_regularly_varying(200000, (1, 5)))
    assert rare == pytest.approx(common, abs=0.03)
    common, rare = shared_exceedances(simulate_matern(200000, (1, 5)))
    assert rare < common - 0.15


def test_the_kinematic_curve_is_the_area_perimeter_ratio_of_simulated_sets():
    above = simulate_matern(300, (100, 100), correlation_range=10).values > stats.norm.ppf(0.9)
    edges = np.diff(above, axis=1).mean() + np.diff(above, axis=2).mean()
    assert 8 / np.pi * above.mean() / edges == pytest.approx(
        gaussian_kinematic_curve(0.9, 10), rel=0.03
    )


def test_the_kinematic_curve_has_the_papers_slope():
    levels = stats.norm.cdf(np.linspace(1.75, 2.75, 9))
    curve = gaussian_kinematic_curve(levels, 30)
    slope = np.polyfit(np.log(-np.log1p(-levels)), np.log(curve), 1)[0]
    assert slope == pytest.approx(-0.59, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"memory": 1}, "memory must be"),
        ({"shape": "5"}, "rows and columns"),
        ({"correlation_range": -1}, "correlation_range must be"),
        ({"condition_cell": (1, 1)}, "condition_level"),
        ({"condition_cell": (64, 0), "condition_level": 0.9}, "outside the grid"),
        ({"kind": "regularly-varying", "condition_level": 0.5}, "2/3"),
        ({"kind": "france-wide", "steps": 10}, "leave out steps"),
        ({"range": 3}, "no option 'range'"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(OptionError, match=cause):
        Simulation.from_mapping(options)


@pytest.mark.parametrize("arguments", [(1.0, 30), (0.9, 30, 0.5), (0.9, 0)])
def test_the_kinematic_curve_refuses_where_it_is_undefined(arguments):
    with pytest.raises(OptionError):
        gaussian_kinematic_curve(*arguments)


def test_progress_can_cancel():
    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        simulate_matern(progress=cancel)
